package input

import (
	"encoding"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/flint/flint/internal/input/text"
)

var (
	timeType   = reflect.TypeFor[time.Time]()
	numberType = reflect.TypeFor[json.Number]()
)

// leaf decodes a value whole.
func (w *walker) leaf(v reflect.Value, s *shape, quoted bool) {
	raw, t := w.skip(), s.t
	if !s.custom && setBasic(v, s, raw, quoted) {
		return
	}
	if t == timeType && raw[0] != 'n' {
		w.time(reach(v, s), raw)
		return
	}
	zero := reflect.Zero(t)
	numeric := zero.CanInt() || zero.CanUint() || zero.CanFloat()
	var err error
	if quoted && (numeric || s.kind == reflect.Bool || s.kind == reflect.String) && raw[0] != 'n' {
		if raw[0] != '"' {
			w.fault(t, "must be written as a string")
			return
		}
		if setQuoted(v, raw) {
			return
		}
		raw = unquote(raw)
		if err = json.Unmarshal(raw, reflect.New(t).Interface()); err == nil {
			w.fault(t, "must hold the value alone, without spaces")
			return
		}
	} else {
		err = unmarshal(v, s, raw)
	}
	mismatch, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case err == nil:
	case s.custom && mismatch == nil:
		w.fault(t, "is not valid: "+text.Cut(err.Error(), maxDetail))
	case s.custom && mismatch.Field == "" && raw[0] != '"' && !reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		w.fault(t, "must be a string")
	case s.custom:
		w.fault(t, "holds a value of the wrong type or size")
	case numeric:
		_, notInteger := strconv.ParseInt(string(raw), 10, 64)
		sentNumber := mismatch != nil && strings.HasPrefix(mismatch.Value, "number")
		w.fault(t, text.Expected(t, sentNumber && (zero.CanFloat() || !errors.Is(notInteger, strconv.ErrSyntax))))
	default:
		w.fault(t, expected(t))
	}
}

// time takes the spellings that a query takes.
func (w *walker) time(v reflect.Value, raw []byte) {
	if w.layout == "" && v.Addr().Interface().(*time.Time).UnmarshalJSON(raw[:min(len(raw), maxDetail)]) == nil {
		return
	}
	spelt := ""
	if raw[0] == '"' {
		spelt = strings.TrimSpace(string(unquote(raw)))
	}
	if err := text.ParserWith(timeType, w.layout)(spelt, v); err != nil {
		w.fault(timeType, err.Error())
	}
}

// setQuoted stores the JSON string raw as encoding/json does under the option ",string".
func setQuoted(v reflect.Value, raw []byte) bool {
	holder := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "V", Type: v.Type(), Tag: `json:",string"`}}))
	holder.Elem().Field(0).Set(v) // "null" leaves it as it is
	if json.Unmarshal(fmt.Appendf(nil, `{"V":%s}`, raw), holder.Interface()) != nil {
		return false
	}
	v.Set(holder.Elem().Field(0))
	return true
}

// unmarshal is json.Unmarshal. It calls a type's own method directly, which spares each
// value a decoder.
func unmarshal(v reflect.Value, s *shape, raw []byte) error {
	if s.custom && s.t.Name() != "" && (raw[0] != 'n' || v.Kind() != reflect.Pointer) && !s.streams {
		switch target := reach(v, s).Addr().Interface().(type) {
		case json.Unmarshaler:
			return target.UnmarshalJSON(raw)
		case encoding.TextUnmarshaler:
			if raw[0] == '"' {
				return target.UnmarshalText(unquote(raw))
			}
		}
	}
	if raw[0] == 'n' && v.Kind() == reflect.Pointer {
		v.SetZero()
		return nil
	}
	return json.Unmarshal(raw, v.Addr().Interface())
}

// setBasic stores the valid JSON value raw if it plainly fits v, which has no method to
// decode itself. That spares most values a call of json.Unmarshal, and leaves every
// doubt to it.
func setBasic(v reflect.Value, s *shape, raw []byte, quoted bool) bool {
	if raw[0] == 'n' {
		if nilable(v) {
			v.SetZero()
		}
		return true
	}
	if quoted {
		if raw[0] != '"' || s.kind == reflect.String || s.pointees > 0 && v.Type().Elem() != s.t {
			return false
		}
		raw = unquote(raw)
		if string(raw) != "true" && string(raw) != "false" && !isNumber(raw) {
			return false
		}
	}
	v = reach(v, s)
	switch first := raw[0]; {
	case s.t == numberType:
		if !isNumber(raw) {
			return false
		}
		v.SetString(string(raw))
	case s.kind == reflect.String && first == '"':
		v.SetString(string(unquote(raw)))
	case s.kind == reflect.Bool && (first == 't' || first == 'f'):
		v.SetBool(first == 't')
	case s.kind == reflect.Slice && s.elem.size == 1 && s.elem.kind == reflect.Uint8 && !s.elem.custom && first == '"':
		data, err := base64.StdEncoding.AppendDecode([]byte{}, unquote(raw))
		v.SetBytes(data)
		return err == nil
	case v.CanFloat():
		f, err := strconv.ParseFloat(string(raw), s.t.Bits())
		if err != nil {
			return false
		}
		v.SetFloat(f)
	default:
		return setInteger(v, raw)
	}
	return true
}

// setInteger stores digits in v, if that is an integer that they fit.
func setInteger(v reflect.Value, digits []byte) bool {
	switch {
	case len(digits) == 0 || digits[0] == '+':
		return false
	case v.CanInt():
		n, err := strconv.ParseInt(string(digits), 10, v.Type().Bits())
		if err != nil {
			return false
		}
		v.SetInt(n)
	case v.CanUint():
		n, err := strconv.ParseUint(string(digits), 10, v.Type().Bits())
		if err != nil {
			return false
		}
		v.SetUint(n)
	default:
		return false
	}
	return true
}

func expected(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		if t == numberType {
			return "must be a number"
		}
		return "must be a string"
	case reflect.Bool:
		return "must be true or false"
	case reflect.Slice, reflect.Array:
		if t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 {
			return "must be a string in base64"
		}
		return "must be an array"
	default:
		return "must be an object"
	}
}
