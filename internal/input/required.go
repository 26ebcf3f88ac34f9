package input

import (
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// demand passes over the next value, and notes each required field that it lacks. That is a pass
// of its own, so that it holds whichever decoder has filled the value. The members named in
// excused have come from another source.
func (w *walker) demand(s *shape, excused []string) {
	for s.optional != nil {
		s = s.optional
	}
	if s.wrapped != nil && s.wrapped.opens(w.peek()) && !slices.ContainsFunc(s.members, member.isRequired) {
		s = s.wrapped
	}
	switch first := w.peek(); {
	case first == 'n' && s.kind == reflect.Struct && s.pointees == 0:
		w.skip()
		w.lacking(s, nil, excused)
	case !s.opens(first):
		w.skip()
	case s.kind == reflect.Struct:
		w.demandMembers(s, excused)
	default:
		w.each(w.open(), first == '{', func(step) { w.demand(s.elem, nil) })
	}
}

func (m member) isRequired() bool { return m.required }

func (w *walker) demandMembers(s *shape, excused []string) {
	sent := make([]int, 0, 32)
	i := -1
	w.each(w.open(), true, func(at step) {
		i = s.find(at.key, i+1)
		switch {
		case i < 0 || w.peek() == 'n' && !s.members[i].judgesNull():
			w.skip()
			return
		case w.peek() == 'n' || slices.Contains(excused, s.members[i].Name):
			w.skip()
		default:
			w.demand(s.members[i].shape, nil)
		}
		if !slices.Contains(sent, i) {
			sent = append(sent, i)
		}
	})
	w.lacking(s, sent, excused)
}

// judgesNull reports whether null is a value for s, or a fault of its own. To others it is as if nothing was sent.
func (s *shape) judgesNull() bool {
	return s.pointees > 0 || s.optional != nil || s.custom && s.t != timeType ||
		s.kind == reflect.Slice || s.kind == reflect.Map || s.kind == reflect.Interface
}

// lacking notes the required members of s that were not sent. A struct that was left out lacks all of its own.
func (w *walker) lacking(s *shape, sent []int, excused []string) {
	for i := range s.members {
		m := &s.members[i]
		inner := m.members != nil && m.pointees == 0 && m.preset == nil && !m.custom && len(w.path) < maxDepth
		if !m.required && !inner || len(w.flaws) >= maxFaults || slices.Contains(sent, i) || slices.Contains(excused, m.Name) {
			continue
		}
		w.path = append(w.path, step{key: m.name, index: -1})
		if m.required {
			w.note(ruleRequired, m.Type, "is required")
		} else {
			w.lacking(m.shape, nil, nil)
		}
		w.path = w.path[:len(w.path)-1]
	}
}

// demand notes the required fields that the JSON body lacks.
func (c *binding) demand() error {
	sizes, err := scan(c.json)
	if err != nil {
		return err
	}
	w := walker{cursor: cursor{data: c.json, sizes: sizes}}
	w.demand(c.spec.demands, c.excused)
	for _, f := range w.flaws {
		c.refuse(inBody, f)
	}
	return c.err
}

// hasRequired reports whether JSON for a t may lack a required field.
func hasRequired(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return hasRequired(t.Elem(), seen)
	case reflect.Struct:
		if inner := wrappedType(t); inner != nil && hasRequired(inner, seen) {
			return true
		}
		return slices.ContainsFunc(jsonx.Fields(t), func(f jsonx.Field) bool {
			return tags.Required(reflect.StructField{Tag: f.Tag}) || hasRequired(f.Type, seen)
		})
	default:
		return false
	}
}
