package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/text"
)

// leaf decodes a value whole. t is its type without pointers.
func (w *walker) leaf(v reflect.Value, t reflect.Type, quoted bool) {
	raw := w.skip()
	if !quoted && setBasic(v, raw) {
		return
	}
	zero := reflect.Zero(t)
	numeric := zero.CanInt() || zero.CanUint() || zero.CanFloat()
	if quoted = quoted && (numeric || t.Kind() == reflect.Bool || t.Kind() == reflect.String); quoted && raw[0] != 'n' {
		if raw[0] != '"' {
			w.fault("must be written as a string")
			return
		}
		if setQuoted(v, raw) {
			return
		}
		if raw = unquote(raw); json.Unmarshal(raw, reflect.New(t).Interface()) == nil {
			w.fault("must hold the value alone, without spaces")
			return
		}
	}
	err := json.Unmarshal(raw, v.Addr().Interface())
	mismatch, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case err == nil:
	case t == reflect.TypeFor[time.Time]():
		w.fault("must be a time with its zone, such as 2026-03-01T09:30:00Z")
	case jsonx.HasUnmarshaler(t) && mismatch == nil:
		w.fault("is not valid: " + err.Error())
	case jsonx.HasUnmarshaler(t) && mismatch.Field == "" && raw[0] != '"' && !reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		w.fault("must be a string")
	case jsonx.HasUnmarshaler(t):
		w.fault("holds a value of the wrong type or size")
	case numeric:
		_, notInteger := strconv.ParseInt(string(raw), 10, 64)
		isNumber := mismatch != nil && strings.HasPrefix(mismatch.Value, "number")
		w.fault(text.Expected(t, isNumber && (zero.CanFloat() || !errors.Is(notInteger, strconv.ErrSyntax))))
	default:
		w.fault(expected(t))
	}
}

// setQuoted stores the JSON string raw as encoding/json does under the option ",string".
func setQuoted(v reflect.Value, raw []byte) bool {
	holder := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "V", Type: v.Type(), Tag: `json:",string"`}}))
	if json.Unmarshal(fmt.Appendf(nil, `{"V":%s}`, raw), holder.Interface()) != nil {
		return false
	}
	v.Set(holder.Elem().Field(0))
	return true
}

// setBasic stores the valid JSON value raw if it plainly fits a v of a predeclared type.
// That spares most values a call of json.Unmarshal, and leaves every doubt to it.
func setBasic(v reflect.Value, raw []byte) bool {
	switch t := v.Type(); {
	case t.PkgPath() != "":
		return false
	case t.Kind() == reflect.String && raw[0] == '"':
		v.SetString(string(unquote(raw)))
	case t.Kind() == reflect.Bool && (raw[0] == 't' || raw[0] == 'f'):
		v.SetBool(raw[0] == 't')
	case v.CanInt():
		n, err := strconv.ParseInt(string(raw), 10, t.Bits())
		if err != nil {
			return false
		}
		v.SetInt(n)
	case v.CanFloat():
		f, err := strconv.ParseFloat(string(raw), t.Bits())
		if err != nil {
			return false
		}
		v.SetFloat(f)
	default:
		return false
	}
	return true
}

func expected(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		if t == reflect.TypeFor[json.Number]() {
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
	case reflect.Interface:
		return "holds too large a number"
	default:
		return "must be an object"
	}
}
