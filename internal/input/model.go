package input

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/jsonx"
)

// A model says how a type is spelt outside JSON. It is worked out at boot, and is a tree like
// the type: that of []Item is a list, whose elem is a record, whose members have models again.
type model struct {
	t        reflect.Type // without the pointers and Optionals around it
	wrappers int          // how many of those there are
	class    class
	size     int64 // of the type as it is declared
	pointees int64 // what its pointers lead to

	parse    text.Parser // nil unless one text makes a whole value
	layout   string      // of a time
	verbatim bool        // a string, for which an empty text is a value
	nullable bool        // a type such as sql.NullString, which an empty text leaves invalid
	comma    bool        // a list whose items may be joined by commas

	elem    *model  // of a list or a mapping
	key     *model  // of a mapping
	members []Field // of a record; each has one source
	json    *shape  // for a value that is sent whole, as JSON

	asList, asMapping *model // what an untyped value becomes when its key goes on
}

type class int

const (
	single  class = iota // one text
	upload               // a *multipart.FileHeader
	list                 // a slice or an array
	mapping              // a map
	record               // a struct
	untyped              // an empty interface
)

// flat reports whether texts alone fill the value, with no keys below its own.
func (m *model) flat() bool { return m.parse != nil || m.class == list && m.elem.parse != nil }

// open returns the value inside the wrappers of dst. It makes the pointers and sets Sent.
func (m *model) open(dst reflect.Value) reflect.Value {
	for range m.wrappers {
		dst = openOnce(dst)
	}
	return dst
}

// openOnce returns the value in dst, which is a pointer or an Optional.
func openOnce(dst reflect.Value) reflect.Value {
	if dst.Kind() == reflect.Pointer {
		return allocate(dst)
	}
	value, sent := tags.OptionalFields(dst)
	sent.SetBool(true)
	return value
}

// member returns the index of the member that a key names, or -1. As in JSON, a name
// in other letter case will do.
func (m *model) member(name string) int {
	folded := -1
	for i := range m.members {
		switch key := m.members[i].Sources[0].key; {
		case key == name:
			return i
		case folded < 0 && strings.EqualFold(key, name):
			folded = i
		}
	}
	return folded
}

// A modeler makes the models for one source.
type modeler struct {
	in    string
	known map[usage]*model
}

// A usage is a type with the tags that change how it is spelt.
type usage struct {
	t      reflect.Type
	layout string
	comma  bool
}

func modelOf(f reflect.StructField, source Source) (*model, error) {
	b := modeler{in: source.In, known: map[usage]*model{}}
	return b.of(usage{f.Type, f.Tag.Get("layout"), source.comma})
}

// nests reports whether the source has keys that can lead into a value.
func (b *modeler) nests() bool { return b.in == Query || b.in == Form }

func (b *modeler) of(u usage) (*model, error) {
	if m := b.known[u]; m != nil {
		return m, nil
	}
	m := &model{t: u.t, size: int64(u.t.Size()), layout: u.layout}
	b.known[u] = m
	m.unwrap()
	err := b.classify(m, u)
	if err == nil && !b.nests() && !m.flat() {
		err = b.unfit(u.t)
	}
	return m, err
}

func (m *model) unwrap() {
	const most = 3 // as in *Optional[*T]
	for m.wrappers < most && m.t != fileType {
		switch inner := tags.Optional(m.t); {
		case inner != nil:
			m.t, m.wrappers = inner, m.wrappers+1
		case m.t.Kind() == reflect.Pointer && (m.t.Elem().Kind() != reflect.Pointer || m.t.Elem() == fileType):
			m.t, m.wrappers = m.t.Elem(), m.wrappers+1
			m.pointees += block(int64(m.t.Size()))
		default:
			return
		}
	}
}

