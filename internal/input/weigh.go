package input

import "reflect"

const (
	anySize   = 16 // of an interface, and of a string's header
	sliceSize = 24
	// appendFactor is what a slice takes for each byte that it holds, if it grows item
	// by item. That is how an UnmarshalJSON method is taken to fill one.
	appendFactor = 5
)

// weigh returns about how much memory the document at c takes once it is decoded into
// a value of shape s. It makes none of those values, and stops counting past most.
func weigh(c cursor, s *shape, most int64) int64 {
	w := scales{cursor: c, most: most}
	w.value(s, 1)
	return w.sum
}

type scales struct {
	cursor
	sum, most int64
}

// value adds the next value. Its slices count growth times.
func (w *scales) value(s *shape, growth int64) {
	first := w.peek()
	if first == 'n' || w.sum > w.most {
		w.skip()
		return
	}
	w.sum += s.pointees
	if s.optional != nil {
		w.value(s.optional, growth)
		return
	}
	// What a type does that decodes itself is unknown; its own layout is the best guess.
	if s.custom {
		growth = appendFactor
	}
	switch inner := s.wrapped; {
	case inner != nil && (inner.opens(first) || inner.kind == reflect.Interface):
		w.sum += inner.pointees
		w.content(inner, first, growth)
	default:
		w.content(s, first, growth)
	}
}

func (w *scales) content(s *shape, first byte, growth int64) {
	switch {
	case s.kind == reflect.Interface:
		w.anything(growth)
	case !s.opens(first) || s.custom && s.kind == reflect.Slice && s.elem.kind == reflect.Uint8:
		if raw := w.skip(); first == '"' || s.custom || s.kind == reflect.String {
			w.text(raw)
		}
	case s.kind == reflect.Struct:
		w.object(s, growth)
	default:
		n := w.open()
		switch {
		case s.kind == reflect.Map && n > 0:
			// Each entry is decoded beside the map, and then copied in.
			w.sum += mapCost(int64(n), s.key.size, s.elem.size) + block(s.key.size) + block(s.elem.size)
		case s.kind == reflect.Map:
			w.sum += mapCost(0, 0, 0)
		case s.kind == reflect.Slice:
			w.sum += growth * block(int64(n)*s.elem.size)
		}
		for range n {
			if s.kind == reflect.Map {
				w.text(w.skip())
			}
			w.value(s.elem, growth)
		}
		w.close()
	}
}

func (w *scales) text(raw []byte) { w.sum += block(int64(max(len(raw)-len(`""`), 0))) }

func (w *scales) object(s *shape, growth int64) {
	w.sum += s.extra
	if s.flat {
		w.sum += int64(len(w.skip()))
		return
	}
	i := -1
	for range w.open() {
		i = s.find(w.key(), i+1)
		if i < 0 {
			w.skip()
		} else {
			w.value(s.members[i].shape, growth)
		}
	}
	w.close()
}

func (w *scales) anything(growth int64) {
	switch w.peek() {
	case '{':
		n := w.open()
		w.sum += mapCost(int64(n), anySize, anySize)
		for range n {
			w.text(w.skip())
			w.anything(growth)
		}
		w.close()
	case '[':
		n := w.open()
		w.sum += sliceSize + growth*block(int64(n)*anySize)
		for range n {
			w.anything(growth)
		}
		w.close()
	case '"':
		w.sum += anySize
		w.text(w.skip())
	case 't', 'f', 'n':
		w.skip()
	default:
		w.sum += 8
		w.skip()
	}
}
