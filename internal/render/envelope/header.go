package envelope

import (
	"encoding"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// This file turns the value of a header field into the lines of that header.

// addLines adds the lines for a field to h. A zero value has none.
func addLines(h http.Header, name string, field reflect.Value) error {
	if field.IsZero() {
		return nil
	}
	for _, v := range singles(field) {
		lines, err := lineOf(v)
		if err != nil {
			return err
		}
		for _, line := range lines {
			// net/http would change or drop such a header without a word.
			if strings.ContainsFunc(line, isControl) {
				return fmt.Errorf("%q has a line break or another control character; escape it", text.Cut(line, 100))
			}
			h.Add(name, line)
		}
	}
	return nil
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }

// singles returns the single values in v: v itself, the items of a list, or none if v is absent.
func singles(v reflect.Value) (all []reflect.Value) {
	switch {
	case !v.IsValid():
	case v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface:
		return singles(v.Elem())
	case tags.Optional(v.Type()) != nil:
		if value, sent := tags.OptionalFields(v); sent.Bool() {
			return singles(value)
		}
	case nullable(v.Type()) != nil:
		if v.FieldByName("Valid").Bool() {
			return singles(v.FieldByIndex(nullable(v.Type()).Index))
		}
	case isList(v.Type()):
		for _, item := range v.Seq2() {
			all = append(all, singles(item)...)
		}
	default:
		return []reflect.Value{v}
	}
	return all
}

// lineOf spells a single value as an input would read it, but for times and cookies, which HTTP spells.
func lineOf(v reflect.Value) ([]string, error) {
	// The methods of the pointer include those of the value.
	pointer := reflect.New(v.Type())
	pointer.Elem().Set(v)
	switch value := pointer.Interface().(type) {
	case *time.Time:
		if value.IsZero() { // a zero time in a zone is not the zero value of its type
			return nil, nil
		}
		return []string{value.UTC().Format(http.TimeFormat)}, nil
	case *http.Cookie:
		line := value.String()
		if line == "" {
			return nil, fmt.Errorf("%w; use letters, digits, - and _ in the name", value.Valid())
		}
		return []string{line}, nil
	case encoding.TextMarshaler:
		return text.Format(value)
	case fmt.Stringer:
		// An input reads a number as a number, whatever its String method says.
		_, readsText := value.(encoding.TextUnmarshaler)
		if readsText || text.ParserFor(v.Type()) == nil {
			return []string{value.String()}, nil
		}
	}
	if isBytes(v.Type()) {
		return []string{string(v.Bytes())}, nil
	}
	return text.Format(v.Interface())
}

// canFormat reports whether addLines knows the values of t. outer holds the types that lead to t.
func canFormat(t reflect.Type, outer ...reflect.Type) bool {
	switch {
	case slices.Contains(outer, t):
		return false
	case t.Kind() == reflect.Pointer || isList(t):
		return canFormat(t.Elem(), append(outer, t)...)
	case tags.Optional(t) != nil:
		return canFormat(tags.Optional(t), append(outer, t)...)
	}
	zero := reflect.Zero(t)
	isScalar := t.Kind() == reflect.String || t.Kind() == reflect.Bool || zero.CanInt() || zero.CanUint() || zero.CanFloat()
	return isScalar || t.Kind() == reflect.Interface || isBytes(t) || nullable(t) != nil ||
		implements[encoding.TextMarshaler](t) || implements[fmt.Stringer](t)
}

// nullable returns the field with the value if t is made like sql.NullInt64, and else nil.
func nullable(t reflect.Type) *reflect.StructField {
	if !text.Scans(t) || text.Scanned(t) == t {
		return nil
	}
	for _, f := range reflect.VisibleFields(t) {
		if f.IsExported() && f.Type == text.Scanned(t) {
			return &f
		}
	}
	return nil
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

// isList reports whether t stands for several values. A net.IP or a UUID is one value.
func isList(t reflect.Type) bool {
	return (t.Kind() == reflect.Slice || t.Kind() == reflect.Array) && !isBytes(t) && !implements[encoding.TextMarshaler](t)
}

// implements reports whether t has the methods of I, if need be through a pointer.
func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}
