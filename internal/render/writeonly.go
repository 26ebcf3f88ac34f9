package render

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/render/stream"
)

// WriteOnlyWarnings returns a message for each field with the tag writeOnly:"true" that the route's
// result can send. The tag only changes the OpenAPI document, which a user may not expect.
func (p *Renderer) WriteOnlyWarnings() []string {
	t := p.dataType()
	isEncoded := func(format string) bool { return format != "html" }
	onlyPages := p.route.Template != "" && !slices.ContainsFunc(p.route.Formats, isEncoded)
	if t == nil || onlyPages {
		return nil
	}
	return writeOnlyWarnings(cmp.Or(stream.ItemType(t), t), map[reflect.Type]bool{})
}

func writeOnlyWarnings(t reflect.Type, seen map[reflect.Type]bool) []string {
	if seen[t] {
		return nil
	}
	seen[t] = true
	switch {
	case tags.Optional(t) != nil:
		return writeOnlyWarnings(tags.Optional(t), seen)
	case jsonx.Encodes(t):
		return nil // what it sends is its own affair
	case t.Kind() == reflect.Pointer, t.Kind() == reflect.Slice, t.Kind() == reflect.Array, t.Kind() == reflect.Map:
		return writeOnlyWarnings(t.Elem(), seen)
	case t.Kind() != reflect.Struct:
		return nil
	}
	var warnings []string
	for _, f := range jsonx.Fields(t) {
		switch {
		case !isWriteOnly(t, f.Index):
			warnings = append(warnings, writeOnlyWarnings(f.Type, seen)...)
		case !isAlwaysOmitted(f):
			warnings = append(warnings, fmt.Sprintf("the result can send the field %s of %s, as the tag writeOnly does not change "+
				"what is encoded; return a type without that field", t.FieldByIndex(f.Index).Name, t))
		}
	}
	return warnings
}

// isWriteOnly reports whether the field of t at index has the tag, or lies in an embedded struct that has it.
func isWriteOnly(t reflect.Type, index []int) bool {
	for depth := range index {
		if t.FieldByIndex(index[:depth+1]).Tag.Get("writeOnly") == "true" {
			return true
		}
	}
	return false
}

// isAlwaysOmitted reports whether f is a string with omitzero whose IsZero method holds even when it is
// not empty. That is how a password's type keeps itself out of every answer.
func isAlwaysOmitted(f jsonx.Field) bool {
	if f.Type.Kind() != reflect.String || !f.OmitsItself() {
		return false
	}
	probe := reflect.New(f.Type)
	probe.Elem().SetString("secret")
	return probe.Interface().(interface{ IsZero() bool }).IsZero()
}
