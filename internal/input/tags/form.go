package tags

import (
	"reflect"
	"strings"
)

// Form returns T if t is a flint.Form[T], and else nil.
func Form(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Struct || t.PkgPath() != root || !strings.HasPrefix(t.Name(), "Form[") {
		return nil
	}
	return t.Field(0).Type
}
