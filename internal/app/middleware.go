package app

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/routing"
)

// A passage links the two sides of an App's middleware, which passes on copies of the
// request, may give them other contexts, and may recover from panics.
type passage struct {
	client  context.Context // the request's, ahead of all middleware
	pattern atomic.Pointer[string]
	aborted atomic.Bool
}

type passageKey struct{ app *App }

// passageOf returns nil if the App has no middleware, or if that has dropped the context.
func (a *App) passageOf(r *http.Request) *passage {
	p, _ := r.Context().Value(passageKey{a}).(*passage)
	return p
}

func (p *passage) copyPattern(r *http.Request) {
	if pattern := p.pattern.Load(); pattern != nil {
		routing.SetPattern(r, *pattern)
	}
}

// Use adds middleware around the whole App.
func (a *App) Use(mw func(http.Handler) http.Handler) { a.middleware = append(a.middleware, mw) }

// enter takes a request through the middleware to serve.
func (a *App) enter(w http.ResponseWriter, r *http.Request) {
	if a.handler == nil {
		a.serve(w, r)
		return
	}
	p := &passage{client: r.Context()}
	defer p.copyPattern(r)
	a.handler.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), passageKey{a}, p)))
	// Middleware that recovers from every panic would make half an answer look whole.
	if p.aborted.Load() && r.Context().Value(http.ServerContextKey) != nil {
		panic(http.ErrAbortHandler)
	}
}

// leave is the handler that the innermost middleware calls.
func (a *App) leave(w http.ResponseWriter, r *http.Request) {
	aborted := true
	if p := a.passageOf(r); p != nil {
		defer func() {
			p.pattern.Store(new(r.Pattern))
			p.aborted.Store(aborted)
		}()
	}
	a.serve(w, r)
	aborted = false
}

// wrap puts the middleware around serve, the first outermost. Each finds the route
// in the request that it passed on, once that is served.
func (a *App) wrap() error {
	if len(a.middleware) == 0 {
		return nil
	}
	var h http.Handler = http.HandlerFunc(a.leave)
	for i, middleware := range slices.Backward(a.middleware) {
		inner := middleware(h)
		if inner == nil {
			return fmt.Errorf("middleware %d returned nil; it must return a handler", i+1)
		}
		h = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if p := a.passageOf(r); p != nil {
				defer func() {
					p.copyPattern(r)
					if p.pattern.Load() == nil {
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
