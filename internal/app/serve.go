package app

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/internal/routing"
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
	if server.NeedsReset(r) && !a.Site.CameThroughMount(r) {
		server.ResetOnAbort(a.Log, w, func() { a.enter(w, r) })
		return
	}
	a.enter(w, r)
}

// serve is a request's whole life: handle, send, terminate. told, if not nil, is filled for the App's middleware.
func (a *App) serve(w http.ResponseWriter, hr *http.Request, told *served) {
	r, x := a.newRequest(w, hr)
	var start time.Time
	if a.Debug {
		start = time.Now()
	}
	var res *kernel.Response
	aborted := http.ErrAbortHandler
	defer func() {
		if !x.isOvertaken() {
			routing.SetPattern(hr, r.Pattern)
			if told != nil && a.RequestLog {
				told.client, told.quiet = r.ClientIP(), r.Meta(quietKey) != nil
			}
		}
		a.finish(w, r, x, ending{res, aborted, start})
	}()

	res, err := a.Kernel.Handle(r)
	if !x.isOvertaken() {
		routing.SetPattern(hr, r.Pattern) // a hook may have left r with a copy
		a.deliver(r, &res, err)
	}
	aborted = nil
}

// deliver sends what the kernel has returned for r. It leaves the response that went out in res,
// also when it aborts.
func (a *App) deliver(r *kernel.Request, res **kernel.Response, err error) {
	if err != nil {
		*res = a.lastResort(r, *res, err)
	}
	err = (*res).Send(r.Writer(), r)
	if err == nil || (*res).Sent() {
		if failure := conclude(r, *res, err); failure != nil {
			err = failure
		}
	}
	if err != nil {
		a.sendFailed(r.Writer(), r, res, err)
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
	a.concludeLate(r, nil, err)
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
