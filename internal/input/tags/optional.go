package tags

import (
	"reflect"
	"strings"
)

// root is the path of package flint, which declares Optional and which nothing here may import.
var root = strings.TrimSuffix(reflect.TypeFor[here]().PkgPath(), "/internal/input/tags")

type here struct{}

// Optional returns T if t is a flint.Optional[T], and else nil.
func Optional(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Struct || t.PkgPath() != root || !strings.HasPrefix(t.Name(), "Optional[") {
		return nil
	}
	return t.Field(0).Type
}

// OptionalFields returns the fields Value and Sent of v, which is a flint.Optional.
// The Go path of a fault does not name Value: it is Bio, and never Bio.Value.
func OptionalFields(v reflect.Value) (value, sent reflect.Value) {
	return v.Field(0), v.Field(1)
}

// Nullable reports whether an Optional with a Value of type t takes null.
func Nullable(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface
}

// Required reports whether f has the tag required:"true", by which its key must be sent.
// A default overrules it.
func Required(f reflect.StructField) bool {
	_, hasDefault := f.Tag.Lookup("default")
	return f.Tag.Get("required") == "true" && !hasDefault
}
