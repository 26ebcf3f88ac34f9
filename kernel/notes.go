package kernel

import (
	"maps"
	"net/netip"
	"sync"
)

// notes is what the smallest requests never have, so it is made on first use.
type notes struct {
	parent *Request // never changes

	mu       sync.Mutex
	few      [2]attribute   // the first attributes, as a map is three times the size of all this
	many     map[string]any // the others
	facts    *facts         // nil until one is set
	cleanups []func()
}

// An attribute without a key is a free place.
type attribute struct {
	key   string
	value any
}

// facts is what a sub-request inherits.
type facts struct {
	clientIP netip.Addr
	scheme   string
	locale   string
	format   string // not inherited
}

// The caller of each of these methods holds the lock.

func (n *notes) get(key string) (any, bool) {
	for i := range n.few {
		if a := &n.few[i]; a.key == key && key != "" {
			return a.value, true
		}
	}
	v, ok := n.many[key]
	return v, ok
}

func (n *notes) set(key string, v any) {
	for i := range n.few {
		if a := &n.few[i]; key != "" && (a.key == key || a.key == "") {
			*a = attribute{key, v}
			return
		}
	}
	if n.many == nil {
		n.many = map[string]any{}
	}
	n.many[key] = v
}

func (n *notes) all() map[string]any {
	all := make(map[string]any, len(n.few)+len(n.many))
	maps.Copy(all, n.many)
	for _, a := range n.few {
		if a.key != "" {
			all[a.key] = a.value
		}
	}
	return all
}

// own returns the facts, to be changed.
func (n *notes) own() *facts {
	if n.facts == nil {
		n.facts = &facts{}
	}
	return n.facts
}
