// Package hooks turns the functions given to Before, After, Finish, View and Error
// into kernel listeners.
package hooks

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// Before is a hook that runs ahead of the controller.
type Before = func(*kernel.Request) (*kernel.Response, error)

// After is a hook that runs on the response.
type After = func(*kernel.Request, *kernel.Response) error

// Hooks makes the listeners for one App.
type Hooks struct {
	// Report logs a failure that cannot be answered.
	Report  func(r *kernel.Request, status int, err error)
	Locales negotiate.Locales

	early, others atomic.Int32 // how many Before hooks the app has
}

// Before returns the listener for a Before hook of the app. An early one sees main
// requests only.
func (h *Hooks) Before(fn Before, early bool) event.Listener {
	if early {
		h.early.Add(1)
	} else {
		h.others.Add(1)
	}
	return kernel.OnRequest.Do(func(_ context.Context, e *kernel.RequestEvent) error {
		r := e.Request()
		if early && !r.IsMain() {
			return nil
		}
		scope.Of(r).HooksRun++
		return before(e, fn)
	}).Wrapping(fn)
}

func before(e *kernel.RequestEvent, fn Before) error {
	res, err := fn(e.Request())
	if err == nil {
		e.SetResponse(res)
	}
	return err
}

// RouteBefore is the listener for the Before hooks of groups and routes. It is the
// last of all hooks, so a request that gets through has met every guard.
func (h *Hooks) RouteBefore(_ context.Context, e *kernel.RequestEvent) error {
	s := scope.Of(e.Request())
	if endpoint := s.Endpoint(); endpoint != nil {
		for _, fn := range endpoint.Before {
			if err := before(e, fn); err != nil || e.Stopped() {
				return err
			}
		}
	}
	s.Guarded = true
	return nil
}

// Skipped returns an error if a request that did not reach the end of its hooks has
// missed one.
func (h *Hooks) Skipped(s *scope.State) error {
	due := h.others.Load()
	if s.Request.IsMain() {
		due += h.early.Load()
	}
	endpoint := s.Endpoint()
	if s.Request.Get(kernel.ControllerAttr) == nil || int32(s.HooksRun) >= due && (endpoint == nil || len(endpoint.Before) == 0) {
		return nil
	}
	return errors.New("a kernel.request listener returned event.Stop before the Before hooks had run, so the controller was not called; return nil, or answer with SetResponse")
}

// After returns the listener for an After hook of the app.
func (h *Hooks) After(fn After) event.Listener {
	return kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
		if !e.Request().IsMain() {
			return nil
		}
		return h.after(e, fn)
	}).Wrapping(fn)
}

// RouteAfter is the listener for the After hooks of routes and groups.
func (h *Hooks) RouteAfter(_ context.Context, e *kernel.ResponseEvent) error {
	if endpoint := scope.Of(e.Request()).Endpoint(); endpoint != nil {
		for _, fn := range endpoint.After {
			if err := h.after(e, fn); err != nil {
				return err
			}
		}
	}
	return nil
}

// after only logs a failure on an error response: there is no better answer left.
func (h *Hooks) after(e *kernel.ResponseEvent, fn After) (err error) {
	if e.Err() == nil {
		return fn(e.Request(), e.Response())
	}
	defer func() {
		if err != nil {
			h.Report(e.Request(), http.StatusInternalServerError, fmt.Errorf("an After hook failed on the error response: %w", err))
		}
		err = nil
	}()
	defer kernel.Recover(&err)
	return fn(e.Request(), e.Response())
}

// Finish returns the listener for a Finish hook. Its panic spares the other hooks.
func Finish(fn func(*kernel.Request, *kernel.Response)) event.Listener {
	return kernel.OnTerminate.Do(func(_ context.Context, e *kernel.TerminateEvent) (err error) {
		defer kernel.Recover(&err)
		if e.Request().IsMain() {
			fn(e.Request(), e.Response())
		}
		return nil
	}).Wrapping(fn)
}
