// Package tags says what the tags of an input's field mean, for the binder and for the
// providers that look at inputs.
package tags

import (
	"reflect"
	"slices"
)

// FromRequest reports whether f is read from the URL, the headers or a form.
func FromRequest(f reflect.StructField) bool {
	return slices.ContainsFunc([]string{"path", "query", "header", "cookie", "form"}, func(key string) bool {
		name, ok := f.Tag.Lookup(key)
		return ok && name != "-"
	})
}

// AppOnly reports whether no client can fill f. What such a field holds is not the
// client's to mend. It may lead in a circle, or to what other goroutines are changing.
func AppOnly(f reflect.StructField) bool {
	name, inJSON := f.Tag.Lookup("json")
	if FromRequest(f) || name != "-" && (inJSON || !isAttr(f)) {
		return false
	}
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if !f.Anonymous || isAttr(f) || t.Kind() != reflect.Struct {
		return true
	}
	// An embedded struct that JSON leaves out may still have fields with other sources.
	hasSource := func(f reflect.StructField) bool { return FromRequest(f) || isAttr(f) }
	return !slices.ContainsFunc(reflect.VisibleFields(t), hasSource)
}

func isAttr(f reflect.StructField) bool {
	_, ok := f.Tag.Lookup("attr")
	return ok
}

// Nested returns the tag that names f inside a struct of the source in, which is "query" or
// "form", and that tag's key. Without one both are "", and f goes by its Go name.
func Nested(f reflect.StructField, in string) (key, tag string) {
	for _, key := range []string{in, "form", "query", "json"} {
		if tag, ok := f.Tag.Lookup(key); ok {
			return key, tag
		}
	}
	return "", ""
}
