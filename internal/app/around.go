package app

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// This file has the middleware of groups and routes; kernel/around.go takes a request through it.
//
// Each middleware is given its next handler once, at boot, so that the routes of a group share
// its state, such as a limit. That handler finds the rest of the route's chain in the context.

// A chain is one request's middleware, and the context that the first of them gets.
type chain struct {
	context.Context
	links   []http.Handler
	last    http.Handler
	place   *routing.Place
	routed  *url.URL
	reached atomic.Bool // the request has come to last
}

type chainKey struct{}

func (c *chain) Value(key any) any {
	if key == (chainKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// A link is the next handler of the middleware before that index.
type link int

func (i link) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c, ok := r.Context().Value(chainKey{}).(*chain)
	if !ok {
		panic("flint: middleware has given the request a context that does not come from the request's own; " +
			"derive it from r.Context(), or from context.WithoutCancel(r.Context())")
	}
	if int(i) == len(c.links) {
		if !c.reached.Swap(true) {
			c.place.NoteStripped(c.routed, r.URL)
		}
		c.last.ServeHTTP(w, r)
		return
	}
	defer func() {
		if !c.reached.Load() {
			body.RemoveUploads(r) // the middleware answered, on a copy that net/http does not know
		}
	}()
	c.links[i].ServeHTTP(w, r)
}

// wrapRoutes gives each plan its middleware.
func (a *App) wrapRoutes(faults *wiring.Faults) {
	wrapped := map[*routing.Middleware]http.Handler{}
	for _, p := range a.plans {
		for i, m := range p.Use {
			if _, done := wrapped[m]; !done {
				faults.Add(m.At, "Use", guard(func() error {
					h := m.Wrap(link(i + 1))
					wrapped[m] = traced(m, h)
					if h == nil {
						return errors.New("the middleware returned nil; it must return a handler")
					}
					return nil
				}))
			}
			p.links = append(p.links, wrapped[m])
		}
	}
}

// traced announces each call of h, which m has made, to a tracer.
func traced(m *routing.Middleware, h http.Handler) http.Handler {
	work := event.Step{Kind: "middleware", Name: wiring.FuncName(m.Wrap), Source: m.At}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if event.Traced(r.Context()) {
			defer event.Trace(r.Context(), work)(nil)
		}
		h.ServeHTTP(w, r)
	})
}

// pause is the kernel.request listener that sends a request into its route's middleware.
func pause(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	step.Of(r).Pause()
	// Afterwards r may be another goroutine's.
	if x, ok := r.Scope().(*exchange); ok && x.origin != nil {
		routing.SetPattern(x.origin, r.Pattern)
	}
	return event.Stop
}

// preflight lets the router's answer to OPTIONS pass through middleware: that of the route for the
// method which a browser asks about, else that of the path's first route with any.
func (a *App) preflight(ctx context.Context, e *kernel.RequestEvent, allow string) error {
	r := e.Request()
	methods := strings.Split(allow, ", ")
	if asked := r.Header.Get("Access-Control-Request-Method"); slices.Contains(methods, asked) {
		methods = []string{asked}
	}
	x := a.exchangeOf(r)
	for _, method := range methods {
		if x.FindAs(r, method, func(e *routing.Endpoint) bool { return len(e.Use) > 0 }) {
			return pause(ctx, e)
		}
	}
	return nil
}

// Around calls the middleware of the request's route.
func (x *exchange) Around(w http.ResponseWriter, r *http.Request, next http.Handler) {
	c := &chain{Context: r.Context(), links: x.plan().links, last: next, place: &x.Place, routed: r.URL}
	link(0).ServeHTTP(w, r.WithContext(c))
}

// Deliver sends the answer from inside the middleware.
func (x *exchange) Deliver(r *kernel.Request, res *kernel.Response, err error) *kernel.Response {
	aborted := true
	defer func() {
		if aborted && res != nil && res.Sent() {
			x.rare().cutOff = res
		}
	}()
	x.app.deliver(r, &res, err)
	aborted = false
	return res
}

// Again lets a retry begin without what has ended with the last attempt.
func (*exchange) Again(r *kernel.Request) { call.Again(r) }

// errOvertaken is the outcome of a request that succeeds too late.
var errOvertaken = errors.New("middleware has answered the request while it was being handled")

// stragglers are the requests that still run, although middleware has answered for them.
type stragglers struct {
	mu    sync.Mutex
	waits []func()
	own   atomic.Bool // this request is one of them
}

// stragglers returns nil for a request that no middleware has overtaken.
func (x *exchange) stragglers() *stragglers {
	if rare := x.rest.Load(); rare != nil {
		return rare.stragglers.Load()
	}
	return nil
}

// Overtake keeps the main request from finishing before this one.
func (x *exchange) Overtake(main *kernel.Request, wait func()) {
	lazy(&x.rare().stragglers).own.Store(true)
	if outer, ok := main.Scope().(*exchange); ok {
		s := lazy(&outer.rare().stragglers)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.waits = append(s.waits, wait)
	}
}

// wait returns when all have ended. One may leave another behind meanwhile.
func (s *stragglers) wait() {
	for next := s.next(); next != nil; next = s.next() {
		next()
	}
}

func (s *stragglers) next() (wait func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waits) > 0 {
		wait, s.waits = s.waits[0], s.waits[1:]
	}
	return wait
}

// isOvertaken reports whether the request belongs to a goroutine that its route's middleware has left behind.
func (x *exchange) isOvertaken() bool {
	s := x.stragglers()
	return s != nil && s.own.Load()
}

// overtaken reports whether any middleware has answered for r, or for a request that led to it.
func overtaken(r *kernel.Request) bool {
	for at := r; at != nil; at = routing.Outer(at) {
		if x, ok := at.Scope().(*exchange); ok && x.isOvertaken() {
			return true
		}
	}
	if r.Context().Err() == nil { // a goroutine that keeps the context may send requests of its own
		return false
	}
	p, _ := r.Context().Value(anyPassage).(*passage)
	return p != nil && p.over.Load()
}
