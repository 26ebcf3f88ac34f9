package input

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/lint"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// A Spec says how to fill one type.
type Spec struct {
	Type      reflect.Type
	Fields    field.Fields
	Validates bool // some field, however deep, has a validate tag

	query, form   bool                  // some field has that source
	needsJSON     bool                  // some field has no source but the JSON body
	ofForm        bool                  // it is the Input of a flint.Form
	itemsValidate bool                  // it is a slice or a map of items with a Validate method
	embedded      []reflect.StructField // the embedded pointers to allocate first

	json *jsonbody.Decoder // nil if no field reads JSON
	// If the input has other sources too, JSON is decoded into a value of type scratch, from which only the
	// fields of inJSON are copied. So no spelling of a key can reach any other field. scratch is a struct of
	// just those fields, or Type itself if that has an UnmarshalJSON method.
	scratch reflect.Type
	inJSON  []*field.Source
}

// A validatable is an input that checks itself.
type validatable interface{ Validate() error }

func hasValidate(t reflect.Type) bool {
	return reflect.PointerTo(tags.Deref(t)).Implements(reflect.TypeFor[validatable]())
}

// IsInput reports whether a parameter of type t is an input: a slice, a map, or a
// struct with a source tag.
func IsInput(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Map || field.HasTag(t, tags.Sources...)
}

// ReadsRequest reports whether t is a struct with a source tag other than json. It is an
// input even if it has an UnmarshalText, which it may owe to an embedded field.
func ReadsRequest(t reflect.Type) bool { return field.HasTag(t, tags.OutsideJSON...) }

// ErrNoInput returns the boot error for a parameter of type t that is neither an input nor a service.
// A struct from gin or echo may have only tags that Flint does not read, such as uri.
func ErrNoInput(t reflect.Type) error {
	if hints := lint.Type(t); hints != nil {
		return fmt.Errorf("a %s has no tag that makes it an input; %s", t, strings.Join(hints, "; "))
	}
	return fmt.Errorf("a %s is neither an input nor a service; for an input use a struct with tags such as "+
		"`json:\"name\"`, `query:\"page\"` or `path:\"id\"`, and for a service a pointer", t)
}

// compile returns the spec of an input type, or all that is wrong with it.
func compile(t reflect.Type) (*Spec, error) {
	s := &Spec{Type: t}
	tags.Visit(t, func(_ reflect.Type, f reflect.StructField) { s.Validates = s.Validates || tags.Has(f, "validate") })
	var fieldsErr error
	if t.Kind() == reflect.Struct {
		s.Fields, s.embedded, fieldsErr = field.ListOf(t)
	} else {
		s.itemsValidate = hasValidate(t.Elem())
	}
	s.query, s.form = s.Fields.In(tags.Query) != nil, s.Fields.In(tags.FormTag) != nil
	s.needsJSON = slices.ContainsFunc(s.Fields, func(f *field.Field) bool { return f.Sources[0].In == tags.JSON && !f.Sources[0].Ignored })
	return s, errors.Join(fieldsErr, checkValidateIsPromoted(t), s.compileJSON())
}

func (s *Spec) compileJSON() error {
	config := jsonbody.Config{ParseDefault: field.ParseDefault}
	if !ReadsRequest(s.Type) {
		s.json, s.needsJSON = jsonbody.NewDecoder(s.Type, config), true
		if !s.json.HasDefaults && !hasValidate(s.Type) && !s.Validates {
			s.embedded = nil // as with encoding/json, one stays nil unless the body fills it
		}
		return s.json.CheckType(s.Type, config)
	}
	visible, err := s.Fields.Visible(s.Type, tags.JSON)
	if visible == nil {
		return err
	}
	for _, source := range s.Fields.In(tags.JSON) { // in the order of their declaration, which is that of their faults
		if slices.Contains(visible, source) {
			s.inJSON = append(s.inJSON, source)
		} else if len(source.Field.Sources) == 1 { // no client could send it
			source.Field.Required = false
		}
	}
	var fields []reflect.StructField
	for i, source := range s.inJSON {
		fields = append(fields, scratchField(source.Field, i))
	}
	s.scratch = reflect.StructOf(fields)
	s.json = jsonbody.NewDecoder(s.scratch, config)
	err = s.json.CheckType(s.Type, config)
	if jsonbody.DecodesItself(s.Type) { // its method needs a whole input to work on
		s.scratch, s.json = s.Type, jsonbody.NewDecoder(s.Type, config)
	}
	return err
}

// scratchField returns f under a Go name that is unique, with a tag that keeps its JSON name.
func scratchField(f *field.Field, i int) reflect.StructField {
	tag := f.Tag
	if written := tag.Get(tags.JSON); (written == "" || written[0] == ',') && !jsonx.Embeds(f.StructField) {
		tag = reflect.StructTag(fmt.Sprintf("json:%q %s", f.Name+written, tag))
	}
	return reflect.StructField{Name: fmt.Sprintf("F%d%s", i, f.Name), Type: f.Type, Tag: tag}
}

// checkValidateIsPromoted finds Validate methods that would never run: of two at one depth, Go promotes neither.
func checkValidateIsPromoted(t reflect.Type) error {
	if t.Kind() != reflect.Struct || hasValidate(t) {
		return nil
	}
	for _, f := range reflect.VisibleFields(t) {
		if f.Anonymous && hasValidate(f.Type) {
			return fmt.Errorf("the Validate method of %s would not run, as another Validate in %s hides it; "+
				"give the input a Validate() error that calls it", f.Type, t)
		}
	}
	return nil
}

// PathNames returns the placeholders that the input reads.
func (s *Spec) PathNames() (names []string) {
	for _, source := range s.Fields.In(tags.Path) {
		names = append(names, source.Name)
	}
	return names
}

// Warnings lists what the input allows, but will not do what was meant on a route with these methods.
// No methods stand for all. methodOverride says that an HTML form can stand for a DELETE.
func (s *Spec) Warnings(methods []string, methodOverride bool) []string {
	only := func(allowed ...string) bool {
		return len(methods) > 0 && !slices.ContainsFunc(methods, func(m string) bool { return !slices.Contains(allowed, m) })
	}
	noBody := only(http.MethodGet, http.MethodHead)
	standsForForm := methodOverride && slices.Contains(methods, http.MethodDelete)
	// These may have a body, but clients put their values in the query, where gin looks for form tags too.
	noForm := only(http.MethodGet, http.MethodHead, http.MethodDelete, http.MethodOptions, http.MethodTrace, http.MethodConnect) &&
		!standsForForm
	warnings := lint.Type(s.Type)
	for _, f := range s.Fields {
		switch first := f.Sources[0]; {
		case s.ofForm || first.Ignored:
		case noBody && (first.In == tags.FormTag || first.In == tags.JSON):
			warnings = append(warnings, fmt.Sprintf("field %s of %s is read from the body, which a %s does not have; "+
				"write `query:%q`", f.Name, s.Type, methods[0], first.Name))
		case noForm && first.In == tags.FormTag:
			warnings = append(warnings, fmt.Sprintf("field %s of %s is read from a form in the body, and not from the query, "+
				"where clients put the values of a %s; write `query:%q`", f.Name, s.Type, strings.Join(methods, " or "), first.Name))
		}
	}
	return warnings
}