func (b *modeler) classify(m *model, u usage) (err error) {
	t, kind := m.t, m.t.Kind()
	m.parse = text.ParserWith(t, u.layout)
	switch {
	case m.parse != nil:
		m.verbatim = kind == reflect.String && !jsonx.HasUnmarshaler(t)
		return nil
	case t == fileType && b.in == Form:
		m.class = upload
		return nil
	case kind == reflect.Slice && t.Elem() == reflect.TypeFor[byte]():
		m.parse, m.verbatim = parseBytes, true
		return nil
	case kind == reflect.Slice && text.ParserFor(deref(t.Elem())) != nil: // a list, even if it has a Scan
	case text.Scans(t):
		m.parse, m.nullable = text.Scanner(t, u.layout), true
		m.verbatim = text.Scanned(t).Kind() == reflect.String
		// A struct that is stored in one column may still have fields for a form.
		if !b.nests() || kind == reflect.Struct && (text.Scanned(t) != t || !hasTag(t, Query, Form, JSON)) {
			return nil
		}
	}
	switch {
	case kind == reflect.Slice || kind == reflect.Array:
		m.class = list
		m.elem = m // until it is known, for a list that holds itself
		m.elem, err = b.of(usage{t.Elem(), u.layout, u.comma})
		m.comma = m.elem.parse != nil && (u.comma || text.IsNumberOrBool(m.elem.t))
	case !b.nests():
		return b.unfit(u.t)
	case kind == reflect.Map && text.ParserFor(t.Key()) != nil:
		m.class = mapping
		m.key, _ = b.of(usage{t: t.Key()}) // it has a parser
		m.elem, err = b.of(usage{t.Elem(), u.layout, u.comma})
	case kind == reflect.Struct && t != fileType.Elem():
		m.class = record
		err = b.addMembers(m)
	case kind == reflect.Interface && t.NumMethod() == 0:
		m.class = untyped
		m.asList, _ = b.of(usage{t: reflect.TypeFor[[]any]()})
		m.asMapping, _ = b.of(usage{t: reflect.TypeFor[map[string]any]()})
	default:
		return b.unfit(u.t)
	}
	if err == nil && b.nests() {
		m.json = partShapeOf(t, b.in)
	}
	return err
}

func (b *modeler) unfit(t reflect.Type) error {
	more := "or a pointer to or slice of one"
	switch b.in {
	case Query:
		more = "or a pointer, slice, map or struct of these"
	case Form:
		more = "*multipart.FileHeader, or a pointer, slice, map or struct of these"
	}
	return fmt.Errorf("a %s cannot be read from the %s; use a string, number, bool, time.Time, time.Duration, "+
		"encoding.TextUnmarshaler, sql.Scanner, %s", t, b.in, more)
}

func (b *modeler) addMembers(m *model) error {
	var embedded [][]int
	fields := flatten(m.t, nil, nil, &embedded)
	for _, index := range embedded {
		sf := m.t.FieldByIndex(index)
		if !sf.IsExported() {
			return errEmbedded(m.t, sf.Type)
		}
		m.pointees += block(int64(sf.Type.Elem().Size()))
	}
	for _, sf := range fields {
		f, err := b.newMember(sf)
		if err != nil {
			return fmt.Errorf("field %s of %s: %w", sf.Name, m.t, err)
		}
		if f.Sources == nil {
			continue
		}
		// As in Go, a field hides one of its name that is embedded more deeply.
		i := slices.IndexFunc(m.members, func(rival Field) bool { return rival.Sources[0].key == f.Sources[0].key })
		switch {
		case i < 0:
			m.members = append(m.members, f)
		case len(f.Index) < len(m.members[i].Index):
			m.members[i] = f
		case len(f.Index) == len(m.members[i].Index):
			return fmt.Errorf("the fields %s and %s of %s both have the name %q; rename one",
				m.members[i].Name, f.Name, m.t, f.Sources[0].Name)
		}
	}
	if m.members == nil && m.parse == nil {
		return b.unfit(m.t)
	}
	return nil
}

// newMember returns a field without a source for one that the client may not fill.
func (b *modeler) newMember(sf reflect.StructField) (Field, error) {
	f := Field{StructField: sf, shadow: -1}
	from, tag := tags.Nested(sf, b.in)
	switch err := checkTag(sf); {
	case !sf.IsExported() || tag == "-":
		return f, nil
	case err != nil:
		return f, err
	case from == "" && tagged(sf, sourceTags...):
		return f, fmt.Errorf("it lies inside a value of the %s, so its tag `%s` has no effect; "+
			"move it to the input itself, or give it a %[1]s tag", b.in, sf.Tag)
	}
	source, err := newSource(cmp.Or(from, JSON), tag, sf.Name)
	if err != nil {
		return f, err
	}
	source.In = b.in
	source.model, err = b.of(usage{sf.Type, sf.Tag.Get("layout"), source.comma})
	if err != nil {
		return f, err
	}
	f.Sources, f.Required = []Source{source}, tags.Required(sf)
	f.Default, f.HasDefault = sf.Tag.Lookup("default")
	return f, errors.Join(source.checkComma(), f.compileDefault())
}

func parseBytes(s string, dst reflect.Value) error {
	dst.SetBytes([]byte(s))
	return nil
}
