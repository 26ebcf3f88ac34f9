package input

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"reflect"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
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
	selfDecodes := c.spec.shape.t != c.spec.JSON
	scratch := reflect.New(c.spec.shape.t).Elem()
	if selfDecodes {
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

const (
	// A fast decoder grows its slices step by step, and so takes several times what it
	// leaves. It gets a body that needs no more than the budget divided by lightShare.
	lightShare = 6
	// maxStandard is the largest body for encoding/json. It goes on after a fault and makes
	// an error for each, which with its v2 engine holds a copy of all the keys above.
	maxStandard = 4 << 10
)

// decodeInto tries a fast decoder, which reports one fault and knows neither defaults
// nor the budget. Where that will not do, the walker takes over.
func (c *binding) decodeInto(v reflect.Value) (err error) {
	body, light := cursor{data: c.json}, c.budget.left()/lightShare
	need := c.spec.bound(c.json, light)
	if need > light {
		if body.sizes, err = scan(c.json); err != nil {
			return err
		}
		need = weigh(body, c.spec.shape, c.budget.left())
	}
	if err := c.budget.spend(inBody, need); err != nil {
		return err
	}
	if c.spec.foreign || need <= light && (len(c.json) <= maxStandard || c.spec.decoder.Fast() && !c.Strict) {
		if !c.spec.presets && !c.spec.exact && v.Type() == c.spec.JSON {
			if c.decodeFast(v.Addr().Interface()) == nil {
				return nil
			}
			v.SetZero()
		}
	}
	if body.sizes == nil {
		if body.sizes, err = scan(c.json); err != nil {
			return err
		}
	}
	w := walker{cursor: body, strict: c.Strict}
	w.value(v, c.spec.shape, false)
	for _, f := range w.flaws {
		c.refuse(inBody, f)
	}
	return cmp.Or(w.err, c.err)
}

// bound returns a size that the decoded body cannot exceed. It does not look at a body
// whose length alone keeps that within enough.
func (s *Spec) bound(data []byte, enough int64) int64 {
	size := int64(len(data))
	if most := size*s.dearest + size; most <= enough {
		return most
	}
	// Each value but the outermost follows a bracket or a comma.
	return int64(1+brackets(data)+bytes.Count(data, []byte(",")))*s.dearest + size
}

func (c *binding) decodeFast(target any) error {
	if !c.Strict {
		return c.spec.decoder.Try(c.json, target)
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

// screen refuses what the decoders would take: deep nesting, and half a surrogate
// pair, which they turn into U+FFFD. Most bodies plainly have neither.
func screen(data []byte) error {
	shallow := len(data) <= maxDepth || brackets(data) <= maxDepth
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
				return errTooDeep()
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
