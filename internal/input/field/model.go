package field

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/jsonx"
)

// A Model says how a type is written outside JSON. It is worked out at boot, and is a tree like
// the type: that of []Item is a List, whose Elem is a Struct, whose Members have models again.
type Model struct {
	Type    reflect.Type // without the pointers and Optionals around it
	Kind    Kind
	Elem    *Model    // of a List or a Map
	Members []*Source // of a Struct

	wrappers int   // how many pointers and Optionals there are around Type
	pointees int64 // the bytes that its pointers lead to

	parse    text.Parser // nil unless one text makes a whole value
	layout   string      // of a time
	verbatim bool        // a string, for which an empty text is a value
	nullable bool        // a type such as sql.NullString, which an empty text leaves invalid
	comma    bool        // a list whose items may be joined by commas

	json          *jsonbody.Decoder // for a value that is sent whole, as JSON
	asList, asMap *Model            // what an Any becomes when its key goes on
}

// A Kind says what a value is made of.
type Kind int

// The kinds of values.
const (
	Single Kind = iota // one text
	File               // a *multipart.FileHeader
	List               // a slice or an array
	Map
	Struct
	Any // an empty interface
)

// flat reports whether texts alone fill the value, with no keys below its own.
func (m *Model) flat() bool { return m.parse != nil || m.Kind == List && m.Elem.parse != nil }

func (m *Model) takesTexts() bool { return m.Kind == Single || m.Kind == List && m.Elem.Kind == Single }

func (m *Model) takesFiles() bool { return m.Kind == File || m.Kind == List && m.Elem.Kind == File }

// open empties dst and returns the value inside its wrappers. It allocates the pointers and sets Sent.
func (m *Model) open(dst reflect.Value) reflect.Value {
	dst.SetZero()
	for range m.wrappers {
		dst = openOnce(dst)
	}
	return dst
}

// openOnce returns the value in dst, which is a pointer or an Optional.
func openOnce(dst reflect.Value) reflect.Value {
	if dst.Kind() == reflect.Pointer {
		return tags.Allocate(dst)
	}
	value, sent := tags.OptionalFields(dst)
	sent.SetBool(true)
	return value
}

// Member returns the index of the member that a key names, or -1. As in JSON, a name
// in other letter case will do.
func (m *Model) Member(name string) int {
	if i := slices.IndexFunc(m.Members, func(s *Source) bool { return s.Key == name }); i >= 0 {
		return i
	}
	return slices.IndexFunc(m.Members, func(s *Source) bool { return strings.EqualFold(s.Key, name) })
}

// ModelOf returns the model of f in the source in, whose tag may have the option comma.
// Beside an error, the model is incomplete.
func ModelOf(f reflect.StructField, in string, comma bool) (*Model, error) {
	b := builder{in: in, known: map[usage]*Model{}}
	return b.ofField(f, comma)
}

// A builder makes the models for one source.
type builder struct {
	in    string
	known map[usage]*Model
}

// A usage is a type with the tags that change how it is written.
type usage struct {
	t      reflect.Type
	layout string
	comma  bool
}

// nests reports whether the source has keys that can lead into a value.
func (b *builder) nests() bool { return b.in == tags.Query || b.in == tags.FormTag }

func (b *builder) ofField(f reflect.StructField, comma bool) (*Model, error) {
	m, err := b.of(usage{f.Type, f.Tag.Get("layout"), comma})
	if err == nil && comma && m.Elem == nil {
		err = fmt.Errorf("its %s tag has the option comma, but it is no list; remove the option", b.in)
	}
	return m, err
}

func (b *builder) of(u usage) (*Model, error) {
	if m := b.known[u]; m != nil {
		return m, nil
	}
	m := &Model{Type: u.t, layout: u.layout}
	b.known[u] = m
	m.unwrap()
	err := b.classify(m, u)
	if err == nil && !b.nests() && !m.flat() {
		err = b.unsupported(u.t)
	}
	return m, err
}

func (m *Model) unwrap() {
	const most = 3 // as in *Optional[*T]
	for ; m.wrappers < most && m.Type != tags.FileType; m.wrappers++ {
		switch t := m.Type; {
		case tags.Optional(t) != nil:
			m.Type = tags.Optional(t)
		case t.Kind() == reflect.Pointer && (t.Elem().Kind() != reflect.Pointer || t.Elem() == tags.FileType):
			m.Type = t.Elem()
			m.pointees += budget.Block(int64(m.Type.Size()))
		default:
			return
		}
	}
}

