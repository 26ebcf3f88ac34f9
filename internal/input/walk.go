package input

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// A walker decodes valid JSON in one pass, and goes on after a fault so that all
// are found. It steps through objects and arrays itself, to know where it is and to
// make each at its final size. It leaves every doubt about a value to encoding/json.
type walker struct {
	cursor
	strict bool
	path   []step
	layout string // of the field that is being read
	flaws  []flaw
	err    error // not the client's fault
}

// A step is a key, or else an index.
type step struct {
	key   []byte
	index int
}

// fault notes that the value here is no t.
func (w *walker) fault(t reflect.Type, detail string) { w.note(ruleType, t, detail) }

func (w *walker) note(rule string, t reflect.Type, detail string) {
	var name strings.Builder
	for _, s := range w.path {
		if s.index >= 0 {
			fmt.Fprintf(&name, "[%d]", s.index)
		} else {
			name.WriteString("." + text.CutKey(s.key))
		}
	}
	w.flaws = append(w.flaws, flaw{strings.TrimPrefix(name.String(), "."), rule, t, detail})
}

// each calls visit at each of the n members or items of the value just opened, with the
// path set, and then closes it.
func (w *walker) each(n int, isObject bool, visit func(step)) {
	for i := range n {
		s := step{index: i}
		if isObject {
			s = step{key: w.key(), index: -1}
		}
		if len(w.flaws) >= maxFaults {
			w.skip()
			continue
		}
		w.path = append(w.path, s)
		visit(s)
		w.path = w.path[:len(w.path)-1]
	}
	w.close()
}

func (w *walker) value(v reflect.Value, s *shape, quoted bool) {
	first := w.peek()
	switch {
	case s.optional != nil:
		w.optional(v, s)
		return
	case s.t == fileType.Elem() && first != 'n':
		w.skip()
		w.fault(fileType, "must be a file, which only a multipart form can hold")
		return
	}
	if s.kind == reflect.Interface && s.t.NumMethod() == 0 && first != 'n' {
		w.untyped(reach(v, s))
		return
	}
	if opens := s.opens(first); !opens || s.custom {
		if opens && v.Kind() == reflect.Struct {
			w.complete(v, s, nil) // its UnmarshalJSON finds the defaults in place
		}
		w.leaf(v, s, quoted)
		if len(w.path) == 0 && first == 'n' && v.Kind() == reflect.Struct && !s.custom {
			w.complete(v, s, nil)
		}
		return
	}
	v = reach(v, s)
	switch s.kind {
	case reflect.Struct:
		w.object(v, s)
	case reflect.Map:
		w.mapping(v, s)
	default:
		w.list(v, s)
	}
}

// optional fills an Optional as its Value would be filled, with the same defaults and faults.
func (w *walker) optional(v reflect.Value, s *shape) {
	value, sent := tags.OptionalFields(reach(v, s))
	if w.peek() == 'n' && !tags.Nullable(value.Type()) {
		w.skip()
		w.note(ruleRequired, value.Type(), "must not be null")
		return
	}
	sent.SetBool(true)
	w.value(value, s.optional, false)
}

