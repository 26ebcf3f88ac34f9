package app

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

// An ending is how a main request has left serve.
type ending struct {
	res     *kernel.Response // nil if a handler aborted before there was one
	aborted error            // nil, or http.ErrAbortHandler
	start   time.Time        // in debug mode
}

// finish sees to all that follows the response. What may take long is done off the
// connection's goroutine, which holds the end of the answer until it returns.
func (a *App) finish(w http.ResponseWriter, r *kernel.Request, x *exchange, end ending) {
	ctx := x.origin.Context()
	if s := x.stragglers(); s != nil {
		a.later(ctx, w, func() {
			s.wait()
			a.terminate(r, a.close(r, x, end))
		})
		return
	}
	res := a.close(r, x, end)
	// Without a server nobody waits for the answer, and the caller expects a finished request.
	cleans := step.Of(r).IsOpen(step.Cleanup) && ctx.Value(http.ServerContextKey) != nil
	if cleans || kernel.OnTerminate.HasListeners(a.Events) {
		a.later(ctx, w, func() { a.terminate(r, res) })
		return
	}
	a.terminate(r, res)
}

func (a *App) later(ctx context.Context, w http.ResponseWriter, work func()) {
	a.finisher.Go(ctx, func() { _ = http.NewResponseController(w).Flush() }, func() {
		defer func() { _ = recover() }() // only http.ErrAbortHandler gets here, and nothing is left to abort
		work()
	})
}

// close settles what the request still holds, and returns the response for Finish hooks.
func (a *App) close(r *kernel.Request, x *exchange, end ending) *kernel.Response {
	res := end.res
	if res == nil {
		res = problem.Plain()
		if clientGone(r) {
			res = kernel.NewResponse(statusClientGone, nil)
		}
	}
	a.concludeLate(r, res, end.aborted)
	if a.Debug && !a.RequestLog {
		a.logForDebug(r, res, end.start)
	}
	// net/http removes only the uploads of its own copy of the request.
	if r.MultipartForm != nil {
		r.Cleanup(func() { body.RemoveUploads(r.Request) })
	}
	if kernel.OnTerminate.HasListeners(a.Events) {
		step.Of(r).Open(step.Shown)
	}
	if rare := x.rest.Load(); rare != nil {
		rare.loan.Return(r)
	}
	return res
}

func (a *App) terminate(r *kernel.Request, res *kernel.Response) {
	err := a.Kernel.Terminate(r, res)
	if step.Of(r).IsOpen(step.Outcome) { // a service that a Finish hook has asked for gets the hooks' outcome
		err = cmp.Or(call.Conclude(r, err), err)
	}
	if err != nil {
		// The context has ended by now, which says nothing of the client.
		a.logFailure(r, http.StatusInternalServerError, fmt.Errorf("after the response: %w", err))
	}
}
