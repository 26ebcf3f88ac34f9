package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/kernel"
)

// A transaction is a per-request service whose clean-up takes the request's outcome, and commits or
// rolls back. This file decides when transactions end, which is at the first of these moments:
//
//   - The response is whole, and nothing has been sent (commitEarly). A failed commit becomes the answer.
//   - A stream or a plain handler has ended (send). It may have needed the transaction until then,
//     so the end of its response is held back, and a failed commit aborts the connection.
//   - The request ends without a response (unanswered, and closeRequest for one that was aborted).

// OnCommit is flint.OnCommit.
var OnCommit = event.New[*kernel.Request]("flint.commit")

// errAnsweredByMiddleware is the outcome of a request that succeeds too late.
var errAnsweredByMiddleware = errors.New("middleware has answered the request while it was being handled")

// commitPending reports whether a transaction waits for the outcome of r.
func commitPending(r *kernel.Request) bool {
	main := extrasOf(r.Main())
	return main != nil && main.values.HasTransaction(r)
}

// CommitOf returns what has become of the transactions of r.
func CommitOf(r *kernel.Request) call.CommitState {
	if extra := extrasOf(r); extra != nil && extra.values.Commit() != call.NothingToCommit {
		return extra.values.Commit()
	}
	if commitPending(r) {
		return call.CommitPending
	}
	return call.NothingToCommit
}

// commitEarly is the kernel.response listener of a request with a pending commit. It runs before the After hooks.
func (a *App) commitEarly(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Borrow()
	if e.Err() == nil && res.Streamed() && !answer.IsFile(r) {
		holdBackEnd(r) // a plain handler is about to write
		return nil
	}
	failure := a.commitOrRollBack(r, res, e.Err())
	if failure == nil || e.Err() == nil {
		return failure
	}
	// The kernel would only log a failure on an error response.
	replacement, err := a.Kernel.HandleError(r, failure)
	if err != nil {
		return err
	}
	e.SetResponse(replacement)
	return event.Stop // HandleError has called the other listeners
}

// commitOrRollBack ends the transactions that wait for the outcome of r, which is err, or else res. It returns their failure.
func (a *App) commitOrRollBack(r *kernel.Request, res *kernel.Response, err error) (failure error) {
	if !commitPending(r) {
		return nil
	}
	var tooLate error
	switch {
	case err != nil:
	case res.Status() >= http.StatusBadRequest:
		err = &kernel.Error{Status: res.Status()}
	case answeredByMiddleware(r):
		tooLate = &kernel.Error{Status: http.StatusServiceUnavailable, Err: errAnsweredByMiddleware}
		err = tooLate
	}
	failure = call.EndTransactions(r, err)
	if r.IsMain() && OnCommit.HasListeners(a.Events) {
		a.logLate(r, catch(func() error { return OnCommit.Notify(r.Context(), a.Events, r) }))
	}
	return cmp.Or(failure, tooLate)
}

// commitLate is commitOrRollBack for a request whose answer can no longer change.
func (a *App) commitLate(r *kernel.Request, res *kernel.Response, err error) {
	if failure := a.commitOrRollBack(r, res, err); failure != nil {
		a.logFailure(r, kernel.StatusOf(failure), fmt.Errorf("after the response: %w", failure))
	}
}

// unanswered rolls back a request that the kernel ends with an error in place of a response.
func (a *App) unanswered(r *kernel.Request, err error) error {
	if x := scopeOf(r); x != nil {
		x.failed = true
	}
	return cmp.Or(a.commitOrRollBack(r, nil, err), err)
}
