package app

import (
	"context"
	"errors"
	"net/http"
	"os"

	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// statusClientGone is the status of a request whose client has gone, as in nginx.
const statusClientGone = 499

// priorityGone is ahead of error handlers, which would give the error a status of their own.
const priorityGone = 1 << 20

// answerGone is the kernel.exception listener for a request whose time is up, or whose client has gone.
func answerGone(_ context.Context, e *kernel.ExceptionEvent) error {
	if timedOut(e.Request(), e.Err()) {
		e.SetErr(timeoutError(e.Err()))
		return nil
	}
	e.SetErr(&kernel.Error{Status: statusClientGone, Detail: "the client has gone", Err: e.Err()})
	e.SetResponse(kernel.NewResponse(statusClientGone, nil))
	return nil
}

// blamesClient reports whether err is put down to a client that has gone. The error itself
// cannot tell, as a database driver has words of its own for a cancelled query.
func blamesClient(r *kernel.Request, err error) bool {
	if !clientGone(r) {
		return false
	}
	if _, panicked := errors.AsType[*kernel.PanicError](err); panicked {
		return false
	}
	if _, missed := errors.AsType[routing.NoRouteError](err); missed {
		return false
	}
	// net/http ends the context of a body that is too slow as well, but that client still listens.
	return kernel.StatusOf(err) != http.StatusRequestTimeout || !errors.Is(err, os.ErrDeadlineExceeded)
}

// clientGone reports whether the client has ended the context of r: not a deadline, a
// shutdown, a hook or middleware.
func clientGone(r *kernel.Request) bool {
	if !errors.Is(r.Context().Err(), context.Canceled) {
		return false
	}
	ctx := clientContext(r)
	return errors.Is(ctx.Err(), context.Canceled) && !server.Stopped(ctx)
}

// clientContext returns the context with which r came to the outermost App.
func clientContext(r *kernel.Request) context.Context {
	for routing.Outer(r) != nil {
		r = routing.Outer(r)
	}
	x := scopeOf(r)
	if x == nil || x.origin == nil {
		return r.Context()
	}
	if p := x.app.middlewareContextOf(x.origin); p != nil {
		return p.Context
	}
	return x.origin.Context()
}

// ClientContext gives package file the context that ends with the client, and with no Timeout.
func (*scope) ClientContext(r *kernel.Request) context.Context { return clientContext(r) }
