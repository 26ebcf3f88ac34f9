package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"reflect"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/kernel"
)

// The names of the built-in listeners of kernel.view.
const (
	unwrapName = "flint: result with headers"
	viewName   = "flint: view"
)

// Priorities holds those of the built-in listeners. Package flint declares and explains the numbers.
type Priorities struct {
	Early, Proxies, Router, Format, Locale, RouteBefore int // on kernel.request
	View                                                int
	Commit, Headers, RouteAfter, ESI, Cache             int // on kernel.response
	ErrorPage                                           int
}

// An optionalListener is one that boot removes unless it is used by some route.
type optionalListener struct {
	subscription *event.Subscription
	usedBy       func(*Route) bool
}

// listen puts the built-in listeners on the kernel's events, here in the order of a request's way.
// Most have a condition, so that a request calls only those that it needs, and its profile shows no others.
func (a *App) listen() {
	add := func(priority int, name string, l event.Listener) *event.Subscription {
		return a.Events.On(l.Priority(priority).Named(name))
	}
	addFor := func(usedBy func(*Route) bool, priority int, name string, l event.Listener) {
		a.optional = append(a.optional, optionalListener{add(priority, name, l), usedBy})
	}
	request, response, exception := kernel.OnRequest.Do, kernel.OnResponse.Do, kernel.OnException.Do
	locales := negotiate.Locales(a.Locales)
	errorPage := &problem.Answerer{Debug: a.Debug, Templates: a.Pages, Locales: locales, Report: a.report}
	at := a.Priorities

	a.booting = add(math.MaxInt, "flint: boot", request(a.bootFirst))
	add(at.Proxies, "flint: proxies", request(a.receive))
	add(at.Router, "flint: router", request(a.route))
	addFor((*Route).hasFormats, at.Format, "flint: format", event.If(needsFormat, request(negotiate.Format)))
	addFor(a.usesLocales, at.Locale, "flint: locale", request(locales.Listen))
	addFor((*Route).hasMiddleware, at.RouteBefore, "flint: route middleware",
		event.If(needsMiddleware, kernel.OnRequest.Around(enterMiddleware)))
	add(at.RouteBefore, "flint: route Before hooks", event.If(a.needsRouteBefore, request(routeBefore)))
	add(at.View, viewName, kernel.OnView.Do(a.view))
	add(at.Commit, "flint: clean-ups that take the outcome", event.If(needsCommit, response(a.commitEarly)))
	add(at.Headers, "flint: format and locale headers", event.If(needsFormatHeaders, response(negotiate.SetHeaders)))
	addFor((*Route).hasAfter, at.RouteAfter, "flint: route After hooks", event.If(needsRouteAfter, response(a.routeAfter)))
	add(at.ESI, "flint: ESI", event.If(mayBePage, response(page.Surrogate)))
	addFor(a.usesCache, at.Cache, "flint: cache", event.If(needsCache, response(applyCache)))
	add(priorityGone, "flint: timeout or client gone", event.If(isGone, exception(answerGone)))
	add(at.ErrorPage, "flint: error page", exception(errorPage.Listen))
}

// bootFirst listens to kernel.request until the App has booted, for callers of
// Kernel.Handle. Boot may add listeners that this dispatch has not seen, so it begins again.
func (a *App) bootFirst(ctx context.Context, e *kernel.RequestEvent) error {
	a.scopeFor(e.Request())
	if err := a.Boot(); err != nil {
		return err
	}
	_, err := kernel.OnRequest.Dispatch(ctx, a.Events, e)
	return cmp.Or(err, event.Stop)
}

