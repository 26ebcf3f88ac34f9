package app

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

// A request's outcome is told to the clean-ups that wait for it at the first of these moments:
// its response is whole (concludeEarly), its stream or plain handler has ended (deliver), or it
// ends without a response (Unanswered, and finish for one that was aborted).

// priorityOutcome is ahead of all that reads a response, as a failed commit replaces it.
const priorityOutcome = 1 << 20

// concludeEarly is the kernel.response listener of a request with such clean-ups.
func (a *App) concludeEarly(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Response()
	if e.Err() == nil && res.Streamed() {
		return nil
	}
	failure := conclude(r, res, e.Err())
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

// conclude runs the clean-ups of a request that ends with err, or else with res. It returns their failure.
func conclude(r *kernel.Request, res *kernel.Response, err error) error {
	if !step.Of(r).IsOpen(step.Outcome) {
		return nil
	}
	switch {
	case err != nil:
	case res.Status() >= http.StatusBadRequest:
		err = &kernel.Error{Status: res.Status()}
	case overtaken(r):
		err = &kernel.Error{Status: http.StatusServiceUnavailable, Err: errOvertaken}
		return cmp.Or(call.Conclude(r, err), err)
	}
	return call.Conclude(r, err)
}

// concludeLate is conclude for a request whose answer can no longer change.
func (a *App) concludeLate(r *kernel.Request, res *kernel.Response, err error) {
	if failure := conclude(r, res, err); failure != nil {
		a.logFailure(r, kernel.StatusOf(failure), fmt.Errorf("after the response: %w", failure))
	}
}

// Unanswered tells of a request that the kernel ends with an error in place of a response.
func (x *exchange) Unanswered(r *kernel.Request, err error) error {
	return cmp.Or(conclude(r, nil, err), err)
}
