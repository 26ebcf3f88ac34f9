package event

import "math/bits"

// A table maps events to their listeners and never changes. It uses open
// addressing with a hash that each key brings along, which is quicker than a map.
type table struct {
	all   []*entry // in the order of calling
	slots []slot   // a power of two, at most an eighth full
}

type slot struct {
	id        *identity
	listeners []*entry
}

func newTable(all []*entry) *table {
	byEvent := map[*identity][]*entry{}
	for _, l := range all {
		byEvent[l.id] = append(byEvent[l.id], l)
	}
	t := &table{all: all, slots: make([]slot, 8<<bits.Len(uint(len(byEvent))))}
	for id, listeners := range byEvent {
		*t.slot(id) = slot{id, listeners}
	}
	return t
}

// slot returns the slot of id, or the empty one where it belongs.
func (t *table) slot(id *identity) *slot {
	mask := uint32(len(t.slots) - 1)
	for i := id.hash; ; i++ {
		if s := &t.slots[i&mask]; s.id == id || s.id == nil {
			return s
		}
	}
}

func (t *table) find(id *identity) []*entry {
	if t == nil {
		return nil
	}
	return t.slot(id).listeners
}

func (t *table) entries() []*entry {
	if t == nil {
		return nil
	}
	return t.all
}
