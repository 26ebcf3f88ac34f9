package app

import (
	"context"
	"fmt"
	"net/http"

	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

type (
	beforeHook = func(*kernel.Request) (*kernel.Response, error)
	afterHook  = func(*kernel.Request, *kernel.Response) error
)

// Before adds a Before hook of the app. An early one sees main requests only.
func (a *App) Before(fn beforeHook, priority int) {
	early, missed := priority >= step.PriorityEarly, step.MissedHook
	if early {
		missed = step.MissedEarly
	}
	l := kernel.OnRequest.Do(func(_ context.Context, e *kernel.RequestEvent) error {
		if early && !e.Request().IsMain() {
			return nil
		}
		return before(e, fn)
	})
	priority = min(max(priority, step.PriorityRouteBefore+1), step.PriorityProxies)
	a.Events.On(step.Guard(missed, l.Wrapping(fn).Priority(priority)))
}

func before(e *kernel.RequestEvent, fn beforeHook) error {
	res, err := fn(e.Request())
	if err == nil {
		e.SetResponse(res)
	}
	return err
}

// routeBefore runs the Before hooks of groups and routes. They are the
// last of all hooks, so a request that gets through has met every guard.
func routeBefore(_ context.Context, e *kernel.RequestEvent) error {
	if p := PlanOf(e.Request()); p != nil {
		for _, fn := range p.Before {
			if err := before(e, fn); err != nil || e.Stopped() {
				return err
			}
		}
	}
	step.Of(e).Close(step.RouteBefore)
	return nil
}

// missedHook reports whether event.Stop has kept a Before hook or middleware from seeing r.
func missedHook(r *kernel.Request) bool {
	gate := step.Of(r)
	if gate.IsOpen(step.MissedHook|step.Middleware) || gate.IsOpen(step.MissedEarly) && r.IsMain() {
		return true
	}
	return gate.IsOpen(step.RouteBefore) && PlanOf(r) != nil && len(PlanOf(r).Before) > 0
}

// After adds an After hook of the app.
func (a *App) After(fn afterHook, priority int) {
	l := kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
		if !e.Request().IsMain() {
			return nil
		}
		return a.after(e, fn)
	})
	a.Events.On(l.Wrapping(fn).Priority(min(max(priority, step.PriorityESI+1), step.PriorityRouteAfter)))
}

// routeAfter runs the After hooks of routes and groups.
func (a *App) routeAfter(_ context.Context, e *kernel.ResponseEvent) error {
	step.Of(e).Open(step.Shown)
	for _, fn := range PlanOf(e.Request()).After {
		if err := a.after(e, fn); err != nil {
			return err
		}
	}
	return nil
}

// after only logs a failure on an error response: there is no better answer left.
func (a *App) after(e *kernel.ResponseEvent, fn afterHook) error {
	r := e.Request()
	if e.Err() == nil {
		return fn(r, e.Response())
	}
	if err := guard(func() error { return fn(r, e.Response()) }); err != nil {
		a.report(r, http.StatusInternalServerError, fmt.Errorf("an After hook failed on the error response: %w", err))
	}
	return nil
}

// Finish adds a Finish hook. Its panic spares the other hooks.
func (a *App) Finish(fn func(*kernel.Request, *kernel.Response)) {
	a.Events.On(kernel.OnTerminate.Do(func(_ context.Context, e *kernel.TerminateEvent) (err error) {
		defer kernel.Recover(&err)
		if e.Request().IsMain() {
			fn(e.Request(), e.Response())
		}
		return nil
	}).Wrapping(fn))
}
