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
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

const viewName = "flint: view"

// listen puts the built-in steps on the kernel's events, here in the order of a request's way.
func (a *App) listen() {
	a.steps = map[step.Set]*event.Subscription{}
	always := func(priority int, name string, l event.Listener) *event.Subscription {
		return a.Events.On(step.Is(step.Always, l.Priority(priority).Named(name)))
	}
	optional := func(priority int, s step.Set, l event.Listener) {
		a.steps[s] = a.Events.On(step.Is(s, l.Priority(priority).Named(step.Names[s])))
	}
	request, response, exception := kernel.OnRequest.Do, kernel.OnResponse.Do, kernel.OnException.Do
	locales := negotiate.Locales(a.Locales)
	errorPage := &problem.Answerer{Debug: a.Debug, Templates: a.Pages, Locales: locales, Report: a.report}

	a.booting = always(math.MaxInt, "flint: boot", request(a.bootFirst))
	always(step.PriorityProxies, "flint: proxies", request(a.receive))
	always(step.PriorityRouter, "flint: router", request(a.route))
	optional(step.PriorityFormat, step.Format, request(negotiate.Format))
	optional(step.PriorityLocale, step.Locale, request(locales.Listen))
	optional(step.PriorityRouteBefore, step.Middleware, request(pause))
	optional(step.PriorityRouteBefore, step.RouteBefore, request(routeBefore))
	always(step.PriorityView, viewName, kernel.OnView.Do(a.view))
	optional(priorityOutcome, step.Outcome, response(a.concludeEarly))
	optional(step.PriorityHeaders, step.Label, response(negotiate.Label))
	optional(step.PriorityRouteAfter, step.RouteAfter, response(a.routeAfter))
	optional(step.PriorityESI, step.ESI, response(page.Surrogate))
	optional(step.PriorityCache, step.Cache, response(cache.Listen))
	optional(priorityGone, step.Gone, exception(answerGone))
	always(step.PriorityErrorPage, "flint: error page", exception(errorPage.Listen))
}

// bootFirst listens to kernel.request until the App has booted, for callers of
// Kernel.Handle. Boot may add listeners that this dispatch has not seen, so it begins again.
func (a *App) bootFirst(ctx context.Context, e *kernel.RequestEvent) error {
	a.exchangeOf(e.Request())
	if err := a.Boot(); err != nil {
		return err
	}
	_, err := kernel.OnRequest.Dispatch(ctx, a.Events, e)
	return cmp.Or(err, event.Stop)
}

// receive is the first step. It settles who the client is, and limits the body.
func (a *App) receive(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	x := a.exchangeOf(r)
	mount := x.Mount()
	steps := a.common
	if mount != nil || !r.IsMain() {
		steps |= a.nested
	}
	step.Of(r).Open(steps)
	if mount != nil {
		mount.Inform(r)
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

// route finds the request's plan, and opens its steps.
func (a *App) route(ctx context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	x := a.exchangeOf(r)
	if r.Get(kernel.ControllerAttr) != nil { // a listener has chosen it, or the request is handled again
		step.Of(r).Open(step.ESI | cmp.Or(x.plan(), &Plan{}).steps)
		return nil
	}
	res, err := x.Find(r)
	p := x.plan()
	if p != nil {
		step.Of(r).Open(p.steps)
	}
	if res != nil || err != nil {
		e.SetResponse(res)
		if a.wrapped && p == nil && res != nil && res.Status() == http.StatusNoContent {
			return a.preflight(ctx, e, res.Header().Get("Allow"))
		}
		return err
	}
	if p.Timeout > 0 {
		setTimeout(r, p.Timeout)
	}
	if p.MaxBody != 0 {
		body.Limit(r, p.MaxBody)
	} else if p.Decl.Child != nil {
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
	if missedHook(r) {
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
	if p := a.exchangeOf(r).plan(); p != nil {
		return p.Call
	}
	return nil
}

func (a *App) view(_ context.Context, e *kernel.ViewEvent) error {
	if p := PlanOf(e.Request()); p != nil && !step.AnswersError(e.Request()) {
		return p.view.Answer(e)
	}
	return a.unrouted.Answer(e)
}
