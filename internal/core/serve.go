package core

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/flint/flint/internal/logs"
	"github.com/flint/flint/internal/problem"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/server"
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
	if server.NeedsReset(r) && scope.MountOf(r, &a.shared) == nil {
		server.ResetOnAbort(a.Log, w, func() { a.enter(w, r) })
		return
	}
	a.enter(w, r)
}

// serve is a request's whole life: handle, send, terminate.
func (a *App) serve(w http.ResponseWriter, hr *http.Request) {
	r, s := scope.New(w, hr)
	s.App = &a.shared
	watching := a.watchState()
	if s.Unwatched = watching.unwatched; !s.Unwatched && kernel.OnTerminate.HasListeners(a.Events) {
		r.SetContext(hr.Context()) // Finish hooks need a copy: hr is the caller's again by then
	}
	var start time.Time
	if a.Debug {
		start = time.Now()
	}
	var res *kernel.Response
	defer func() { // also when the handler aborts
		a.finish(w, r, res, start)
		a.recycle(s, watching)
	}()

	res, err := a.Kernel.Handle(r)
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
		if *res, err = a.Kernel.HandleError(r, err); err == nil {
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

func (a *App) finish(w http.ResponseWriter, r *kernel.Request, res *kernel.Response, start time.Time) {
	if res == nil { // a handler aborted
		res = problem.Plain()
		if clientGone(r) {
			res = kernel.NewResponse(logs.StatusClientGone, nil)
		}
	}
	if a.Debug {
		a.Log.LogAttrs(r.Context(), slog.LevelInfo, "request", slog.String("method", r.Method), slog.String("path", r.URL.Path),
			slog.Int("status", res.Status()), slog.Duration("took", time.Since(start).Round(time.Microsecond)))
	}
	// net/http removes only the uploads of its own copy of the request.
	if r.MultipartForm != nil {
		r.Cleanup(func() { scope.RemoveUploads(r.Request) })
	}
	if !kernel.OnTerminate.HasListeners(a.Events) {
		a.terminate(r, res)
		return
	}
	a.finisher.Go(r.Context(), func() { _ = http.NewResponseController(w).Flush() }, func() {
		defer func() { _ = recover() }() // only http.ErrAbortHandler gets here, and nothing is left to abort
		a.terminate(r, res)
	})
}

func (a *App) terminate(r *kernel.Request, res *kernel.Response) {
	if err := a.Kernel.Terminate(r, res); err != nil {
		// The context has ended by now, which says nothing of the client.
		logs.Failure(a.Log, r, http.StatusInternalServerError, fmt.Errorf("after the response: %w", err))
	}
}
