// Package scope holds the framework's state for one request. The state of a main
// request shares one allocation with the kernel's.
package scope

import (
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/kernel"
)

// State is the kernel.Scope of every request that an App handles.
type State struct {
	Request *kernel.Request
	App     *App
	Match   router.Match
	Origin  *http.Request // as ServeHTTP got it, before any SetContext
	Body    *Body         // nil if the request has none

	more      atomic.Pointer[More]
	HooksRun  int16 // of the app's Before hooks
	Guarded   bool  // every Before hook has had its turn
	Failed    bool  // the response in the making answers an error
	Begun     bool  // a kernel has begun to handle it
	Unwatched bool  // no user code will see the response
	Returned  bool  // the controller's result is on its way to the views
}

// App is what the requests of one App share.
type App struct {
	Owner    any // the *core.App
	Kernel   *kernel.Kernel
	Routes   *route.Table
	FileTags sync.Map // the entity tags of embedded files
	Render   func(r *kernel.Request, res *kernel.Response, template string, data any) error
	// Value returns the service or the converter's result of a type.
	Value func(r *kernel.Request, t reflect.Type) (reflect.Value, error)
}

// More is what most requests never need.
type More struct {
	sync.Mutex
	Mount     *Mount
	Scratch   *jsonx.Scratch           // holds the body of an unwatched response
	Converted map[string]reflect.Value // by placeholder
	Values    map[any]*Future          // per-request services, by their declaration
	Private   atomic.Bool              // the page embeds a fragment that shared caches must not store
	Relayed   atomic.Bool              // the answer may be a sub-request's, with its Cache-Control
	Vary      []string                 // the headers that negotiation read
}

// A Future is a per-request service that is made, or being made.
type Future struct {
	Done  chan struct{}
	Value reflect.Value
	Err   error
}

// New returns the main request for r, and its state.
func New(w http.ResponseWriter, r *http.Request) (*kernel.Request, *State) {
	both := new(struct {
		request kernel.Request
		state   State
	})
	req, s := &both.request, &both.state
	req.Request = r
	req.SetWriter(w)
	req.SetScope(s)
	s.Request, s.Origin = req, r
	return req, s
}

// Of returns the state of r, which it makes if r did not come from New.
func Of(r *kernel.Request) *State {
	if s, ok := r.Scope().(*State); ok {
		return s
	}
	return attach(r)
}

func attach(r *kernel.Request) *State {
	s := &State{Request: r}
	if !r.IsMain() {
		s.App = Of(r.Parent()).App
	}
	r.SetScope(s)
	return s
}

// For returns s as r sees it, where r is s's request or the copy that Finish hooks get.
func (s *State) For(r *kernel.Request) *State {
	if r == s.Request {
		return s
	}
	view := &State{Request: r, App: s.App, Match: s.Match, Body: s.Body}
	view.more.Store(s.More())
	return view
}

// More returns the rest of the state, which it makes on first use.
func (s *State) More() *More {
	if s.more.Load() == nil {
		s.more.CompareAndSwap(nil, &More{})
	}
	return s.more.Load()
}

// Peek is More without the making: it may return nil.
func (s *State) Peek() *More { return s.more.Load() }

// Endpoint returns the route that matched, or nil.
func (s *State) Endpoint() *route.Endpoint {
	if s.Match.Route == nil {
		return nil
	}
	return s.App.Routes.Endpoints[s.Match.Route.Index]
}

// IsRest reports whether name is the route's catch-all.
func (s *State) IsRest(name string) bool {
	r := s.Match.Route
	return r != nil && r.PathCount > 0 && r.Params[r.PathCount-1].CatchAll && r.Names[r.PathCount-1] == name
}

// Rest returns the decoded segments of the request's catch-all.
func (s *State) Rest() []string {
	r := s.Match.Route
	value := s.Match.Value(r.PathCount - 1)
	if value == "" {
		return nil
	}
	if all := router.Segments(s.Request.URL); len(all) > r.Depth() && (all[r.Depth()] != "" || len(all) > r.Depth()+1) {
		return all[r.Depth():]
	}
	return strings.Split(value, "/") // the default
}

// SetPattern tells middleware the route, as http.ServeMux does.
func (s *State) SetPattern(pattern string) {
	if s.Request.Pattern != pattern {
		s.Request.Pattern = pattern
	}
	if s.Origin != nil && s.Origin.Pattern != pattern {
		s.Origin.Pattern = pattern
	}
}

// Controller returns the controller that the router or a listener chose.
func (s *State) Controller() any { return s.Request.Get(kernel.ControllerAttr) }

// Varies notes that the answer depends on a request header.
func (s *State) Varies(header string) {
	m := s.More()
	m.Vary = append(m.Vary, header)
}

// PathValue implements kernel.Scope.
func (s *State) PathValue(name string) (string, bool) { return s.Match.Lookup(name) }

// PathNames implements kernel.Scope.
func (s *State) PathNames() []string {
	if s.Match.Route == nil {
		return nil
	}
	return s.Match.Route.Names
}

// Meta implements kernel.Scope.
func (s *State) Meta(key string) any {
	if e := s.Endpoint(); e != nil {
		return e.Meta[key]
	}
	return nil
}