func (b *builder) classify(m *Model, u usage) (err error) {
	t, kind := m.Type, m.Type.Kind()
	m.parse = text.ParserWith(t, u.layout)
	switch {
	case m.parse != nil:
		m.verbatim = kind == reflect.String && !jsonx.HasUnmarshaler(t)
		return nil
	case t == tags.FileType && b.in == tags.FormTag:
		m.Kind = File
		return nil
	case kind == reflect.Slice && t.Elem() == reflect.TypeFor[byte]():
		m.parse, m.verbatim = parseBytes, true
		return nil
	case kind == reflect.Slice && text.ParserFor(tags.Deref(t.Elem())) != nil: // a list, even if it has a Scan
	case text.Scans(t):
		m.parse, m.nullable = text.Scanner(t, u.layout), true
		m.verbatim = text.Scanned(t).Kind() == reflect.String
		// A struct that is stored in one column may still have fields for a form.
		if !b.nests() || kind == reflect.Struct && (text.Scanned(t) != t || !HasTag(t, tags.Query, tags.FormTag, tags.JSON)) {
			return nil
		}
	}
	switch {
	case kind == reflect.Slice || kind == reflect.Array:
		m.Kind = List
		m.Elem = m // until it is known, for a list that holds itself
		m.Elem, err = b.of(usage{t.Elem(), u.layout, u.comma})
		m.comma = m.Elem.parse != nil && (u.comma || text.IsNumberOrBool(m.Elem.Type))
	case !b.nests():
		return b.unsupported(u.t)
	case kind == reflect.Map && text.ParserFor(t.Key()) != nil:
		m.Kind = Map
		m.Elem, err = b.of(usage{t.Elem(), u.layout, u.comma})
	case kind == reflect.Struct && t != tags.FileType.Elem():
		m.Kind = Struct
		err = b.addMembers(m)
	case kind == reflect.Interface && t.NumMethod() == 0:
		m.Kind = Any
		m.asList, _ = b.of(usage{t: reflect.TypeFor[[]any]()})
		m.asMap, _ = b.of(usage{t: reflect.TypeFor[map[string]any]()})
	default:
		return b.unsupported(u.t)
	}
	if err == nil && b.nests() {
		m.json = jsonbody.NewDecoder(t, jsonbody.Config{Source: b.in, Layout: u.layout, ParseDefault: ParseDefault})
	}
	return err
}

func (b *builder) unsupported(t reflect.Type) error {
	more := "or a pointer to or slice of one"
	switch b.in {
	case tags.Query:
		more = "or a pointer, slice, map or struct of these"
	case tags.FormTag:
		more = "*multipart.FileHeader, or a pointer, slice, map or struct of these"
	}
	return fmt.Errorf("a %s cannot be read from the %s; use a string, number, bool, time.Time, time.Duration, "+
		"encoding.TextUnmarshaler, sql.Scanner, %s", t, b.in, more)
}

func (b *builder) addMembers(m *Model) error {
	fields, pointers, err := compile(m.Type, b.addMemberSource)
	if err != nil {
		return err
	}
	for _, p := range pointers {
		m.pointees += budget.Block(int64(p.Type.Elem().Size()))
	}
	m.Members, err = fields.Visible(m.Type, b.in)
	if fields == nil && m.parse == nil {
		return b.unsupported(m.Type)
	}
	return err
}

// addMemberSource gives a field inside a query or a form its one source, unless the client may not fill it.
func (b *builder) addMemberSource(f *Field) error {
	from, tag := tags.Nested(f.StructField, b.in)
	switch err := tags.CheckSyntax(f.StructField); {
	case !f.IsExported() || tag == "-":
		return nil
	case err != nil:
		return err
	case from == "" && tags.Has(f.StructField, tags.Sources...):
		return fmt.Errorf("it lies inside a value of the %s, so its tag `%s` has no effect; "+
			"move it to the input itself, or give it a %[1]s tag", b.in, f.Tag)
	}
	source, err := f.addSource(cmp.Or(from, tags.JSON), tag)
	if err != nil {
		return err
	}
	source.In = b.in
	source.Ignored = tags.Ignored(f.StructField) || b.in == tags.FormTag && tags.ReadOnly(f.StructField)
	source.Model, err = b.ofField(f.StructField, source.comma)
	return err
}

func parseBytes(s string, dst reflect.Value) error {
	dst.SetBytes([]byte(s))
	return nil
}
