package app

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// This file has the middleware of groups and routes, which goes around the route's Before hooks
// and the second half of a request: the controller, the commit, the After hooks and the sending.
//
// Each middleware is given its next handler once, at boot, so that the routes of a group share
// its state, such as a rate limit. That handler finds the rest of the route's chain in the context.

// composeMiddleware gives each route its chain of handlers.
func (a *App) composeMiddleware(bootErrs *wiring.BootErrors) {
	handlers := map[*routing.Middleware]http.Handler{}
	for _, route := range a.routes {
		for i, m := range route.Use {
			if _, done := handlers[m]; !done {
				bootErrs.Add(m.At, "Use", catch(func() error {
					h := m.Wrap(nextHandler(i + 1))
					handlers[m] = traced(m, h)
					if h == nil {
						return errors.New("the middleware returned nil; it must return a handler")
					}
					return nil
				}))
			}
			route.middleware = append(route.middleware, handlers[m])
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

// A nextHandler calls the handler with its index in the request's chain.
type nextHandler int

func (i nextHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c, ok := r.Context().Value(chainKey{}).(*chain)
	if !ok {
		panic("flint: middleware has given the request a context that does not come from the request's own; " +
			"derive it from r.Context(), or from context.WithoutCancel(r.Context())")
	}
	if int(i) == len(c.handlers) {
		c.reached.Store(true)
		c.last.ServeHTTP(w, r)
		return
	}
	defer func() {
		if !c.reached.Load() {
			body.RemoveUploads(r) // the middleware answered, on a copy that net/http does not know
		}
	}()
	c.handlers[i].ServeHTTP(w, r)
}

// A chain is the middleware of one request. It implements kernel.Middleware, and is the context
// that the first middleware gets.
type chain struct {
	context.Context
	scope    *scope
	main     *scope
	handlers []http.Handler
	last     http.Handler // the kernel's
	routed   *url.URL
	reached  atomic.Bool // the request has come to last

	// An attempt begins with the later listeners of kernel.request, or else is the router's answer to OPTIONS.
	listeners func(context.Context) error
	options   *kernel.Response

	attempted   bool
	successFrom int // how many calls of AfterSuccess a retry keeps
}

type chainKey struct{}

func (c *chain) Value(key any) any {
	if key == (chainKey{}) {
		return c
	}
	return c.Context.Value(key)
}

func newChain(r *kernel.Request) *chain {
	x := scopeOf(r)
	return &chain{scope: x, main: scopeOf(r.Main()), handlers: x.route().middleware}
}

// enterMiddleware is the kernel.request listener of a route with middleware. Wrap ends the dispatch.
// The listeners after this one, of which the first has the route's Before hooks, run in each attempt.
func enterMiddleware(_ context.Context, e *kernel.RequestEvent, later func(context.Context) error) error {
	c := newChain(e.Request())
	c.listeners = later
	e.Wrap(c)
	return nil
}

// wrapPreflight lets the router's answer to OPTIONS pass through middleware: that of the route for
// the method which a browser asks about, else that of the path's first route with any.
func wrapPreflight(e *kernel.RequestEvent, x *scope, options *kernel.Response) {
	r := e.Request()
	methods := strings.Split(options.Header().Get("Allow"), ", ")
	if asked := r.Header.Get("Access-Control-Request-Method"); slices.Contains(methods, asked) {
		methods = []string{asked}
	}
	for _, method := range methods {
		if x.FindAs(r, method, func(e *routing.Endpoint) bool { return len(e.Use) > 0 }) {
			x.preflight = true
			c := newChain(r)
			c.options = options
			e.Wrap(c)
			return
		}
	}
}

// Serve calls the first middleware.
func (c *chain) Serve(w http.ResponseWriter, r *http.Request, next http.Handler) {
	c.Context, c.last, c.routed = r.Context(), next, r.URL
	nextHandler(0).ServeHTTP(w, r.WithContext(c))
}

// Attempt runs the route's Before hooks. A retry first forgets what the last attempt has done.
func (c *chain) Attempt(e *kernel.RequestEvent) error {
	r := e.Request()
	if !c.attempted {
		c.scope.NoteStripped(c.routed, r.URL)
	}
	if c.options != nil {
		e.SetResponse(c.options)
		return nil
	}
	c.scope.passedHooks = len(c.scope.route().Before) == 0
	if c.attempted {
		c.scope.failed = false
		answer.Reset(r)
		call.Reset(r)
		c.main.rare().success.deleteFrom(c.successFrom, func(s successCall) bool { return ledTo(r, s.caller) })
	} else {
		c.attempted = true
		// If a transaction is open already, a retry also drops the earlier calls of AfterSuccess.
		if state := c.main.rareOrNil(); state != nil && !commitPending(r) {
			c.successFrom = state.success.len()
		}
	}
	return c.listeners(r.Context())
}

// ledTo reports whether r is other, or has made it as a sub-request.
func ledTo(r, other *kernel.Request) bool {
	return other != nil && (other == r || ledTo(r, other.Parent()))
}

// Send sends the answer from inside the middleware.
func (c *chain) Send(r *kernel.Request, res *kernel.Response, err error) *kernel.Response {
	return c.scope.app.send(r, res, err)
}

// Status returns the status with which the App would answer err.
func (*chain) Status(r *kernel.Request, err error) int {
	switch {
	case timedOut(r, err):
		return http.StatusServiceUnavailable
	case blamesClient(r, err):
		return statusClientGone
	}
	return kernel.StatusOf(err)
}

// Abandon is called when middleware such as http.TimeoutHandler returns while the controller still
// runs in another goroutine. Finish hooks and clean-ups must wait for that goroutine.
func (c *chain) Abandon(wait func()) {
	c.scope.rare().abandoned.Store(true)
	c.main.rare().running.add(wait)
}

// isAbandoned reports whether the request belongs to a goroutine that its route's middleware has left behind.
func (x *scope) isAbandoned() bool {
	state := x.rareOrNil()
	return state != nil && state.abandoned.Load()
}

// answeredByMiddleware reports whether any middleware has given up on r, or on a request that led to it.
func answeredByMiddleware(r *kernel.Request) bool {
	for at := r; at != nil; at = routing.Outer(at) {
		if x := scopeOf(at); x != nil && x.isAbandoned() {
			return true
		}
	}
	if r.Context().Err() == nil { // a goroutine that keeps the context may send requests of its own
		return false
	}
	for ctx := r.Context(); ; { // each App that the request has entered may have middleware
		c, ok := ctx.Value(middlewareKey{}).(*middlewareContext)
		if !ok || c.returned.Load() {
			return ok
		}
		ctx = c.Context
	}
}
