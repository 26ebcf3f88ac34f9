package jsonbody

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-json/jsontext"

	"github.com/flint/flint/internal/input/fault"
)

// Package jsontext checks the syntax. Unlike encoding/json, it blames the same byte on every version
// of Go, and it refuses half a surrogate pair. This file puts its errors into the words of encoding/json.

// syntax lets a key come twice, as encoding/json does.
var syntax = []jsontext.Options{jsontext.AllowDuplicateNames(true)}

func isValid(data []byte) bool { return jsontext.Value(data).IsValid(syntax...) }

// Check reports the first mistake in the syntax of a JSON document, whatever its charset. The error
// completes a sentence about the document, as in "is not valid JSON at line 1, column 6: ...".
func Check(data []byte) error {
	_, err := newCursor(bytes.ToValidUTF8(data, []byte("\uFFFD")))
	return err
}

// newCursor returns a cursor at the start of data, which is UTF-8, or the error of [Check].
func newCursor(data []byte) (cursor, error) {
	offset, why := firstMistake(data)
	before := data[:offset]
	commas, ok := countCommas(before)
	if !ok {
		return cursor{}, fmt.Errorf("is nested too deep: more than %d levels", fault.MaxDepth)
	}
	if why == "" {
		return cursor{data: data, commas: commas}, nil
	}
	line := bytes.Count(before, []byte("\n")) + 1
	column := utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1
	return cursor{}, fmt.Errorf("is not valid JSON at line %d, column %d: %s", line, column, why)
}

// firstMistake returns the offset of the first byte that no valid document could have in its place,
// and what is wrong with it. For a valid document, it returns the length and "".
func firstMistake(data []byte) (offset int, why string) {
	// isValid allocates nothing for a valid document. For a wrong one, it and the decoder each spell out
	// the keys around the mistake, at many times their size. So a large document is read only once.
	if len(data) <= 1<<20 && isValid(data) {
		return len(data), ""
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), syntax...)
	_, err := decoder.ReadValue()
	if err == nil {
		rest := bytes.TrimLeft(decoder.UnreadBuffer(), " \t\r\n")
		if len(rest) == 0 {
			return len(data), ""
		}
		return unexpected(data, len(data)-len(rest), "after top-level value")
	}
	mistake, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok { // there is only white space
		return unexpected(data, len(data), "")
	}
	offset, why = int(mistake.ByteOffset), mistake.Err.Error()
	switch {
	case strings.Contains(why, "in number"):
		return unexpected(data, offset, placeInNumber(data[:offset]))
	case bytes.HasPrefix(data[offset:], []byte(`\`)) && !strings.HasPrefix(why, "invalid character"):
		return wrongEscape(data, offset)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return unexpected(data, len(data), "")
	}
	return offset, places.Replace(why)
}

// places turns jsontext's names for the places in a document into those of encoding/json.
var places = strings.NewReplacer(
	"at start of value", "looking for beginning of value",
	`at start of string (expecting '"')`, "looking for beginning of object key string",
	"after object name (expecting ':')", "after object key",
	"after object value (expecting ',' or '}')", "after object key:value pair",
	"after array element (expecting ',' or ']')", "after array element",
	"after array value (expecting ',' or ']')", "after array element",
	"in string (expecting non-control character)", "in string literal",
)

// placeInNumber names the part of a number that lacks its digits, given the text before them.
func placeInNumber(before []byte) string {
	before = bytes.TrimRight(before, "+-")
	switch {
	case bytes.HasSuffix(before, []byte(".")):
		return "after decimal point in numeric literal"
	case bytes.HasSuffix(before, []byte("e")), bytes.HasSuffix(before, []byte("E")):
		return "in exponent of numeric literal"
	}
	return "in numeric literal"
}

var unicodeEscape = regexp.MustCompile(`^\\u[[:xdigit:]]{0,4}`)

// wrongEscape is firstMistake for the escape sequence that begins at start.
func wrongEscape(data []byte, start int) (offset int, why string) {
	switch escape := unicodeEscape.Find(data[start:]); len(escape) {
	case 0:
		return unexpected(data, start+1, "in string escape code")
	case len(`\uD83D`):
		return start, string(escape) + " is half of a UTF-16 surrogate pair, and no character"
	default:
		return unexpected(data, start+len(escape), `in \u hexadecimal character escape`)
	}
}

// unexpected is firstMistake for the character at offset, or for the end of data.
func unexpected(data []byte, offset int, place string) (int, string) {
	if offset == len(data) {
		return offset, "unexpected end of JSON input"
	}
	r, _ := utf8.DecodeRune(data[offset:])
	return offset, fmt.Sprintf("invalid character %q %s", r, place)
}
