package kernel

import (
	"net/netip"
	"sync"
	"sync/atomic"
)

// A requestState holds the parts of a Request that several goroutines may use. The simplest
// requests have none of them, so it is made on first use.
type requestState struct {
	parent   *Request                 // never changes
	settings atomic.Pointer[settings] // nil until one is set; a change replaces the whole

	mu      sync.Mutex   // guards the fields below
	attrs   []attribute  // a request has few, and a map is three times the size of all this
	cleanup *cleanup     // the last that was added
	first   [2]attribute // backs attrs
}

// A cleanup is one call of [Request.Cleanup].
type cleanup struct {
	fn      func()
	earlier *cleanup
}

type attribute struct {
	key   string
	value any
}

// settings is what listeners have settled about a request. A sub-request inherits all but the format.
type settings struct {
	clientIP netip.Addr
	scheme   string
	locale   string
	format   string
}

// lock returns r's state, locked.
func (r *Request) lock() *requestState {
	if r.state.Load() == nil {
		fresh := &requestState{}
		fresh.attrs = fresh.first[:0]
		r.state.CompareAndSwap(nil, fresh)
	}
	s := r.state.Load()
	s.mu.Lock()
	return s
}

// settings returns a copy of r's settings.
func (r *Request) settings() settings {
	if s := r.state.Load(); s != nil && s.settings.Load() != nil {
		return *s.settings.Load()
	}
	return settings{}
}

// changeSettings replaces r's settings by a copy that change has edited.
func (r *Request) changeSettings(change func(*settings)) {
	s := r.lock()
	defer s.mu.Unlock()
	edited := r.settings()
	change(&edited)
	s.settings.Store(&edited)
}

func (s *requestState) get(key string) (any, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, a := range s.attrs {
		if a.key == key {
			return a.value, true
		}
	}
	return nil, false
}
