package app

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/render/problem"
	"github.com/flint/flint/kernel"
)

// An ending is how a main request has left serve.
type ending struct {
	res     *kernel.Response // nil if a handler aborted before there was one
	aborted error            // nil, or http.ErrAbortHandler
	start   time.Time        // in debug mode
	tooLate bool             // middleware has answered the client in its place
}

// A finishJob runs a request's AfterSuccess functions, Finish hooks and clean-ups after its response was sent.
type finishJob struct {
	r           *kernel.Request
	success     []successCall
	termination kernel.Termination
	open        *ending // if not nil, the job must wait for abandoned requests, and close r itself
}

// finish sees to all that follows the response. What may take long is done off the
// connection's goroutine, which holds the end of the answer until it returns.
func (a *App) finish(w http.ResponseWriter, r *kernel.Request, x *scope, end ending) {
	end.tooLate = answeredByMiddleware(r)
	var job finishJob
	if state := x.rareOrNil(); state != nil && state.running.len() > 0 {
		job = finishJob{r: r, open: new(end)}
	} else {
		var needed bool
		job, needed = a.closeRequest(r, x, end)
		if !needed {
			return
		}
		// Without a server no client waits for the answer, and the caller expects its clean-ups done.
		onlyCleanups := job.success == nil && !kernel.OnTerminate.HasListeners(a.Events)
		if onlyCleanups && x.origin.Context().Value(http.ServerContextKey) == nil {
			a.runFinishJob(job)
			return
		}
	}
	a.finisher.Add(x.origin.Context(), job, func() { _ = http.NewResponseController(w).Flush() })
}

// closeRequest ends a request that no goroutine handles any more. It returns what is left to do, if anything is.
func (a *App) closeRequest(r *kernel.Request, x *scope, end ending) (job finishJob, needed bool) {
	res := end.res
	if end.aborted != nil {
		res = abortedResponse(r)
	}
	extra := x.extra.Load()
	if extra != nil {
		a.commitLate(r, res, end.aborted)
	}
	if a.Debug && !a.RequestLog {
		a.logForDebug(r, res, end.start)
	}
	// net/http removes only the uploads of its own copy of the request.
	if form := r.MultipartForm; form != nil {
		r.Cleanup(func() { _ = form.RemoveAll() }) // a file that is gone already is fine
	}

	// A client that leaves does not undo the work, but a stream's work is not done before its end.
	cutShort := end.aborted != nil && res.Streamed() && CommitOf(r) != call.Committed
	verdict := succeeded
	if res.Status() >= http.StatusBadRequest || x.failed || cutShort || end.tooLate {
		verdict = unsuccessful
	}
	x.verdict.Store(verdict)

	job.r = r
	if state := x.rareOrNil(); state != nil {
		job.success = state.success.take()
	}
	job.termination, needed = a.Kernel.PrepareTermination(r, res)
	if extra != nil {
		extra.body.Release(r)
	}
	if verdict == succeeded && job.success != nil && a.leaveToMount(x, job) {
		return finishJob{}, false
	}
	return job, needed || job.success != nil
}

// leaveToMount makes the job of a mounted App's request wait for the request that led to it, which
// may still fail to commit. It reports false if there is none, or if that has ended.
func (a *App) leaveToMount(x *scope, job finishJob) bool {
	mount := x.Mount()
	if mount == nil {
		return false
	}
	outer := scopeOf(mount.From.Main())
	if outer.origin == nil || outer.verdict.Load() != stillRunning {
		return false
	}
	calls := job.success
	job.success = nil
	outer.rare().success.add(successCall{mount.From, context.Background(), func(context.Context) error {
		x.runSuccessCalls(job.r, calls)
		return nil
	}})
	mount.From.Cleanup(func() { a.runFinishJob(job) })
	return true
}

// abortedResponse returns the response that Finish hooks are shown for a request that has aborted.
func abortedResponse(r *kernel.Request) *kernel.Response {
	state := scopeOf(r).rareOrNil()
	switch {
	case state != nil && state.cutOff != nil:
		return state.cutOff
	case clientGone(r):
		return kernel.NewResponse(statusClientGone, nil)
	}
	return problem.Plain()
}

func (a *App) runFinishJob(job finishJob) {
	defer func() { _ = recover() }() // only http.ErrAbortHandler gets here, and nothing is left to abort
	r, x := job.r, scopeOf(job.r)
	if job.open != nil {
		for running := &x.rare().running; running.len() > 0; { // one may leave another behind meanwhile
			for _, wait := range running.take() {
				wait()
			}
		}
		var needed bool
		job, needed = a.closeRequest(r, x, *job.open)
		if !needed {
			return
		}
	}
	x.runSuccessCalls(r, job.success)
	err := job.termination.Run()
	if commitPending(r) { // a service that a Finish hook has asked for gets the hooks' outcome
		err = cmp.Or(call.EndTransactions(r, err), err)
	}
	a.logLate(r, err)
}

func (a *App) logLate(r *kernel.Request, err error) {
	if err != nil {
		// The context has ended by now, which says nothing of the client.
		a.logFailure(r, http.StatusInternalServerError, fmt.Errorf("after the response: %w", err))
	}
}