// reach returns what the pointers of v lead to, and makes those that are nil.
func reach(v reflect.Value, s *shape) reflect.Value {
	for v.Kind() != s.kind {
		v = allocate(v)
	}
	return v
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
func (w *walker) complete(v reflect.Value, s *shape, sent []int) {
	if !s.presets {
		return
	}
	for i := range s.members {
		m := &s.members[i]
		if m.preset == nil && !m.nested || slices.Contains(sent, i) {
			continue
		}
		switch dst := field(v, m.Index); {
		case !dst.IsValid():
		case m.nested:
			w.complete(dst, m.shape, nil)
		case dst.IsZero(): // else an earlier key of the same name has filled it
			w.err = cmp.Or(w.err, m.preset.set(dst))
		}
	}
}

func (w *walker) object(v reflect.Value, s *shape) {
	sent := make([]int, 0, 32)
	i := -1
	w.each(w.open(), true, func(at step) {
		i = s.find(at.key, i+1)
		var dst reflect.Value
		if i >= 0 {
			dst = field(v, s.members[i].Index)
		}
		if !dst.CanSet() {
			w.skip()
			if w.strict || i >= 0 {
				w.fault(nil, "is not a known field")
			}
			return
		}
		// null is a value only for a field that can hold it.
		if s.presets && (nilable(dst) || w.peek() != 'n') && !slices.Contains(sent, i) {
			sent = append(sent, i)
		}
		w.layout = s.members[i].layout
		w.value(dst, s.members[i].shape, s.members[i].Quoted)
	})
	w.complete(v, s, sent)
}

func nilable(v reflect.Value) bool {
	k := v.Kind()
	return k == reflect.Pointer || k == reflect.Slice || k == reflect.Map || k == reflect.Interface
}

func (w *walker) mapping(v reflect.Value, s *shape) {
	n := w.open()
	if v.IsNil() {
		v.Set(reflect.MakeMapWithSize(s.t, n))
	}
	if n == 0 {
		w.close()
		return
	}
	key, item := reflect.New(s.t.Key()).Elem(), reflect.New(s.t.Elem()).Elem()
	w.each(n, true, func(at step) {
		key.SetZero()
		item.SetZero()
		w.value(item, s.elem, false)
		if setKey(key, s.key, at.key) {
			v.SetMapIndex(key, item)
		} else {
			w.fault(key.Type(), "is not a valid key")
		}
	})
}

// setKey stores the key of a map as encoding/json does, and reports whether it is valid.
func setKey(key reflect.Value, s *shape, name []byte) bool {
	switch target := key.Addr().Interface().(type) {
	case json.Unmarshaler:
	case encoding.TextUnmarshaler:
		return target.UnmarshalText(name) == nil
	default:
		if key.Kind() == reflect.String && !s.custom {
			key.SetString(string(name))
			return true
		}
		if !s.custom && setInteger(key, name) {
			return true
		}
	}
	// Any other key is read from a map of its own.
	single, _ := json.Marshal(map[string]bool{string(name): true})
	holder := reflect.New(reflect.MapOf(key.Type(), reflect.TypeFor[bool]()))
	if json.Unmarshal(single, holder.Interface()) != nil {
		return false
	}
	key.Set(holder.Elem().MapKeys()[0])
	return true
}

func (w *walker) list(v reflect.Value, s *shape) {
	n := w.open()
	switch {
	case s.kind == reflect.Array:
		v.SetZero()
	case n == 0:
		v.Set(s.empty)
	default:
		v.SetLen(0) // after a repeated key, encoding/json fills the old items again
		v.Grow(n)
		v.SetLen(n)
	}
	w.each(n, false, func(at step) {
		if at.index < v.Len() {
			w.value(v.Index(at.index), s.elem, false)
		} else {
			w.skip()
		}
	})
	if n > v.Len() {
		w.fault(s.t, fmt.Sprintf("must have at most %d items", v.Len()))
	}
}

// untyped fills v, an empty interface.
func (w *walker) untyped(v reflect.Value) {
	fits := true
	v.Set(reflect.ValueOf(w.anything(&fits)))
	if !fits {
		w.fault(v.Type(), "holds too large a number")
	}
}

// anything returns the next value as encoding/json gives it to an empty interface.
func (w *walker) anything(fits *bool) any {
	switch first := w.peek(); first {
	case '{':
		n := w.open()
		object := make(map[string]any, n)
		for range n {
			key := string(w.key())
			object[key] = w.anything(fits)
		}
		w.close()
		return object
	case '[':
		list := make([]any, w.open())
		for i := range list {
			list[i] = w.anything(fits)
		}
		w.close()
		return list
	case '"':
		return string(unquote(w.skip()))
	case 't', 'f':
		w.skip()
		return first == 't'
	case 'n':
		w.skip()
		return nil
	}
	if !*fits {
		w.skip()
		return 0.0
	}
	number, err := strconv.ParseFloat(string(w.skip()), 64)
	*fits = err == nil
	return number
}
