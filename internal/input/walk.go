package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/kernel"
)

// A walker decodes valid JSON in one pass, and goes on after a fault so that all
// are found. It steps through objects and arrays itself, to know where it is, and
// leaves what the other values mean to encoding/json.
type walker struct {
	data   []byte
	pos    int
	strict bool
	path   []step
	fields map[reflect.Type][]jsonx.Field
	faults []kernel.Fault
	err    error // not the client's fault
}

// A step is a key, or else an index.
type step struct {
	key   []byte
	index int
}

func (w *walker) fault(detail string) {
	var name strings.Builder
	for _, s := range w.path {
		if s.index >= 0 {
			fmt.Fprintf(&name, "[%d]", s.index)
		} else {
			fmt.Fprintf(&name, ".%.100s", s.key)
		}
	}
	w.faults = append(w.faults, kernel.Fault{Name: strings.TrimPrefix(name.String(), "."), Detail: detail})
}

// peek returns the first byte of the next token.
func (w *walker) peek() byte {
	for ; ; w.pos++ {
		if c := w.data[w.pos]; c > ' ' && c != ',' && c != ':' {
			return c
		}
	}
}

// skip passes over the next value, and returns it.
func (w *walker) skip() []byte {
	w.peek()
	start := w.pos
	for depth := 0; ; {
		switch w.peek() {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case '"':
			for w.pos++; w.data[w.pos] != '"'; w.pos++ {
				if w.data[w.pos] == '\\' {
					w.pos++
				}
			}
		default:
			for w.pos+1 < len(w.data) && strings.IndexByte(" \t\r\n,]}", w.data[w.pos+1]) < 0 {
				w.pos++
			}
		}
		if w.pos++; depth == 0 {
			return w.data[start:w.pos]
		}
	}
}

// each calls visit at every member or item of the next value, with the path set.
func (w *walker) each(visit func(step)) {
	isObject := w.peek() == '{'
	w.pos++
	for i := 0; w.peek() != '}' && w.peek() != ']'; i++ {
		s := step{index: i}
		if isObject {
			s = step{key: unquote(w.skip()), index: -1}
		}
		if len(w.faults) >= maxFaults {
			w.skip()
			continue
		}
		w.path = append(w.path, s)
		visit(s)
		w.path = w.path[:len(w.path)-1]
	}
	w.pos++
}

func unquote(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	var s string
	_ = json.Unmarshal(raw, &s) // the document is valid
	return []byte(s)
}

func (w *walker) value(v reflect.Value, quoted bool) {
	t := v.Type()
	for t.Kind() == reflect.Pointer && t.Elem() != t {
		t = t.Elem()
	}
	first := w.peek()
	opens := first == '{' && (t.Kind() == reflect.Struct || t.Kind() == reflect.Map) ||
		first == '[' && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array)
	if !opens || jsonx.HasUnmarshaler(t) {
		if opens && v.Kind() == reflect.Struct {
			w.complete(v, nil) // its UnmarshalJSON finds the defaults in place
		}
		if w.leaf(v, t, quoted); len(w.path) == 0 && first == 'n' && w.holdsDefaults(t) {
			w.complete(v, nil)
		}
		return
	}
	for v.Type() != t {
		v = allocate(v)
	}
	switch t.Kind() {
	case reflect.Struct:
		w.object(v)
	case reflect.Map:
		w.mapping(v)
	default:
		w.list(v)
	}
}

func (w *walker) fieldsOf(t reflect.Type) []jsonx.Field {
	if _, known := w.fields[t]; !known {
		w.fields[t] = jsonx.Fields(t)
	}
	return w.fields[t]
}

// field returns a field of the struct v, and makes the embedded pointers on the
// way to it. The result is invalid if one of those is unexported.
func field(v reflect.Value, index []int) reflect.Value {
	for _, i := range index {
		if v.Kind() == reflect.Pointer && v.IsNil() && !v.CanSet() {
			return reflect.Value{}
		}
		v = allocate(v).Field(i)
	}
	return v
}

// complete gives their defaults to the fields of the struct v that were not sent.
func (w *walker) complete(v reflect.Value, sent []int) {
	for i, f := range w.fieldsOf(v.Type()) {
		if slices.Contains(sent, i) {
			continue
		}
		_, hasDefault := f.Tag.Lookup("default")
		if !hasDefault && !w.holdsDefaults(f.Type) {
			continue
		}
		switch dst := field(v, f.Index); {
		case !dst.IsValid():
		case !hasDefault:
			w.complete(dst, nil)
		case dst.IsZero(): // else an earlier key of the same name has filled it
			w.err = errors.Join(w.err, setTagDefault(f.Tag, dst))
		}
	}
}

func (w *walker) holdsDefaults(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !jsonx.HasUnmarshaler(t) && slices.ContainsFunc(w.fieldsOf(t), func(f jsonx.Field) bool {
		_, hasDefault := f.Tag.Lookup("default")
		return hasDefault || w.holdsDefaults(f.Type)
	})
}

func (w *walker) object(v reflect.Value) {
	fields := w.fieldsOf(v.Type())
	sent := make([]int, 0, 16)
	w.each(func(s step) {
		i := slices.IndexFunc(fields, func(f jsonx.Field) bool { return f.Name == string(s.key) })
		if i < 0 {
			i = slices.IndexFunc(fields, func(f jsonx.Field) bool { return strings.EqualFold(f.Name, string(s.key)) })
		}
		var dst reflect.Value
		if i >= 0 {
			dst = field(v, fields[i].Index)
		}
		if !dst.CanSet() {
			if w.skip(); w.strict || i >= 0 {
				w.fault("is not a known field")
			}
			return
		}
		// null is a value only for a field that can hold it.
		nilable := slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, dst.Kind())
		if (nilable || w.peek() != 'n') && !slices.Contains(sent, i) {
			sent = append(sent, i)
		}
		w.value(dst, fields[i].Quoted)
	})
	w.complete(v, sent)
}

func (w *walker) mapping(v reflect.Value) {
	t := v.Type()
	if v.IsNil() {
		v.Set(reflect.MakeMap(t))
	}
	keys := reflect.MapOf(t.Key(), reflect.TypeFor[bool]())
	w.each(func(s step) {
		item := reflect.New(t.Elem()).Elem()
		w.value(item, false)
		if t.Key() == reflect.TypeFor[string]() {
			v.SetMapIndex(reflect.ValueOf(string(s.key)), item)
			return
		}
		// Any other key is read as encoding/json reads it, from a map of its own.
		single, _ := json.Marshal(map[string]bool{string(s.key): true})
		holder := reflect.New(keys)
		if json.Unmarshal(single, holder.Interface()) != nil {
			w.fault("is not a valid key")
			return
		}
		v.SetMapIndex(holder.Elem().MapKeys()[0], item)
	})
}

func (w *walker) list(v reflect.Value) {
	if v.Kind() == reflect.Slice {
		v.SetLen(0) // after a repeated key, encoding/json fills the old items again
	} else {
		v.SetZero()
	}
	surplus := false
	w.each(func(s step) {
		if v.Kind() == reflect.Slice {
			v.Grow(1)
			v.SetLen(s.index + 1)
		}
		if surplus = s.index >= v.Len(); surplus {
			w.skip()
		} else {
			w.value(v.Index(s.index), false)
		}
	})
	if v.Kind() == reflect.Slice && v.Len() == 0 {
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	}
	if surplus {
		w.fault(fmt.Sprintf("must have at most %d items", v.Len()))
	}
}
