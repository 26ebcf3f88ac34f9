package flint

import (
	"slices"

	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Error is an error with an HTTP status. Its Detail, Faults and Header reach the
// client; its cause, Err, goes to the log only. [kernel.Error] lists its fields.
type Error = kernel.Error

// Fault is one thing that is wrong with a request's input.
type Fault = kernel.Fault

// Abort returns an [*Error] that answers with status, and shows detail to the client.
func Abort(status int, detail string) error { return &Error{Status: status, Detail: detail} }

// AsError returns what a client may be told of err: its status, and the Detail, Faults and
// Header of the [*Error] that gives it that status. The result is a copy without the cause, so
// an error handler can show all of it. It is nil only if err is.
func AsError(err error) *Error {
	if err == nil {
		return nil
	}
	shown := &Error{Status: kernel.StatusOf(err)}
	if known := kernel.ErrorOf(err); known != nil {
		shown.Detail, shown.Header, shown.Faults = known.Detail, known.Header.Clone(), slices.Clone(known.Faults)
	}
	return shown
}

// Error adds an error handler:
//
//	func([*Request,] E) T or (T, error)
//
// It is called when [errors.As] finds an E in the error. Its result is answered like
// a controller's, with the error's status unless it is a [*Response] with an error or
// redirect status of its own. Handlers run in order, and the first to answer wins.
// Nil passes the error on, and a T that is an [*Error] takes the error's place. If the
// handler fails or panics, the answer is a plain 500.
func (a *App) Error(fn any) { a.core.Ledger.Report(wiring.Caller(0), "Error", a.core.OnError(fn)) }
