package flint

import (
	"context"
	"errors"
	"net/http"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/app"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/internal/wiring"
)

// Priorities for hooks and listeners. Higher runs first, and the default is 0.
const (
	Early = step.PriorityEarly // 512: as a Before hook: before routing, so on 404s too
	Late  = -512               // after the other hooks of the app
)

// The priorities of the App's own listeners, to place yours among them.
const (
	// On kernel.request.
	PriorityProxies     = step.PriorityProxies     // 1024: client address, scheme and body limit
	PriorityRouter      = step.PriorityRouter      // 32: path values, metadata and the controller
	PriorityFormat      = step.PriorityFormat      // 24: Request.Format
	PriorityLocale      = step.PriorityLocale      // 16: Request.Locale
	PriorityRouteBefore = step.PriorityRouteBefore // -1024: middleware and Before hooks of groups and routes

	// On kernel.view.
	PriorityView = step.PriorityView // -1024: text, HTML, templates, streams and JSON

	// On kernel.response.
	PriorityHeaders    = step.PriorityHeaders    // 2048: Content-Type, Content-Language and Vary
	PriorityRouteAfter = step.PriorityRouteAfter // 1024: After hooks of routes and groups
	PriorityESI        = step.PriorityESI        // -1000: Surrogate-Control
	PriorityCache      = step.PriorityCache      // -1024: Cache-Control, ETag and 304

	// On kernel.exception.
	PriorityErrorPage = step.PriorityErrorPage // -1024: problem documents and error pages
)

// Before runs fn after routing, ahead of the hooks of groups and routes. A response or
// an error from fn answers the request. With priority [Early] it runs before routing,
// for main requests only.
func (a *App) Before(fn func(*Request) (*Response, error), priority ...int) {
	if n, ok := a.checkHook("Before", fn, priority); ok {
		a.core.Before(fn, n)
	}
}

// After runs fn on the response to every main request, errors included, after the
// hooks of routes and groups. If fn fails, the hooks run again on the error response,
// where a failure is only logged.
func (a *App) After(fn func(*Request, *Response) error, priority ...int) {
	if n, ok := a.checkHook("After", fn, priority); ok {
		a.core.After(fn, n)
	}
}

// Finish runs fn once the response is sent, off the connection's goroutine and with a
// context that is not cancelled. [App.Shutdown] waits for it. A request that failed
// after its client had gone has the status 499.
func (a *App) Finish(fn func(*Request, *Response)) {
	if _, ok := a.checkHook("Finish", fn, nil); ok {
		a.core.Finish(fn)
	}
}

func (a *App) checkHook(what string, fn any, priority []int) (n int, ok bool) {
	switch {
	case wiring.IsNil(fn):
		a.core.Ledger.Report(wiring.Caller(1), what, errors.New("the hook is nil; pass a function"))
	case len(priority) > 1:
		a.core.Ledger.Report(wiring.Caller(1), what, errors.New("a hook has one priority; pass at most one"))
	case len(priority) == 1:
		return priority[0], true
	default:
		return 0, true
	}
	return 0, false
}

// Use puts net/http middleware around the whole App, the first outermost.
func (a *App) Use(mw ...func(http.Handler) http.Handler) {
	a.core.Ledger.Change("Use")
	for _, m := range mw {
		if _, ok := a.checkHook("Use", m, nil); ok {
			a.core.Use(m)
		}
	}
}

// WithRequestLog writes an info record "request" for each request, with its method, route,
// path, status, bytes, took, ip and request_id. The id is a trusted proxy's X-Request-Id, or
// a new one. It is sent back in that header, and [App.Logger] adds it to each record that is
// logged with the request's context.
func WithRequestLog() Option { return func(o *options) { o.RequestLog = true } }

// RequestID returns the id of the request that ctx belongs to. Without [WithRequestLog] it is "".
func RequestID(ctx context.Context) string { return app.RequestID(ctx) }

// On adds listeners, for the kernel's events or any other. It may be called at any time.
func (a *App) On(ls ...event.Listener) *event.Subscription { return a.Events().On(ls...) }

// Subscribe adds the listeners of s.
func (a *App) Subscribe(s event.Subscriber) *event.Subscription { return a.Events().Subscribe(s) }
