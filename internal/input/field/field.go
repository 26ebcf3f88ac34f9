// Package field fills the fields of an input from text: the path, the query, headers, cookies and forms.
//
// At boot, [ListOf] reads the tags of a struct. For
//
//	Items []Item `form:"items"`
//
// it gives a [Field] with one [Source], whose [Model] says that the value is a list of structs. For each
// request, a [Reader] follows that model along keys such as items[0][qty], and converts the texts.
package field

import (
	"cmp"
	"errors"
	"fmt"
	"net/textproto"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/lint"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// A Field is a field of an input, or of a struct inside its query or form.
type Field struct {
	reflect.StructField // Index goes through embedded structs
	Sources             []*Source
	Default             *jsonbody.Default // nil if it has none
	Required            bool              // by the tag required, for which any of its sources will do
}

// A Source is one place that a field is read from.
type Source struct {
	Field    *Field
	In, Name string
	Key      string // Name, as the request spells it
	Model    *Model // nil for JSON, and for an attribute that no text can fill
	Required bool   // by the tag's option, which asks for this very source
	Ignored  bool   // it is the body, and the field is read-only

	comma bool
}

// Source returns the field's source in, or nil.
func (f *Field) Source(in string) *Source {
	for _, source := range f.Sources {
		if source.In == in {
			return source
		}
	}
	return nil
}

// Fields lists the fields of one struct that have a source.
type Fields []*Field

// In returns the source in of each field that has it.
func (fields Fields) In(in string) (sources []*Source) {
	for _, f := range fields {
		if source := f.Source(in); source != nil {
			sources = append(sources, source)
		}
	}
	return sources
}

// Visible is [Fields.In] without the hidden fields. As in Go, a field hides one of the same name that
// is embedded more deeply. Two at the same depth of the struct t are an error.
func (fields Fields) Visible(t reflect.Type, in string) (visible []*Source, err error) {
	for _, source := range fields.In(in) {
		i := slices.IndexFunc(visible, func(other *Source) bool { return other.Key == source.Key })
		switch f := source.Field; {
		case i < 0:
			visible = append(visible, source)
		case len(f.Index) < len(visible[i].Field.Index):
			visible[i] = source
		case len(f.Index) == len(visible[i].Field.Index):
			what := "name"
			if in == tags.JSON {
				what = "JSON name"
			}
			return nil, fmt.Errorf("the fields %s and %s of %s both have the %s %q; rename one", visible[i].Field.Name, f.Name, t, what, source.Name)
		}
	}
	return visible, nil
}

// HasTag reports whether t is a struct, and a field of it or of one that it embeds has one of the tags.
func HasTag(t reflect.Type, keys ...string) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	fields, _ := flatten(t, nil, nil)
	return slices.ContainsFunc(fields, func(f reflect.StructField) bool { return tags.Has(f, keys...) })
}

// flatten lists the fields of t, with those of embedded structs in their place. It also returns the
// embedded pointers. t lies at index in the outermost struct, inside the structs outer.
func flatten(t reflect.Type, index []int, outer []reflect.Type) (fields, pointers []reflect.StructField) {
	for f := range t.Fields() {
		f.Index = slices.Concat(index, f.Index)
		inner := tags.Deref(f.Type)
		if !IsEmbedded(f) || slices.Contains(outer, inner) {
			fields = append(fields, f)
			continue
		}
		promoted, deeper := flatten(inner, f.Index, append(slices.Clip(outer), t))
		for _, p := range promoted {
			// Of two tags with one key, the first counts.
			if f.Tag.Get(tags.JSON) == "-" {
				p.Tag = `json:"-" ` + p.Tag
			}
			if jsonx.Embeds(f) && p.IsExported() && !tags.Has(p, tags.Sources...) {
				p.Tag = `json:"" ` + p.Tag // the option embed has named JSON as its source
			}
			if tags.ReadOnly(f) {
				p.Tag = `readOnly:"true" ` + p.Tag
			}
			fields = append(fields, p)
		}
		if inner != f.Type {
			pointers = append(pointers, f)
		}
		pointers = append(pointers, deeper...)
	}
	return fields, pointers
}

// IsEmbedded reports whether the fields of f count as those of the struct that holds it.
func IsEmbedded(f reflect.StructField) bool {
	t := tags.Deref(f.Type)
	if t.Kind() != reflect.Struct || !f.Anonymous && !jsonx.Embeds(f) || tags.Has(f, tags.OutsideJSON...) {
		return false
	}
	name, _ := tags.Split(f.Tag.Get(tags.JSON))
	opaque := t.NumField() > 0 && !slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
	return !opaque && (name == "" || name == "-" && tags.Promotes(f, tags.OutsideJSON...))
}

