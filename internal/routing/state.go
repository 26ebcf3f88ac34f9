package routing

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/kernel"
)

// A State is the part of a request's state that this package owns: the way by which the
// request entered the App, and the route that it matched. The request's scope embeds it,
// and so implements kernel.Scope.
type State struct {
	entry *entry
	match
}

// An entry is a way into a Router. A sub-request has that of the request which entered the Router.
type entry struct {
	router *Router
	mount  *Mount   // nil if it came through none
	prefix string   // what a proxy has stripped from the path
	routed *url.URL // nil, unless the route's middleware has stripped a prefix from it

	// A sub-request that middleware has left behind must not read the requests that led to it, as a hook
	// may be giving them a new context. So it takes what it needs of them as it begins.
	mainContext context.Context
	asked       string   // the RequestURI of the request that entered
	enteredURL  *url.URL // its URL, as routed
}

func (st *State) state() *State { return st }

// stateOf returns an empty State for a request that no App has seen.
func stateOf(r *kernel.Request) *State {
	if scope, ok := r.Scope().(interface{ state() *State }); ok {
		return scope.state()
	}
	if r.IsMain() {
		return &State{entry: &entry{}}
	}
	return &State{entry: subEntry(r, stateOf(r.Parent()).entry.router)}
}

// Enter makes st the state of r in the Router.
func (rt *Router) Enter(st *State, r *kernel.Request) {
	st.match = match{}
	if !r.IsMain() {
		st.entry = subEntry(r, rt)
		return
	}
	st.entry = &rt.direct
	if m := mountOf(r.Request, rt); m != nil {
		st.entry = &entry{router: rt, mount: m}
	}
}

// subEntry finds the request that entered rt and led to r. That is another than r.Main()
// after a mounted App has forwarded to an outer one.
func subEntry(r *kernel.Request, rt *Router) *entry {
	if parent := r.Parent(); !parent.IsMain() && stateOf(parent).entry.router == rt {
		inherited := *stateOf(parent).entry
		inherited.routed = nil
		return &inherited
	}
	main := r.Main()
	for stateOf(main).entry.router != rt {
		m := MountOf(main)
		if m == nil {
			main = r.Main()
			break
		}
		main = m.From.Main()
	}
	return &entry{
		router: rt, mount: MountOf(main), prefix: stateOf(main).entry.prefix,
		mainContext: MainContext(r.Parent()), asked: main.RequestURI, enteredURL: routedURL(main),
	}
}

// MainContext returns the context of r.Main() as it was when r began.
func MainContext(r *kernel.Request) context.Context {
	if r.IsMain() {
		return r.Context()
	}
	return stateOf(r).entry.mainContext
}

// Index returns the index of the route that matched in the Router's table, or -1.
func (st *State) Index() int {
	if st.endpoint == nil {
		return -1
	}
	return st.endpoint.index
}

// PathValue implements kernel.Scope.
func (st *State) PathValue(name string) (string, bool) {
	if i := slices.Index(st.PathNames(), name); i >= 0 {
		return st.values[i].Value, true
	}
	return "", false
}

// PathNames implements kernel.Scope.
func (st *State) PathNames() []string {
	if st.endpoint == nil {
		return nil
	}
	return st.endpoint.Names
}

// Meta implements kernel.Scope.
func (st *State) Meta(key string) any {
	if st.endpoint == nil {
		return nil
	}
	return st.endpoint.Meta[key]
}

// EndpointOf returns the route that r matched, or nil.
func EndpointOf(r *kernel.Request) *Endpoint { return stateOf(r).endpoint }

// Value returns the value of placeholder i of r's route.
func Value(r *kernel.Request, i int) string { return stateOf(r).values[i].Value }

// IsRest reports whether name is the catch-all of r's route.
func IsRest(r *kernel.Request, name string) bool {
	e := EndpointOf(r)
	return e != nil && e.CatchAll() == name
}

// Rest returns the decoded segments of the catch-all of r's route.
func Rest(r *kernel.Request) []string {
	e := EndpointOf(r)
	value := Value(r, e.PathCount-1)
	if value == "" {
		return nil
	}
	all, depth := Segments(routedURL(r)), e.depth()
	if len(all) > depth && (all[depth] != "" || len(all) > depth+1) {
		return all[depth:]
	}
	return strings.Split(value, "/") // the default
}
