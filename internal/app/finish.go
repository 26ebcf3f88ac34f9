package app

import (
	"cmp"
	"fmt"
	"net/http"
	"time"

	"github.com/flint/flint/internal/call"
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
	if s := x.stragglers(); s != nil {
		a.later(x, w, errand{r, runner(func() error {
			s.wait()
			return a.Kernel.Terminate(r, a.close(r, x, end))
		})})
		return
	}
	res := a.close(r, x, end)
	// Without a server nobody waits for the answer, and the caller expects a finished request.
	cleans := step.Of(r).IsOpen(step.Cleanup) && x.origin.Context().Value(http.ServerContextKey) != nil
	if cleans || kernel.OnTerminate.HasListeners(a.Events) {
		step.Of(r).Open(step.Later)
	}
	a.logLate(r, a.Kernel.Terminate(r, res))
}

// An errand is what is left of a request once it is answered.
type errand struct {
	r    *kernel.Request
	rest interface{ Run() error }
}

type runner func() error

func (fn runner) Run() error { return fn() }

// Later takes the rest of Kernel.Terminate.
func (x *exchange) Later(r *kernel.Request, rest interface{ Run() error }) {
	x.app.later(x, r.Writer(), errand{r, rest})
}

func (a *App) later(x *exchange, w http.ResponseWriter, e errand) {
	a.finisher.Add(x.origin.Context(), e, func() { _ = http.NewResponseController(w).Flush() })
}

func (a *App) runErrand(e errand) {
	defer func() { _ = recover() }() // only http.ErrAbortHandler gets here, and nothing is left to abort
	err := e.rest.Run()
	if step.Of(e.r).IsOpen(step.Outcome) { // a service that a Finish hook has asked for gets the hooks' outcome
		err = cmp.Or(call.Conclude(e.r, err), err)
	}
	a.logLate(e.r, err)
}

// close settles what the request still holds, and returns the response for Finish hooks.
func (a *App) close(r *kernel.Request, x *exchange, end ending) *kernel.Response {
	res, rare := end.res, x.rest.Load()
	if res == nil && rare != nil {
		res = rare.cutOff
	}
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
	if form := r.MultipartForm; form != nil {
		r.Cleanup(func() { _ = form.RemoveAll() }) // a file that is gone already is fine
	}
	if kernel.OnTerminate.HasListeners(a.Events) {
		step.Of(r).Open(step.Shown)
	}
	if rare != nil {
		rare.loan.Return(r)
	}
	return res
}

func (a *App) logLate(r *kernel.Request, err error) {
	if err != nil {
		// The context has ended by now, which says nothing of the client.
		a.logFailure(r, http.StatusInternalServerError, fmt.Errorf("after the response: %w", err))
	}
}