// ListOf returns the fields of the input t that have a source, and its embedded pointers.
func ListOf(t reflect.Type) (fields Fields, pointers []reflect.StructField, err error) {
	jsonOnly := !HasTag(t, tags.OutsideJSON...)
	return compile(t, func(f *Field) error { return f.addSources(jsonOnly) })
}

// compile reads the tags of the struct t. addSources gives each field its sources, as the rules for
// that differ between an input and a struct inside one.
func compile(t reflect.Type, addSources func(*Field) error) (fields Fields, pointers []reflect.StructField, err error) {
	all, pointers := flatten(t, nil, nil)
	var errs []error
	for _, sf := range all {
		f := &Field{StructField: sf}
		err := addSources(f)
		if err == nil && f.Sources != nil {
			err = f.readPresence()
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("field %s of %s: %w", f.Name, t, err))
		} else if f.Sources != nil {
			fields = append(fields, f)
		}
	}
	for _, p := range pointers {
		if !p.IsExported() {
			errs = append(errs, fmt.Errorf("%s embeds the unexported pointer %s, which cannot be filled; embed it by value", t, p.Type))
		}
	}
	return fields, pointers, errors.Join(errs...)
}

// addSources reads the source tags of a field of an input. If that has only json tags, a field needs none.
func (f *Field) addSources(jsonOnly bool) error {
	if err := tags.CheckSyntax(f.StructField); err != nil {
		return err
	}
	for _, in := range tags.Sources {
		tag, ok := f.Tag.Lookup(in)
		if implied := in == tags.JSON && jsonOnly && f.IsExported(); tag == "-" || !ok && !implied {
			continue
		}
		source, err := f.addSource(in, tag)
		if err != nil {
			return err
		}
		source.Ignored = tags.ReadOnly(f.StructField) && (in == tags.FormTag || in == tags.JSON)
	}
	switch {
	case !f.IsExported() && f.Sources != nil:
		return errors.New("it is unexported, so it cannot be filled; begin its name with a capital")
	case f.IsExported() && !jsonOnly && !tags.Has(f.StructField, tags.Sources...):
		fix := cmp.Or(strings.Join(lint.Field(f.StructField), "; "),
			"tag it with path, query, header, cookie, attr, form or json, or with `json:\"-\"` to leave it alone")
		return errors.New("it has no source, beside fields that have one; " + fix)
	}
	for _, source := range f.Sources {
		if source.In == tags.JSON {
			continue
		}
		m, err := ModelOf(f.StructField, source.In, source.comma)
		isFile := m.takesFiles() || m.Type == tags.FileType
		switch {
		case err != nil && source.In == tags.Attr: // a hook must set a value of the field's own type
		case isFile && (len(f.Sources) > 1 || source.In != tags.FormTag || tags.Has(f.StructField, "default")):
			return errors.New("a file comes from a form alone; give it a form tag and no other")
		case err != nil:
			return err
		default:
			source.Model = m
		}
	}
	return nil
}

// addSource gives f the source in, with the name and the options in the value of its tag.
func (f *Field) addSource(in, tag string) (*Source, error) {
	name, options := tags.Split(tag)
	if name == "" && in != tags.JSON {
		return nil, fmt.Errorf("its %s tag has no name; write `%s:%q`", in, in, strings.ToLower(f.Name)+tag)
	}
	name = cmp.Or(name, f.Name)
	s := &Source{Field: f, In: in, Name: name, Key: name}
	for _, option := range options {
		switch {
		case option == "required" && in == tags.JSON:
			return nil, errors.New("a json tag has no option required; write `required:\"true\"`, or `validate:\"required\"` to refuse a zero value too")
		case option == "required" && (in == tags.Path || in == tags.Attr):
			return nil, fmt.Errorf("a %s tag has no option required; remove it", in)
		case option == "required":
			s.Required = true
		case option == "comma" && in != tags.JSON:
			s.comma = true
		case option != "" && option != "omitempty" && in != tags.JSON:
			return nil, fmt.Errorf("its %s tag has the unknown option %q; there are required and comma, and a default is written `default:\"...\"`", in, option)
		}
	}
	switch in {
	case tags.Header:
		s.Key = textproto.CanonicalMIMEHeaderKey(name)
	case tags.Query, tags.FormTag:
		s.Key = strings.TrimSuffix(name, "[]")
	}
	f.Sources = append(f.Sources, s)
	return s, nil
}

// readPresence reads the tags that say what happens if the field is not sent.
func (f *Field) readPresence() (err error) {
	for _, s := range f.Sources {
		f.Required = f.Required || tags.Required(f.StructField) && !s.Ignored
		s.Required = s.Required && !s.Ignored
		if s.Required && tags.Has(f.StructField, "default") {
			return errors.New("it is required, so its default would never be used; remove one of the two")
		}
	}
	f.Default, err = ParseDefault(f.StructField)
	return err
}