// receive is the first listener. It settles who the client is, and limits the body.
func (a *App) receive(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	x := a.scopeFor(r)
	mount := x.Mount()
	x.hooksRun, x.passedHooks = 0, false // the request may be handled a second time
	if mount != nil {
		mount.Apply(r)
	}
	if r.IsMain() {
		prefix, trusted := a.proxies.Apply(r)
		if prefix != "" {
			x.SetPrefix(prefix)
		}
		if !trusted && mount == nil && proxy.Forwarded(r) {
			a.warnOfProxy(r)
		}
	}
	if panicked := x.middlewarePanic(); panicked != nil {
		return panicked
	}
	if a.MethodOverride {
		a.overrideMethod(r, mount)
	}
	body.Limit(r, a.maxBody(mount))
	return nil
}

// maxBody returns the App's body limit. Without one of its own, a mounted App has its parent's.
func (a *App) maxBody(m *routing.Mount) int64 {
	if m != nil && !a.OwnMaxBody {
		return m.MaxBody
	}
	return a.MaxBody
}

// route finds the request's route, and applies its Timeout and its body limit.
func (a *App) route(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	x := a.scopeFor(r)
	if r.Get(kernel.ControllerAttr) != nil { // a listener has chosen it, or the request is handled again
		return nil
	}
	res, err := x.Find(r)
	p := x.route()
	e.SetResponse(res)
	if a.hasMiddleware && p == nil && res != nil && res.Status() == http.StatusNoContent {
		wrapPreflight(e, x, res)
	}
	x.tellMiddleware(r)
	if found := x.route(); found != nil && found.quiet { // a preflight has only now got its route
		noteQuiet(r)
	}
	if res != nil || err != nil {
		return err
	}
	if p.Timeout > 0 {
		setTimeout(r, p.Timeout)
	}
	if p.MaxBody != 0 {
		body.Limit(r, p.MaxBody)
	} else if p.Child != nil {
		body.Limit(r, math.MaxInt64) // the mounted App applies the limit, or one of its own
	}
	r.Set(kernel.ControllerAttr, p.Controller)
	return nil
}

// Controller implements kernel.ControllerResolver.
func (a *App) Controller(r *kernel.Request) (any, error) {
	controller := r.Get(kernel.ControllerAttr)
	if controller == nil {
		return nil, &kernel.Error{Status: http.StatusNotFound, Err: fmt.Errorf(
			"no controller for %s %s: a kernel.request listener stopped the event before the router", r.Method, r.URL.Path)}
	}
	if a.missedHook(r) {
		return nil, errors.New("a kernel.request listener returned event.Stop before the Before hooks had run, " +
			"so the controller was not called; return nil, or answer with SetResponse")
	}
	return a.Resolver.Lookup(controller)
}

// Arguments implements kernel.ArgumentResolver.
func (a *App) Arguments(r *kernel.Request, controller any) (kernel.Call, error) {
	return a.Resolver.Arguments(r, a.planned(r), controller)
}

// Value is flint.Value.
func (a *App) Value(r *kernel.Request, t reflect.Type) (reflect.Value, error) {
	return a.Resolver.Value(r, a.planned(r), t)
}

// planned returns how the controller of r's route is called, or nil.
func (a *App) planned(r *kernel.Request) *call.Plan {
	if p := a.scopeFor(r).route(); p != nil {
		return p.Call
	}
	return nil
}

// unwrapFirst lets the app's own views see the body of an envelope. An App without any does not
// need this listener, as the built-in view unwraps too.
func (a *App) unwrapFirst() {
	unwrap := kernel.OnView.Do(func(_ context.Context, e *kernel.ViewEvent) error {
		return a.rendererOf(e.Request()).Unwrap(e)
	})
	a.Events.On(event.If(a.needsUnwrap, unwrap).Priority(math.MaxInt).Named(unwrapName))
}

func (a *App) view(_ context.Context, e *kernel.ViewEvent) error {
	return a.rendererOf(e.Request()).Answer(e)
}

// rendererOf returns how results are sent to r. A route has no say in the answer to an error.
func (a *App) rendererOf(r *kernel.Request) *render.Renderer {
	if p := RouteOf(r); p != nil && !answer.IsErrorPage(r) {
		return p.view
	}
	return a.unrouted
}
