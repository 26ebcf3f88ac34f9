// Package input fills a controller's input from the request.
//
// A Spec is made for each input type at boot. It lists the fields with their
// sources. The JSON body is never decoded into a struct that has other sources:
// it goes into a shadow struct of the json fields alone, which is then copied
// over. So no spelling of a key can reach a field that did not ask for the body.
package input

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"mime/multipart"
	"net/textproto"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// The tags that name a source.
const (
	Attr   = "attr"
	Path   = "path"
	Query  = "query"
	Header = "header"
	Cookie = "cookie"
	Form   = "form"
	JSON   = "json"
)

// sourceTags is in the order of precedence. The body comes last.
var sourceTags = []string{Attr, Path, Query, Header, Cookie, Form, JSON}

var fileType = reflect.TypeFor[*multipart.FileHeader]()

// A Source is one place that a field is read from.
type Source struct {
	In, Name string
	Required bool
	key      string // Name, as the request spells it
	comma    bool
	model    *model // nil for JSON and for an attribute
}

// A Field is a field of an input struct.
type Field struct {
	reflect.StructField // Index goes through embedded structs
	Sources             []Source
	Default             string
	HasDefault          bool
	Required            bool // by the tag required, for which any of its sources will do

	text   *model // for a default or an attribute; nil if no text can fill the field
	shadow int    // its index in the shadow struct, or -1
}

// A Spec says how to fill one type.
type Spec struct {
	Type      reflect.Type
	Fields    []Field
	JSON      reflect.Type // what a JSON body is read into; nil if none is
	Validates bool         // some field, however deep, has a validate tag

	direct     bool // the body is decoded into the input itself
	form       bool
	query      bool
	ofForm     bool // it is the Input of a flint.Form
	needsBody  bool // some field has no source but the JSON body
	exact      bool // it holds what only the walker reads rightly, such as an array or an Optional
	selfChecks bool
	itemsCheck bool // it is a slice or a map of inputs with a Validate method
	presets    bool // some json field has a default
	embedded   [][]int
	foreign    bool // some json tag has an option that only encoding/json knows
	decoder    jsonx.Decoder
	shape      *shape // of what the JSON body is decoded into
	demands    *shape // of the JSON body, if it has required fields
	dearest    int64  // the most memory that one value of the JSON body takes
}

type selfChecker interface{ Validate() error }

// IsInput reports whether a parameter of type t is an input: a slice, a map, or a
// struct with a source tag.
func IsInput(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Slice, reflect.Map:
		return true
	case reflect.Struct:
		return hasTag(t, sourceTags...)
	default:
		return false
	}
}

// ReadsRequest reports whether t is a struct with a source tag other than json. It is an
// input even if it has an UnmarshalText, which it may owe to an embedded field.
func ReadsRequest(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && hasTag(t, sourceTags[:6]...)
}

func hasTag(t reflect.Type, keys ...string) bool {
	return slices.ContainsFunc(flatten(t, nil, nil, nil), func(f reflect.StructField) bool { return tagged(f, keys...) })
}

func tagged(f reflect.StructField, keys ...string) bool {
	return slices.ContainsFunc(keys, func(tag string) bool { _, ok := f.Tag.Lookup(tag); return ok })
}

// flatten lists the fields of t, with those of embedded structs in their place.
// It adds the index of each embedded pointer to pointers.
func flatten(t reflect.Type, index []int, outer []reflect.Type, pointers *[][]int) []reflect.StructField {
	var fields []reflect.StructField
	for f := range t.Fields() {
		f.Index = slices.Concat(index, f.Index)
		inner := deref(f.Type)
		name, _, _ := strings.Cut(f.Tag.Get(JSON), ",")
		notJSON := f.Anonymous && f.Tag.Get(JSON) == "-" && inner.Kind() == reflect.Struct && !slices.Contains(outer, inner) &&
			slices.ContainsFunc(reflect.VisibleFields(inner), func(f reflect.StructField) bool { return tagged(f, sourceTags[:6]...) })
		if !f.Anonymous || inner.Kind() != reflect.Struct || name != "" && !notJSON || tagged(f, sourceTags[:6]...) ||
			slices.Contains(outer, inner) || inner.NumField() > 0 && !hasExported(inner) {
			fields = append(fields, f)
			continue
		}
		if inner != f.Type && pointers != nil {
			*pointers = append(*pointers, f.Index)
		}
		for _, promoted := range flatten(inner, f.Index, append(slices.Clip(outer), t), pointers) {
			if notJSON {
				promoted.Tag = `json:"-" ` + promoted.Tag
			}
			fields = append(fields, promoted)
		}
	}
	return fields
}

func hasExported(t reflect.Type) bool {
	return slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}

func deref(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// Compile returns the spec of an input type, or all that is wrong with it.
func Compile(t reflect.Type) (*Spec, error) {
	s := &Spec{Type: t, selfChecks: reflect.PointerTo(t).Implements(reflect.TypeFor[selfChecker]())}
	if t.Kind() != reflect.Struct {
		s.itemsCheck = reflect.PointerTo(deref(t.Elem())).Implements(reflect.TypeFor[selfChecker]())
	}
	s.Validates = hasRules(t, map[reflect.Type]bool{})
	s.direct = !ReadsRequest(t)
	var errs []error
	if t.Kind() == reflect.Struct {
		errs = append(s.compileFields(), s.checkPromotion())
	}
	if s.direct {
		s.JSON, s.needsBody = t, true
	} else {
		errs = append(errs, s.compileShadow())
	}
	if s.JSON != nil {
		target := s.JSON
		if reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
			target = t
		}
		s.shape, s.dearest = shapeOf(target)
		if hasRequired(s.JSON, map[reflect.Type]bool{}) {
			s.demands, _ = shapeOf(s.JSON)
		}
		s.decoder = jsonx.NewDecoder(s.JSON)
		errs = append(errs, s.checkBodyType(s.JSON, true, map[reflect.Type]bool{}))
	}
	return s, errors.Join(errs...)
}

