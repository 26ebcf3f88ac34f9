package app

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// This file has the middleware of App.Use, which goes around all of a request:
//
//	enter → request log → middleware → serveInner → serve
//
// Middleware passes on copies of the request, may give them other contexts, and may recover from
// panics. So the two ends find each other through a value in the context.

// A middlewareContext is the context that the App's first middleware gets. Middleware may have
// serve run in another goroutine, so any field may change while it is read.
type middlewareContext struct {
	context.Context // the client's
	app             *App
	returned        atomic.Bool // the middleware has returned
	served, aborted atomic.Bool // serve has ended, and has done so with http.ErrAbortHandler

	mu      sync.Mutex // guards the two fields below
	pattern string
	client  netip.Addr // only under WithRequestLog
}

// A middlewareKey finds the middlewareContext of an App. With a nil App it finds the innermost one.
type middlewareKey struct{ app *App }

func (c *middlewareContext) Value(key any) any {
	if k, ok := key.(middlewareKey); ok && (k.app == c.app || k.app == nil) {
		return c
	}
	return c.Context.Value(key)
}

// middlewareContextOf returns nil if the App has no middleware, or if that has dropped the context.
func (a *App) middlewareContextOf(r *http.Request) *middlewareContext {
	if a.handler == nil {
		return nil
	}
	c, _ := r.Context().Value(middlewareKey{a}).(*middlewareContext)
	return c
}

// tellMiddleware passes on what the App's middleware and its request log cannot know: the route, and the
// client behind a proxy. The router calls it, and serve does again, as a mounted App adds to the pattern.
func (x *scope) tellMiddleware(r *kernel.Request) {
	if x.origin == nil || x.isAbandoned() {
		return
	}
	routing.SetPattern(x.origin, r.Pattern) // a hook may have left r with a copy
	if x.app.RequestLog {
		noteRequestLog(r)
	}
	c := x.app.middlewareContextOf(x.origin)
	if c == nil || x.middlewarePanic() != nil { // the answer to a panic has no route of its own
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pattern = r.Pattern
	if x.app.RequestLog {
		c.client = r.ClientIP()
	}
}

// told returns what tellMiddleware has passed on.
func (c *middlewareContext) told() (pattern string, client netip.Addr) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pattern, c.client
}

// copyPattern gives r its route, and reports whether the App has served it.
func (c *middlewareContext) copyPattern(r *http.Request) (served bool) {
	served = c.served.Load()
	if served {
		pattern, _ := c.told()
		routing.SetPattern(r, pattern)
	}
	return served
}

// Use adds middleware around the whole App.
func (a *App) Use(mw func(http.Handler) http.Handler) { a.middleware = append(a.middleware, mw) }

// enter takes a request through the request log and the middleware to serve.
func (a *App) enter(w http.ResponseWriter, r *http.Request) {
	switch {
	case a.handler == nil:
		a.serve(w, a.newRequest(w, r))
	case a.logsRequest(r):
		a.passLogged(w, r)
	default:
		c := &middlewareContext{Context: r.Context(), app: a}
		a.pass(&httpx.Meter{ResponseWriter: w}, r, c)
	}
}

// pass takes a request through the middleware.
func (a *App) pass(w *httpx.Meter, r *http.Request, c *middlewareContext) {
	defer func() {
		c.returned.Store(true)
		c.copyPattern(r)
	}()
	if panicked := a.callMiddleware(w, r.WithContext(c)); panicked != nil {
		a.answerPanic(w, r.WithContext(c), panicked)
	}
	// Middleware that recovers from every panic would make half an answer look whole.
	if c.aborted.Load() && r.Context().Value(http.ServerContextKey) != nil {
		panic(http.ErrAbortHandler)
	}
}

func (a *App) callMiddleware(w http.ResponseWriter, r *http.Request) (panicked error) {
	defer kernel.Recover(&panicked)
	a.handler.ServeHTTP(w, r)
	return nil
}

// answerPanic treats a panic of the App's middleware like that of a hook. If the response has
// begun, it can only log it and abort the connection.
func (a *App) answerPanic(w *httpx.Meter, hr *http.Request, panicked error) {
	r := a.newRequest(w, hr)
	if w.Status != 0 {
		a.report(r, http.StatusInternalServerError, fmt.Errorf("middleware failed after the response's first byte: %w", panicked))
		panic(http.ErrAbortHandler)
	}
	// These describe a body that will not come.
	for _, name := range []string{"Content-Encoding", "Content-Length", "Content-Type", "Etag", "Last-Modified", "Cache-Control"} {
		w.Header().Del(name)
	}
	scopeOf(r).rare().panicked = panicked
	a.serve(w, r)
}

// middlewarePanic returns the panic that answerPanic has made the request for, or nil.
func (x *scope) middlewarePanic() error {
	if state := x.rareOrNil(); state != nil {
		return state.panicked
	}
	return nil
}

// serveInner is the handler that the innermost middleware calls.
func (a *App) serveInner(w http.ResponseWriter, r *http.Request) {
	aborted := true
	if c := a.middlewareContextOf(r); c != nil {
		defer func() {
			c.aborted.Store(aborted)
			c.served.Store(true)
		}()
	}
	a.serve(w, a.newRequest(w, r))
	aborted = false
}

// wrap puts the middleware around serve, the first outermost. Each finds the route
// in the request that it passed on, once that is served.
func (a *App) wrap() error {
	if len(a.middleware) == 0 && !a.RequestLog {
		return nil
	}
	var h http.Handler = http.HandlerFunc(a.serveInner)
	for i, middleware := range slices.Backward(a.middleware) {
		inner := middleware(h)
		if inner == nil {
			return fmt.Errorf("middleware %d returned nil; it must return a handler", i+1)
		}
		h = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if c := a.middlewareContextOf(r); c != nil {
				defer func() {
					if !c.copyPattern(r) {
						body.RemoveUploads(r) // the middleware answered, on a copy that net/http does not know
					}
				}()
			}
			inner.ServeHTTP(w, r)
		})
	}
	a.handler = h
	return nil
}
