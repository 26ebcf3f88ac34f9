package app

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/problem"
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
	if server.NeedsReset(r) && !a.Router.CameThroughMount(r) {
		server.ResetOnAbort(a.Log, w, func() { a.enter(w, r) })
		return
	}
	a.enter(w, r)
}

// serve is the whole life of a main request.
func (a *App) serve(w http.ResponseWriter, r *kernel.Request) {
	x := scopeOf(r)
	end := ending{aborted: http.ErrAbortHandler} // until the last line
	if a.Debug {
		end.start = time.Now()
	}
	// Last of all come the AfterSuccess functions, the Finish hooks, and then the clean-ups. They are
	// deferred, so that they also follow a panic with http.ErrAbortHandler.
	defer func() {
		x.tellMiddleware(r)
		a.finish(w, r, x, end)
	}()

	// The kernel routes the request, and calls the Before hooks, the controller and its view. Then
	// the listeners of kernel.response commit or roll back, and call the After hooks.
	res, err := a.Kernel.Handle(r)

	// The response is sent. Only a route with middleware has done that already, from inside the
	// middleware. For such a route, send deals with a panic that the middleware had afterwards.
	if !x.isAbandoned() {
		res = a.send(r, res, err)
	}
	end.res, end.aborted = res, nil
}

// send writes what the kernel has returned for r, and commits the work of a stream. It returns
// the response that went out, or aborts the connection if that is not whole.
func (a *App) send(r *kernel.Request, res *kernel.Response, err error) (sent *kernel.Response) {
	defer func() {
		if sent == nil && res != nil && res.Sent() {
			scopeOf(r).rare().cutOff = res
		}
	}()
	if err != nil {
		res = a.lastResort(r, res, err)
	}
	// A stream may be the first to ask for a transaction.
	if !res.Sent() && (commitPending(r) || res.Streamed() && !answer.IsFile(r)) {
		holdBackEnd(r)
	}
	err = res.Send(r.Writer(), r)
	if err == nil || res.Sent() {
		err = cmp.Or(a.commitOrRollBack(r, res, err), err)
	}
	if err != nil && !res.Sent() {
		res, err = a.sendError(r, err)
	}
	if err != nil {
		a.abort(r, err)
		return res
	}
	releaseEnd(r)
	return res
}

// lastResort logs an error that no listener answered.
func (a *App) lastResort(r *kernel.Request, res *kernel.Response, err error) *kernel.Response {
	a.report(r, http.StatusInternalServerError, err)
	if res == nil {
		return problem.Plain()
	}
	return res
}

// sendError answers the error of a response that has failed before its first byte.
func (a *App) sendError(r *kernel.Request, failure error) (*kernel.Response, error) {
	res, err := a.Kernel.HandleError(r, failure)
	if err == nil {
		err = res.Send(r.Writer(), r)
	}
	if err != nil && (res == nil || !res.Sent()) {
		res = a.lastResort(r, nil, err)
		err = res.Send(r.Writer(), r)
	}
	return res, err
}

// abort breaks the connection, so that the client cannot take half an answer for a whole one.
func (a *App) abort(r *kernel.Request, err error) {
	a.commitLate(r, nil, err)
	ctx := r.Context()
	gone := clientGone(r) || server.Stopped(ctx) || errors.Is(err, kernel.ErrClientGone)
	if _, panicked := errors.AsType[*kernel.PanicError](err); gone && !panicked {
		a.Log.DebugContext(ctx, "request abandoned", "method", r.Method, "path", r.URL.Path, "error", err)
		if ctx.Value(http.ServerContextKey) == nil {
			return // there is no connection, and nobody to recover
		}
		if errors.Is(err, http.ErrHandlerTimeout) {
			return // http.TimeoutHandler has dropped this answer, and its own is whole
		}
	} else {
		a.report(r, http.StatusInternalServerError, fmt.Errorf("the response failed after its first byte: %w", err))
	}
	panic(http.ErrAbortHandler)
}
