package input

import (
	"bytes"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// A shape is what reading JSON needs to know about a type. It is worked out at boot.
type shape struct {
	t        reflect.Type  // without its pointers
	kind     reflect.Kind  // of t
	size     int64         // of the type as it is declared
	pointees int64         // what its pointers lead to
	custom   bool          // it decodes itself
	streams  bool          // it does so from a jsontext.Decoder
	elem     *shape        // of a slice, an array or a map
	empty    reflect.Value // of a slice: one without items, which all requests can share
	key      *shape        // of a map
	members  []member      // of a struct
	wrapped  *shape        // the one value in a custom struct such as sql.Null[T]
	optional *shape        // the Value of an Optional
	extra    int64         // what a struct's defaults and embedded pointers take
	presets  bool          // it is a struct that has defaults, however deep
	flat     bool          // it is a struct that takes no memory but for its strings
	settled  bool
}

// A member is a field of a struct that JSON fills.
type member struct {
	jsonx.Field
	*shape
	name   []byte
	preset *preset // its default, if it has one
	nested bool    // it is a struct with defaults of its own

	required bool
	layout   string
}

// opens reports whether a value that begins with the byte first is taken apart to fill s.
func (s *shape) opens(first byte) bool {
	return first == '{' && (s.kind == reflect.Struct || s.kind == reflect.Map) ||
		first == '[' && (s.kind == reflect.Slice || s.kind == reflect.Array)
}

// find returns the index of the member that a key fills, or -1. Keys tend to come in
// the order of the fields, so the search begins at likely.
func (s *shape) find(key []byte, likely int) int {
	if likely < len(s.members) && bytes.Equal(s.members[likely].name, key) {
		return likely
	}
	folded := -1
	for i := range s.members {
		switch name := s.members[i].name; {
		case bytes.Equal(name, key):
			return i
		case folded < 0 && bytes.EqualFold(name, key):
			folded = i
		}
	}
	return folded
}

// shapes makes the shapes for a JSON body, or for JSON inside the source in.
type shapes struct {
	known map[reflect.Type]*shape
	in    string
}

// partShapeOf returns the shape of a t that is sent as JSON in a query or a form.
func partShapeOf(t reflect.Type, in string) *shape {
	all := shapes{map[reflect.Type]*shape{}, in}
	top := all.of(t)
	for _, s := range all.known {
		s.settle()
	}
	return top
}

// shapeOf returns the shape of t, and the most memory that one JSON value can take
// anywhere inside a t, apart from its text.
func shapeOf(t reflect.Type) (top *shape, dearest int64) {
	all := shapes{known: map[reflect.Type]*shape{}}
	top = all.of(t)
	for _, s := range all.known {
		s.settle()
	}
	var slot, content int64
	growth := int64(1)
	for _, s := range all.known {
		switch s.kind {
		case reflect.Slice:
			slot = max(slot, block(s.elem.size))
		case reflect.Map:
			slot = max(slot, mapCost(1, s.key.size, s.elem.size)+block(s.key.size)+block(s.elem.size))
		case reflect.Interface:
			slot = max(slot, mapCost(1, anySize, anySize))
		default:
		}
		if s.custom && (s.elem != nil || s.wrapped != nil || s.members != nil) {
			growth = appendFactor
		}
		content = max(content, s.pointees+s.extra)
	}
	return top, growth*slot + content + anySize
}

func (all shapes) of(t reflect.Type) *shape {
	if s := all.known[t]; s != nil {
		return s
	}
	s := &shape{size: int64(t.Size())}
	all.known[t] = s
	for t.Kind() == reflect.Pointer && t.Elem() != t {
		t = t.Elem()
		s.pointees += block(int64(t.Size()))
	}
	s.t, s.kind, s.custom = t, t.Kind(), jsonx.HasUnmarshaler(t)
	s.streams = jsonx.Streams(t)
	if inner := tags.Optional(t); inner != nil {
		s.custom, s.optional = false, all.of(inner)
		return s
	}
	switch s.kind {
	case reflect.Map:
		s.key, s.elem = all.of(t.Key()), all.of(t.Elem())
	case reflect.Slice:
		s.elem, s.empty = all.of(t.Elem()), reflect.MakeSlice(t, 0, 0)
	case reflect.Array:
		s.elem = all.of(t.Elem())
	case reflect.Struct:
		for _, f := range jsonx.Fields(t) {
			if m, ok := all.member(f); ok {
				s.members = append(s.members, m)
			}
		}
		if inner := wrappedType(t); s.custom && inner != nil {
			s.wrapped = all.of(inner)
		}
	default:
	}
	return s
}

// member reports false for a field that is kept from the query or the form that the JSON lies in.
func (all shapes) member(f jsonx.Field) (member, bool) {
	sf := reflect.StructField{Tag: f.Tag}
	m := member{Field: f, name: []byte(f.Name), required: tags.Required(sf), layout: f.Tag.Get("layout")}
	if key, tag := tags.Nested(sf, all.in); all.in != "" && key != "" && key != JSON {
		if tag == "-" {
			return m, false
		}
		source, _ := newSource(key, tag, f.Name) // the model reports a wrong tag
		m.required = m.required || source.Required
		if !tagged(sf, JSON) {
			m.name = []byte(source.key)
		}
	}
	m.shape = all.of(f.Type)
	return m, true
}

// wrappedType returns the type of the only field of t that is not a flag, or nil.
func wrappedType(t reflect.Type) reflect.Type {
	fields := slices.DeleteFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return f.Type.Kind() == reflect.Bool })
	if len(fields) != 1 || tagged(fields[0], JSON) {
		return nil
	}
	return fields[0].Type
}

// settle works out what depends on a struct's members, once they all have their shapes.
func (s *shape) settle() {
	if s.settled || s.kind != reflect.Struct {
		return
	}
	s.settled = true
	presets, flat := false, true
	embedded := map[reflect.Type]bool{}
	for i := range s.members {
		m := &s.members[i]
		m.preset = newPreset(m.Tag, m.Type, m.shape)
		if m.preset != nil {
			s.extra += m.preset.cost
		} else if m.Type.Kind() == reflect.Struct && !m.custom {
			m.settle()
			m.nested = m.presets
			s.extra += m.extra
		}
		presets = presets || m.preset != nil || m.nested
		flat = flat && m.pointees == 0 && m.elem == nil && m.members == nil && m.wrapped == nil &&
			m.optional == nil && m.kind != reflect.Interface
		for depth := 1; depth < len(m.Index); depth++ {
			if t := s.t.FieldByIndex(m.Index[:depth]).Type; t.Kind() == reflect.Pointer && !embedded[t] {
				embedded[t] = true
				s.extra += block(int64(t.Elem().Size()))
			}
		}
	}
	s.presets, s.flat = presets, flat
}