func (s *Spec) compileFields() []error {
	var errs []error
	for _, sf := range flatten(s.Type, nil, nil, &s.embedded) {
		f := Field{StructField: sf, shadow: -1}
		if err := f.compile(s.direct); err != nil {
			errs = append(errs, fmt.Errorf("field %s of %s: %w", sf.Name, s.Type, err))
		} else if len(f.Sources) > 0 {
			s.Fields = append(s.Fields, f)
			s.form = s.form || f.source(Form) != nil
			s.query = s.query || f.source(Query) != nil
			s.presets = s.presets || f.HasDefault && f.source(JSON) != nil
			s.needsBody = s.needsBody || f.Sources[0].In == JSON
		}
	}
	for _, index := range s.embedded {
		if f := s.Type.FieldByIndex(index); !f.IsExported() {
			errs = append(errs, errEmbedded(s.Type, f.Type))
		}
	}
	if s.direct && !s.presets && !s.selfChecks && !s.Validates {
		s.embedded = nil // as with encoding/json, one stays nil unless the body fills it
	}
	return errs
}

func errEmbedded(t, pointer reflect.Type) error {
	return fmt.Errorf("%s embeds the unexported pointer %s, which cannot be filled; embed it by value", t, pointer)
}

// PathNames returns the placeholders that the input reads.
func (s *Spec) PathNames() []string {
	var names []string
	for i := range s.Fields {
		if source := s.Fields[i].source(Path); source != nil {
			names = append(names, source.Name)
		}
	}
	return names
}

func (f *Field) source(in string) *Source {
	for i := range f.Sources {
		if f.Sources[i].In == in {
			return &f.Sources[i]
		}
	}
	return nil
}

func (f *Field) compile(jsonOnly bool) error {
	if err := checkTag(f.StructField); err != nil {
		return err
	}
	for _, in := range sourceTags {
		tag, ok := f.Tag.Lookup(in)
		if implied := in == JSON && jsonOnly && f.IsExported(); tag == "-" || !ok && !implied {
			continue
		}
		source, err := newSource(in, tag, f.Name)
		if err != nil {
			return err
		}
		f.Sources = append(f.Sources, source)
	}
	f.Default, f.HasDefault = f.Tag.Lookup("default")
	f.Required = tags.Required(f.StructField)
	switch {
	case !f.IsExported() && len(f.Sources) > 0:
		return errors.New("it is unexported, so it cannot be filled; begin its name with a capital")
	case f.IsExported() && !jsonOnly && !tagged(f.StructField, sourceTags...):
		return errors.New("it has no source, beside fields that have one; tag it with path, query, header, cookie, attr, form or json, or with `json:\"-\"` to leave it alone")
	case len(f.Sources) == 0:
		return nil
	}
	return f.compileModels()
}

func newSource(in, tag, fieldName string) (Source, error) {
	name, options, _ := strings.Cut(tag, ",")
	if name == "" && in != JSON {
		return Source{}, fmt.Errorf("its %s tag has no name; write `%s:%q`", in, in, strings.ToLower(fieldName)+tag)
	}
	if name == "" {
		name = fieldName
	}
	s := Source{In: in, Name: name, key: name}
	for option := range strings.SplitSeq(options, ",") {
		switch {
		case option == "required" && in == JSON:
			return s, errors.New("a json tag has no option required; write `required:\"true\"`, or `validate:\"required\"` to refuse a zero value too")
		case option == "required" && (in == Path || in == Attr):
			return s, fmt.Errorf("a %s tag has no option required; remove it", in)
		case option == "required":
			s.Required = true
		case option == "comma" && in != JSON:
			s.comma = true
		case option != "" && option != "omitempty" && in != JSON:
			return s, fmt.Errorf("its %s tag has the unknown option %q; there are required and comma, and a default is written `default:\"...\"`", in, option)
		}
	}
	switch in {
	case Header:
		s.key = textproto.CanonicalMIMEHeaderKey(name)
	case Query, Form:
		s.key = strings.TrimSuffix(name, "[]")
	}
	return s, nil
}

func (f *Field) compileModels() error {
	for i := range f.Sources {
		source := &f.Sources[i]
		if source.In == JSON || source.In == Attr {
			continue
		}
		m, err := modelOf(f.StructField, *source)
		isFile := m.class == upload || m.class == list && m.elem.class == upload || m.t == fileType
		if isFile && (len(f.Sources) > 1 || source.In != Form || f.HasDefault) {
			return errors.New("a file comes from a form alone; give it a form tag and no other")
		}
		source.model = m
		if err = cmp.Or(err, source.checkComma()); err != nil {
			return err
		}
	}
	return f.compileDefault()
}

func (s *Source) checkComma() error {
	if s.comma && s.model.elem == nil {
		return fmt.Errorf("its %s tag has the option comma, but it is no list; remove the option", s.In)
	}
	return nil
}

// hasRules reports whether t holds a validate tag, other than inside a field that no
// client can fill.
func hasRules(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return hasRules(t.Elem(), seen)
	case reflect.Struct:
		for f := range t.Fields() {
			if (f.IsExported() || f.Anonymous) && (tagged(f, "validate") || !tags.AppOnly(f) && hasRules(f.Type, seen)) {
				return true
			}
		}
	default:
	}
	return false
}
