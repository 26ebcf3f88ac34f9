package event

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// A Dispatcher holds listeners. It is safe for concurrent use.
type Dispatcher struct {
	parent  *Dispatcher
	table   atomic.Pointer[table]
	merged  atomic.Pointer[merged] // a child's view of its parent's table and its own
	changes atomic.Uint64
	heard   atomic.Uint64 // the bits of all events that may have listeners; most of a request's have none
	mu      sync.Mutex    // serializes writers; readers use the table
}

// An entry is one adding of a listener.
type entry struct {
	marked
	fn   any
	id   *identity
	sub  *Subscription
	info ListenerInfo
}

// NewDispatcher returns a dispatcher without listeners.
func NewDispatcher() *Dispatcher { return &Dispatcher{} }

// Child returns a dispatcher that calls d's listeners first, in their own
// order, and then its own. It sees later changes to d; d never sees the child's.
func (d *Dispatcher) Child() *Dispatcher {
	child := &Dispatcher{parent: d}
	child.heard.Store(math.MaxUint64) // it is not told what its parent hears
	return child
}

// On adds listeners. A dispatch that has begun does not call them.
func (d *Dispatcher) On(ls ...Listener) *Subscription {
	sub := &Subscription{d: d}
	added := make([]*entry, len(ls))
	for i, l := range ls {
		if l.id == nil {
			panic("event: zero Listener; make it with the Do method of a key")
		}
		added[i] = &entry{marked: l.marked, fn: l.fn, id: l.id, sub: sub, info: l.info()}
		d.heard.Or(l.id.bit)
	}
	d.update(func(all []*entry) []*entry {
		all = append(all, added...)
		slices.SortStableFunc(all, func(a, b *entry) int { return cmp.Compare(b.info.Priority, a.info.Priority) })
		return all
	})
	return sub
}

// Subscribe adds the listeners of s.
func (d *Dispatcher) Subscribe(s Subscriber) *Subscription { return d.On(s.Listeners()...) }

// Listeners lists the listeners of the named events, or of all events, sorted
// by event name and then in the order of calling.
func (d *Dispatcher) Listeners(names ...string) []ListenerInfo {
	var infos []ListenerInfo
	for _, l := range d.current().entries() {
		if len(names) == 0 || slices.Contains(names, l.id.name) {
			infos = append(infos, l.info)
		}
	}
	slices.SortStableFunc(infos, func(a, b ListenerInfo) int { return cmp.Compare(a.Event, b.Event) })
	return infos
}

// update replaces the table by one made from an edited copy of its entries.
func (d *Dispatcher) update(edit func([]*entry) []*entry) {
	d.mu.Lock()
	defer d.mu.Unlock()
	// One step on each side, so that no reader pairs a version with the wrong table.
	d.changes.Add(1)
	d.table.Store(newTable(edit(slices.Clone(d.table.Load().entries()))))
	d.changes.Add(1)
}

// Version returns a number that grows whenever listeners are added or removed. It is odd
// while that goes on. What was found out about the listeners at an even version holds for
// as long as Version returns it.
func (d *Dispatcher) Version() uint64 {
	if d.parent != nil {
		own, inherited := d.changes.Load(), d.parent.Version()
		return (own&^1 + inherited&^1) | (own|inherited)&1
	}
	return d.changes.Load()
}

func (d *Dispatcher) snapshot(id *identity) []*entry {
	if d.parent == nil {
		return d.table.Load().find(id)
	}
	return d.current().find(id)
}

func (d *Dispatcher) has(id *identity) bool { return len(d.snapshot(id)) > 0 }

// merged is the table that results from a parent's and a child's.
type merged struct{ inherited, own, both *table }

// current returns the listeners of d and its ancestors. The parent does not
// know its children, so a child notices changes here and can be dropped freely.
func (d *Dispatcher) current() *table {
	own := d.table.Load()
	if d.parent == nil {
		return own
	}
	inherited := d.parent.current()
	m := d.merged.Load()
	if m == nil || m.inherited != inherited || m.own != own {
		m = &merged{inherited, own, newTable(slices.Concat(inherited.entries(), own.entries()))}
		d.merged.Store(m)
	}
	return m.both
}

// A Subscription stands for the listeners that one call added.
type Subscription struct{ d *Dispatcher }

// Remove takes away the subscription's listeners: all, or those of the named
// events. A dispatch that has begun still calls them.
func (s *Subscription) Remove(names ...string) {
	s.d.update(func(all []*entry) []*entry {
		return slices.DeleteFunc(all, func(l *entry) bool {
			return l.sub == s && (len(names) == 0 || slices.Contains(names, l.id.name))
		})
	})
}
