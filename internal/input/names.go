package input

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/jsonx"
)

// clientName turns a Go path such as Items[1].Qty into the client's items[1].qty,
// and says where the client put it, or should have.
func (c *binding) clientName(goPath string) (in, name string) {
	if c.spec.Type.Kind() != reflect.Struct {
		return inBody, strings.TrimPrefix(jsonPath(c.spec.Type, goPath), ".")
	}
	t, rest := c.spec.Type, goPath
	var index []int
	for t.Kind() == reflect.Struct && rest != "" {
		var step string
		step, rest = nextName(rest)
		sf, ok := t.FieldByName(step)
		if !ok {
			break
		}
		t, index = deref(sf.Type), append(index, sf.Index...)
		for i := range c.spec.Fields {
			if f := &c.spec.Fields[i]; slices.Equal(f.Index, index) {
				source := c.sourceOf(i)
				if source.In == JSON {
					return inBody, source.Name + jsonPath(f.Type, rest)
				}
				return source.In, strings.TrimSuffix(source.Name, "[]") + source.model.keyPath(rest)
			}
		}
	}
	return inBody, ""
}

// sourceOf returns the source that filled field i, else the likeliest one.
func (c *binding) sourceOf(i int) *Source {
	f := &c.spec.Fields[i]
	switch {
	case c.origin[i] != nil:
		return c.origin[i]
	case c.json != nil && f.source(JSON) != nil:
		return f.source(JSON)
	case c.form != nil && f.source(Form) != nil:
		return f.source(Form)
	}
	return &f.Sources[0]
}

func nextName(path string) (name, rest string) {
	path = strings.TrimPrefix(path, ".")
	if end := strings.IndexAny(path, ".["); end >= 0 {
		return path[:end], path[end:]
	}
	return path, ""
}

// cutBracket takes the [key] off the front of a Go path. The key may hold a "]" itself.
func cutBracket(path string) (key, rest string, ok bool) {
	path = strings.TrimPrefix(path, "[")
	for i := range len(path) {
		if path[i] == ']' && (i+1 == len(path) || path[i+1] == '.' || path[i+1] == '[') {
			return path[:i], path[i+1:], true
		}
	}
	return "", "", false
}

// keyPath translates the rest of a Go path, inside a value of a query or a form.
func (m *model) keyPath(path string) string {
	if m == nil { // an attribute has no other names than Go's
		return path
	}
	out := ""
	for path != "" && m.class != single && m.class != upload {
		if m.class == record {
			f, rest := m.fieldAt(path)
			if f == nil {
				break
			}
			out, path, m = out+"."+f.Sources[0].key, rest, f.Sources[0].model
			continue
		}
		key, rest, ok := cutBracket(path)
		switch {
		case !ok:
			return out
		case m.class == list || m.class == untyped && isIndex(key):
			out += "[" + key + "]"
		default:
			out += "." + text.CutKey(key)
		}
		path, m = rest, cmp.Or(m.elem, m)
	}
	return out
}

// fieldAt returns the member that a Go path begins with, through embedded structs, and the rest of the path.
func (m *model) fieldAt(path string) (*Field, string) {
	var index []int
	for t := m.t; t.Kind() == reflect.Struct && path != ""; {
		var name string
		name, path = nextName(path)
		sf, ok := t.FieldByName(name)
		if !ok {
			break
		}
		t, index = deref(sf.Type), append(index, sf.Index...)
		if i := slices.IndexFunc(m.members, func(f Field) bool { return slices.Equal(f.Index, index) }); i >= 0 {
			return &m.members[i], path
		}
	}
	return nil, ""
}

// jsonPath translates the rest of a Go path, inside a value of type t.
func jsonPath(t reflect.Type, path string) string {
	out := ""
	for path != "" {
		for t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if inner := tags.Optional(t); inner != nil {
			t = inner
			continue
		}
		switch t.Kind() {
		case reflect.Slice, reflect.Array, reflect.Map:
			key, rest, ok := cutBracket(path)
			if !ok {
				return out
			}
			if t.Kind() == reflect.Map {
				out += "." + text.CutKey(key)
			} else {
				out += "[" + key + "]"
			}
			t, path = t.Elem(), rest
		case reflect.Struct:
			var step string
			step, path = nextName(path)
			sf, ok := t.FieldByName(step)
			if !ok {
				return out
			}
			// An embedded struct is not among the fields, and adds no name.
			for _, f := range jsonx.Fields(t) {
				if slices.Equal(f.Index, sf.Index) {
					out += "." + f.Name
				}
			}
			t = sf.Type
		default:
			return out
		}
	}
	return out
}
