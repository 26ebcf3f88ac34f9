package app

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

// ServeHTTP boots the App if need be, and answers r.
func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !a.ready.Load() && a.Boot() != nil {
		a.logOnce.Do(func() { a.Log.ErrorContext(r.Context(), "boot failed", "error", a.bootErr) })
		res := problem.Plain()
		if a.Debug {
			res.SetBodyString(a.bootErr.Error() + "\n")
		}
		_ = res.Send(w, kernel.NewRequest(r))
		return
	}
	if server.NeedsReset(r) && !a.Site.CameThroughMount(r) {
		server.ResetOnAbort(a.Log, w, func() { a.enter(w, r) })
		return
	}
	a.enter(w, r)
}

// serve is a request's whole life: handle, send, terminate.
func (a *App) serve(w http.ResponseWriter, hr *http.Request) {
	r, x := a.newRequest(w, hr)
	if kernel.OnTerminate.HasListeners(a.Events) {
		r.SetContext(hr.Context()) // Finish hooks need a copy: hr is the caller's again by then
	}
	var start time.Time
	if a.Debug {
		start = time.Now()
	}
	var res *kernel.Response
	defer func() { // also when the handler aborts
		routing.SetPattern(hr, r.Pattern)
		a.finish(r, x, res, start)
	}()

	res, err := a.Kernel.Handle(r)
	routing.SetPattern(hr, r.Pattern) // a hook may have left r with a copy
	if err != nil {
		res = a.lastResort(r, res, err)
	}
	if err := res.Send(w, r); err != nil {
		a.sendFailed(w, r, &res, err)
	}
}

// lastResort logs an error that no listener answered.
func (a *App) lastResort(r *kernel.Request, res *kernel.Response, err error) *kernel.Response {
	a.report(r, http.StatusInternalServerError, err)
	if res == nil {
		return problem.Plain()
	}
	return res
}

// sendFailed answers with an error if nothing is out yet, and else aborts the
// connection, so that the client cannot take half an answer for a whole one.
func (a *App) sendFailed(w http.ResponseWriter, r *kernel.Request, res **kernel.Response, err error) {
	if !(*res).Sent() {
		*res, err = a.Kernel.HandleError(r, err)
		if err == nil {
			err = (*res).Send(w, r)
		}
		if err != nil && (*res == nil || !(*res).Sent()) {
			*res = a.lastResort(r, nil, err)
			err = (*res).Send(w, r)
		}
		if err == nil {
			return
		}
	}
	ctx := r.Context()
	gone := clientGone(r) || server.Stopped(ctx) || errors.Is(err, kernel.ErrClientGone)
	if _, panicked := errors.AsType[*kernel.PanicError](err); gone && !panicked {
		a.Log.DebugContext(ctx, "request abandoned", "method", r.Method, "path", r.URL.Path, "error", err)
		if ctx.Value(http.ServerContextKey) == nil {
			return // there is no connection, and nobody to recover
		}
	} else {
		a.report(r, http.StatusInternalServerError, fmt.Errorf("the response failed after its first byte: %w", err))
	}
	panic(http.ErrAbortHandler)
}

func (a *App) finish(r *kernel.Request, x *exchange, res *kernel.Response, start time.Time) {
	if res == nil { // a handler aborted
		res = problem.Plain()
		if clientGone(r) {
			res = kernel.NewResponse(statusClientGone, nil)
		}
	}
	if a.Debug {
		a.Log.LogAttrs(r.Context(), slog.LevelInfo, "request",
			slog.String("method", r.Method), slog.String("path", r.URL.Path),
			slog.Int("status", res.Status()), slog.Duration("took", time.Since(start).Round(time.Microsecond)))
	}
	// net/http removes only the uploads of its own copy of the request.
	if r.MultipartForm != nil {
		r.Cleanup(func() { body.RemoveUploads(r.Request) })
	}
	finishes := kernel.OnTerminate.HasListeners(a.Events)
	if finishes {
		step.Of(r).Open(step.Shown)
	}
	if rare := x.rest.Load(); rare != nil {
		rare.loan.Return(r)
	}
	if !finishes {
		a.terminate(r, res)
		return
	}
	a.finisher.Go(r.Context(), func() { _ = http.NewResponseController(r.Writer()).Flush() }, func() {
		defer func() { _ = recover() }() // only http.ErrAbortHandler gets here, and nothing is left to abort
		a.terminate(r, res)
	})
}

func (a *App) terminate(r *kernel.Request, res *kernel.Response) {
	if err := a.Kernel.Terminate(r, res); err != nil {
		// The context has ended by now, which says nothing of the client.
		a.logFailure(r, http.StatusInternalServerError, fmt.Errorf("after the response: %w", err))
	}
}
