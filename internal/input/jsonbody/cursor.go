package jsonbody

import (
	"bytes"

	"github.com/goccy/go-json/jsontext"

	"github.com/flint/flint/internal/input/fault"
)

// A cursor steps through a JSON document that is known to be valid. Unlike a stream of tokens, it knows
// the size of an array or an object before it enters it, and a copy of it can read a value again.
type cursor struct {
	data   []byte
	pos    int
	commas []uint32 // what countCommas returns; only size needs it
	opened int      // how many arrays and objects begin before pos
}

// countCommas returns the number of commas in each array and object, in the order in which they begin.
// It reports false if they nest too deeply. data is a valid document, or the beginning of one.
func countCommas(data []byte) (commas []uint32, ok bool) {
	commas = make([]uint32, 0, min(brackets(data), len(data)/2))
	open := make([]int, 0, fault.MaxDepth) // the indexes of those that have not ended
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = closingQuote(data, i)
		case '[', '{':
			if len(open) == fault.MaxDepth {
				return nil, false
			}
			open = append(open, len(commas))
			commas = append(commas, 0)
		case ']', '}':
			open = open[:len(open)-1]
		case ',':
			commas[open[len(open)-1]]++
		}
	}
	return commas, true
}

func brackets(data []byte) int {
	return bytes.Count(data, []byte("[")) + bytes.Count(data, []byte("{"))
}

// closingQuote returns the offset of the quote that ends the string which begins at i.
func closingQuote(data []byte, i int) int {
	for i++; i < len(data) && data[i] != '"'; i++ {
		if data[i] == '\\' {
			i++
		}
	}
	return i
}

// peek returns the first byte of the next token.
func (c *cursor) peek() byte {
	for ; ; c.pos++ {
		if b := c.data[c.pos]; b > ' ' && b != ',' && b != ':' {
			return b
		}
	}
}

// size returns the number of items in the array or object that peek has found.
func (c *cursor) size() int {
	inside := cursor{data: c.data, pos: c.pos + 1}
	if first := inside.peek(); first == ']' || first == '}' {
		return 0
	}
	return int(c.commas[c.opened]) + 1
}

// open enters the array or object that peek has found.
func (c *cursor) open() {
	c.pos++
	c.opened++
}

// close leaves an array or object whose items have all been passed.
func (c *cursor) close() {
	c.peek()
	c.pos++
}

// skip passes over the next value, and returns it.
func (c *cursor) skip() []byte {
	c.peek()
	data, i := c.data, c.pos
	for depth := 0; ; {
		switch data[i] {
		case '{', '[':
			depth++
			c.opened++
		case '}', ']':
			depth--
		case '"':
			i = closingQuote(data, i)
		default:
			for depth == 0 && i+1 < len(data) && data[i+1] > ' ' && data[i+1] != ',' && data[i+1] != ']' && data[i+1] != '}' {
				i++
			}
		}
		i++
		if depth == 0 {
			raw := data[c.pos:i:i]
			c.pos = i
			return raw
		}
	}
}

// key passes over the next key, and returns its text.
func (c *cursor) key() []byte { return unquote(c.skip()) }

// unquote returns the text of a valid JSON string. It may be a part of raw.
func unquote(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, raw)
	return text
}
