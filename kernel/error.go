package kernel

import (
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
)

// An Error is an error with an HTTP answer.
type Error struct {
	Status int         // 300 to 599; anything else counts as 500
	Detail string      // shown to the client
	Header http.Header // added to the response
	Err    error       // the cause, which is not shown to the client
	Faults []Fault     // what is wrong with the input; shown to the client
}

// A Fault is one thing that is wrong with a request's input.
type Fault struct {
	In     string `json:"in"`   // "path", "query", "header", "cookie", "form" or "body"; "input" for a Validate method
	Name   string `json:"name"` // as the client wrote it, such as "items[1].qty"
	Detail string `json:"detail"`
}

// Error joins the detail, the faults and the cause.
func (e *Error) Error() string {
	text := e.Detail
	if text == "" && e.Err == nil {
		text = http.StatusText(e.HTTPStatus())
	}
	for _, f := range e.Faults {
		if f.Detail != e.Detail {
			text += "; " + strings.TrimSpace(f.In+" "+f.Name) + ": " + f.Detail
		}
	}
	if e.Err == nil {
		return text
	}
	cause := e.Err.Error()
	if text == "" || text == cause {
		return cause
	}
	return text + ": " + cause
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// HTTPStatus returns the status of the answer.
func (e *Error) HTTPStatus() int { return errorStatus(e.Status) }

type statusError interface {
	error
	HTTPStatus() int
}

// StatusOf returns the status of the outermost [*Error], or error with an
// HTTPStatus() int method, that err wraps. Without one it is 500.
func StatusOf(err error) int {
	if known := statusErrorOf(err); !isNil(known) {
		return errorStatus(known.HTTPStatus())
	}
	return http.StatusInternalServerError
}

// ErrorOf returns the [*Error] that gives err its status, or nil. One that lies
// under a panic or under another status does not speak for err.
func ErrorOf(err error) *Error {
	e, _ := statusErrorOf(err).(*Error)
	return e
}

func statusErrorOf(err error) statusError {
	if e, ok := err.(*Error); ok { //nolint:errorlint // The commonest case is worth a shortcut.
		return e
	}
	known, _ := errors.AsType[statusError](err)
	return known
}

func errorStatus(status int) int {
	if status < 300 || status > 599 {
		return http.StatusInternalServerError
	}
	return status
}

// A PanicError is a recovered panic.
type PanicError struct {
	Value any    // what was passed to panic
	Stack []byte // as runtime/debug.Stack formats it
}

// Error describes the panic's value.
func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v", e.Value) }

// Unwrap returns the panic's value if that is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// HTTPStatus returns 500, whatever the panic's value says.
func (e *PanicError) HTTPStatus() int { return http.StatusInternalServerError }

// Recover stores a panic in *err as a [*PanicError]. Defer it directly.
// It lets [http.ErrAbortHandler] pass.
func Recover(err *error) {
	v := recover()
	if v == nil {
		return
	}
	if v == http.ErrAbortHandler { //nolint:errorlint // net/http compares it this way too.
		panic(v)
	}
	*err = &PanicError{Value: v, Stack: debug.Stack()}
}
