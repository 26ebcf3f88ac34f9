package core

import (
	"context"
	"errors"
	"net/http"
	"os"

	"github.com/flint/flint/internal/logs"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// priorityGone is ahead of error handlers, which would give the error a status of their own.
const priorityGone = 1 << 20

// answerGone is the kernel.exception listener for a request whose client has gone.
func answerGone(_ context.Context, e *kernel.ExceptionEvent) error {
	if r := e.Request(); abandoned(r, e.Err()) {
		scope.Of(r).Failed = true
		e.SetErr(&kernel.Error{Status: logs.StatusClientGone, Detail: "the client has gone", Err: e.Err()})
		e.SetResponse(kernel.NewResponse(logs.StatusClientGone, nil))
	}
	return nil
}

// abandoned reports whether err is put down to a client that has gone. The error itself
// cannot tell, as a database driver has words of its own for a cancelled query.
func abandoned(r *kernel.Request, err error) bool {
	if !clientGone(r) {
		return false
	}
	if _, panicked := errors.AsType[*kernel.PanicError](err); panicked {
		return false
	}
	if _, missed := errors.AsType[noRoute](err); missed {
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
	s := scope.Of(r)
	for s.Outer() != nil {
		s = s.Outer()
	}
	if s.Origin == nil {
		return s.Request.Context()
	}
	if p := passageOf(s.Origin, s.App); p != nil {
		return p.client
	}
	return s.Origin.Context()
}
