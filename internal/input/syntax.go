package input

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"
	"unicode/utf8"
)

// scan checks the syntax of a JSON document, and returns the number of items in each
// of its arrays and objects, in the order in which they open.
//
// encoding/json is not asked, as its two engines blame different bytes for one mistake.
// Here it is always the first byte that no valid document could have in that place.
func scan(data []byte) ([]uint32, error) {
	s := scanner{data: data, sizes: make([]uint32, 0, min(brackets(data), len(data)/2))}
	if s.value(0) {
		s.next()
		if s.pos < len(data) {
			s.fail("after top-level value")
		}
	}
	switch {
	case s.why == "":
		return s.sizes, nil
	case s.why == tooDeep:
		return nil, errTooDeep()
	case s.pos >= len(data):
		return nil, notJSON(data, len(data), "unexpected end of JSON input")
	}
	r, _ := utf8.DecodeRune(data[s.pos:])
	return nil, notJSON(data, s.pos, "invalid character "+strconv.QuoteRune(r)+" "+s.why)
}

func brackets(data []byte) int {
	return bytes.Count(data, []byte("[")) + bytes.Count(data, []byte("{"))
}

func notJSON(data []byte, at int, why string) error {
	before := data[:at]
	line := bytes.Count(before, []byte("\n")) + 1
	column := 1
	for _, c := range before[bytes.LastIndexByte(before, '\n')+1:] {
		if utf8.RuneStart(c) {
			column++
		}
	}
	return unreadable(http.StatusBadRequest, inBody, "the body is not valid JSON at line %d, column %d: %s", line, column, why)
}

const tooDeep = "nested too deep"

func errTooDeep() error {
	return unreadable(http.StatusBadRequest, inBody, "the body is %s: more than %d levels", tooDeep, maxDepth)
}

// A scanner's methods each pass over one part of the grammar. On false, pos is at the
// mistake.
type scanner struct {
	data  []byte
	pos   int
	sizes []uint32
	why   string
}

func (s *scanner) fail(why string) bool {
	s.why = why
	return false
}

// at returns the current byte, or 0 at the end.
func (s *scanner) at() byte {
	if s.pos < len(s.data) {
		return s.data[s.pos]
	}
	return 0
}

// next is at, after any white space.
func (s *scanner) next() byte {
	for ; ; s.pos++ {
		if c := s.at(); c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
}

// take passes over the current byte if it is c.
func (s *scanner) take(c byte) bool {
	if s.at() != c {
		return false
	}
	s.pos++
	return true
}

func (s *scanner) value(depth int) bool {
	switch c := s.next(); c {
	case '"':
		return s.text()
	case '[':
		return s.items(depth+1, ']', "after array element")
	case '{':
		return s.items(depth+1, '}', "after object key:value pair")
	case 't':
		return s.word("true")
	case 'f':
		return s.word("false")
	case 'n':
		return s.word("null")
	default:
		if c != '-' && (c < '0' || c > '9') {
			return s.fail("looking for beginning of value")
		}
		return s.number()
	}
}

func (s *scanner) items(depth int, closer byte, after string) bool {
	if depth > maxDepth {
		return s.fail(tooDeep)
	}
	own := len(s.sizes)
	s.sizes = append(s.sizes, 0)
	s.pos++
	if s.next() == closer {
		return s.take(closer)
	}
	for {
		if closer == '}' && !s.key() || !s.value(depth) {
			return false
		}
		s.sizes[own]++
		if s.next() != ',' {
			return s.take(closer) || s.fail(after)
		}
		s.pos++
	}
}

func (s *scanner) key() bool {
	if s.next() != '"' {
		return s.fail("looking for beginning of object key string")
	}
	if !s.text() {
		return false
	}
	s.next()
	return s.take(':') || s.fail("after object key")
}

func (s *scanner) text() bool {
	for s.pos++; ; s.pos++ {
		data, i := s.data, s.pos
		for i < len(data) && data[i] >= ' ' && data[i] != '"' && data[i] != '\\' {
			i++
		}
		s.pos = i
		switch {
		case s.take('"'):
			return true
		case !s.take('\\'):
			return s.fail("in string literal")
		case s.at() == 'u':
			for range 4 {
				s.pos++
				if strings.IndexByte("0123456789abcdefABCDEF", s.at()) < 0 {
					return s.fail(`in \u hexadecimal character escape`)
				}
			}
		case strings.IndexByte(escapes, s.at()) < 0:
			return s.fail("in string escape code")
		}
	}
}

func (s *scanner) word(word string) bool {
	for i := range len(word) {
		if !s.take(word[i]) {
			return s.fail("in literal " + word + " (expecting " + strconv.QuoteRune(rune(word[i])) + ")")
		}
	}
	return true
}

func (s *scanner) number() bool {
	s.take('-')
	if !s.take('0') && !s.digits() {
		return s.fail("in numeric literal")
	}
	if s.take('.') && !s.digits() {
		return s.fail("after decimal point in numeric literal")
	}
	if !s.take('e') && !s.take('E') {
		return true
	}
	if !s.take('+') {
		s.take('-')
	}
	return s.digits() || s.fail("in exponent of numeric literal")
}

func (s *scanner) digits() bool {
	start := s.pos
	for '0' <= s.at() && s.at() <= '9' {
		s.pos++
	}
	return s.pos > start
}

// isNumber reports whether text is a JSON number, and nothing else.
func isNumber(text []byte) bool {
	s := scanner{data: text}
	return s.number() && s.pos == len(text)
}
