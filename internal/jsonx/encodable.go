package jsonx

import (
	"reflect"
	"sync"
)

// This file decides which values goccy may encode. The type says so, unless it holds interfaces.

// A verdict is what the rules say about encoding the values of one type.
type verdict struct {
	agrees         bool
	holdsInterface bool
	// fields has the indexes of a struct's fields whose values must be checked. No other is read,
	// because a field that encoding/json leaves out may be guarded by a lock.
	fields [][]int
}

var verdicts sync.Map // reflect.Type to *verdict

func verdictOn(t reflect.Type) *verdict {
	if known, ok := verdicts.Load(t); ok {
		return known.(*verdict)
	}
	var whole typeCheck
	v := &verdict{agrees: whole.agrees(t, false)}
	v.holdsInterface = whole.holdsInterface
	if v.holdsInterface && t.Kind() == reflect.Struct {
		for _, f := range Fields(t) {
			var part typeCheck
			if !part.agrees(f.Type, false) || part.holdsInterface {
				v.fields = append(v.fields, f.Index)
				v.agrees = v.agrees && !f.OmitsItself() // only its IsZero method knows whether it may be read
			}
		}
	}
	verdicts.Store(t, v)
	return v
}

// maxValueDepth ends the walk through a value that holds itself.
const maxValueDepth = 200

// encodable reports whether goccy may encode v.
func encodable(v any, depth int) bool {
	switch v := v.(type) { // the common contents of an interface need no reflection
	case nil, string, bool, int, int64, float64, []string, map[string]string:
		return true
	case map[string]any:
		for _, item := range v {
			if depth > maxValueDepth || !encodable(item, depth+1) {
				return false
			}
		}
		return true
	}
	return encodableValue(reflect.ValueOf(v), depth)
}

func encodableValue(v reflect.Value, depth int) bool {
	if v.Kind() == reflect.Interface && v.CanInterface() {
		return encodable(v.Interface(), depth+1)
	}
	verdict := verdictOn(v.Type())
	if !verdict.agrees || !verdict.holdsInterface || depth > maxValueDepth {
		return verdict.agrees && !verdict.holdsInterface
	}
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		return v.IsNil() || encodableValue(v.Elem(), depth+1)
	case reflect.Map:
		for it := v.MapRange(); it.Next(); {
			if !encodableValue(it.Value(), depth+1) {
				return false
			}
		}
	case reflect.Struct:
		for _, index := range verdict.fields {
			// An error means that an embedded pointer is nil, so the field is left out.
			value, err := v.FieldByIndexErr(index)
			if err == nil && !encodableValue(value, depth+1) {
				return false
			}
		}
	default:
		for i := range v.Len() {
			if !encodableValue(v.Index(i), depth+1) {
				return false
			}
		}
	}
	return true
}
