package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/flint/flint/internal/jsonx"
)

// decode reads c.json into the input v.
func (c *binding) decode(v reflect.Value) error {
	if err := screen(c.json); err != nil {
		return err
	}
	if c.spec.direct {
		return c.decodeInto(v)
	}
	// An input that decodes itself does so in a copy, of which only json fields are kept.
	selfDecodes := reflect.PointerTo(c.spec.Type).Implements(reflect.TypeFor[json.Unmarshaler]())
	scratch := reflect.New(c.spec.JSON).Elem()
	if selfDecodes {
		scratch = reflect.New(c.spec.Type).Elem()
		for _, index := range c.spec.embedded {
			allocate(scratch.FieldByIndex(index))
		}
	}
	if err := c.decodeInto(scratch); err != nil {
		return err
	}
	for i := range c.spec.Fields {
		switch f := &c.spec.Fields[i]; {
		case f.shadow < 0:
		case selfDecodes:
			if from, err := scratch.FieldByIndexErr(f.Index); err == nil {
				v.FieldByIndex(f.Index).Set(from)
			}
		default:
			v.FieldByIndex(f.Index).Set(scratch.Field(f.shadow))
		}
	}
	return nil
}

// decodeInto tries the fast decoder, which stops at the first fault and knows no
// defaults. Where that will not do, the walker takes over.
func (c *binding) decodeInto(v reflect.Value) error {
	if !c.spec.presets && !c.spec.exact && v.Type() == c.spec.JSON {
		if c.decodeFast(v.Addr().Interface()) == nil {
			return nil
		}
		v.SetZero()
	}
	if !json.Valid(c.json) {
		return syntaxError(c.json)
	}
	w := walker{data: c.json, strict: c.Strict, fields: map[reflect.Type][]jsonx.Field{}}
	w.value(v, false)
	for _, f := range w.faults {
		c.fault(inBody, f.Name, f.Detail)
	}
	return w.err
}

func (c *binding) decodeFast(target any) error {
	if !c.Strict {
		return c.spec.decoder.Unmarshal(c.json, target)
	}
	dec := json.NewDecoder(bytes.NewReader(c.json))
	dec.DisallowUnknownFields()
	if err := dec.Decode(target); err != nil {
		return err
	}
	if len(bytes.Trim(c.json[dec.InputOffset():], " \t\r\n")) > 0 {
		return errors.New("data after the value")
	}
	return nil
}

func syntaxError(data []byte) error {
	syntax, _ := errors.AsType[*json.SyntaxError](json.Unmarshal(data, new(json.RawMessage)))
	at := max(int(syntax.Offset)-1, 0)
	if syntax.Error() == "unexpected end of JSON input" {
		at = len(data)
	}
	return notJSON(data, at, syntax.Error())
}

func notJSON(data []byte, at int, why string) error {
	before := data[:at]
	line := bytes.Count(before, []byte("\n")) + 1
	column := utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1
	return unreadable(http.StatusBadRequest, inBody, "the body is not valid JSON at line %d, column %d: %s", line, column, why)
}

// screen refuses what the decoders would take: deep nesting, and half a surrogate
// pair, which they turn into U+FFFD. Most bodies plainly have neither.
func screen(data []byte) error {
	shallow := len(data) <= maxDepth || bytes.Count(data, []byte("["))+bytes.Count(data, []byte("{")) <= maxDepth
	if shallow && !bytes.Contains(data, []byte(`\u`)) {
		return nil
	}
	depth, inString := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			inString = !inString
		case c == '\\':
			if r := escaped(data[i:]); utf16.IsSurrogate(r) {
				if utf16.DecodeRune(r, escaped(data[i+6:])) == utf8.RuneError {
					return notJSON(data, i, string(data[i:i+6])+" is half of a UTF-16 surrogate pair, and no character")
				}
				i += 6
			}
			i++
		case inString:
		case c == '[' || c == '{':
			if depth++; depth > maxDepth {
				return unreadable(http.StatusBadRequest, inBody, "the body is nested too deep: more than %d levels", maxDepth)
			}
		case c == ']' || c == '}':
			depth--
		}
	}
	return nil
}

// escaped returns the value of the \uXXXX that data begins with, or 0.
func escaped(data []byte) rune {
	if len(data) < 6 || data[0] != '\\' || data[1] != 'u' {
		return 0
	}
	n, _ := strconv.ParseUint(string(data[2:6]), 16, 16)
	return rune(n)
}
