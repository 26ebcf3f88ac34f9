package app

import (
	"context"
	"fmt"
	"net/http"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A verdict says whether a main request has ended, and how.
const (
	stillRunning uint32 = iota
	succeeded
	unsuccessful
)

// A successCall is one call of flint.AfterSuccess. It waits in the scope of the main request.
type successCall struct {
	caller *kernel.Request
	ctx    context.Context
	fn     func(context.Context) error
}

// AfterSuccess is flint.AfterSuccess.
func AfterSuccess(r *kernel.Request, fn func(context.Context) error) {
	if fn == nil {
		panic("flint: the function of AfterSuccess is nil; pass one")
	}
	main := scopeOf(r.Main())
	if main == nil || main.origin == nil {
		panic("flint: AfterSuccess needs a request that an App is serving; send it with App.ServeHTTP, not Kernel.Handle")
	}
	calls := &main.rare().success
	calls.add(successCall{r, context.WithoutCancel(r.Context()), fn})
	if main.verdict.Load() != stillRunning { // nobody else will come for it
		main.runSuccessCalls(r, calls.take())
	}
}

// runSuccessCalls runs the functions if the request has succeeded. Their failures are logged as those of r.
func (x *scope) runSuccessCalls(r *kernel.Request, calls []successCall) {
	if x.verdict.Load() != succeeded {
		return
	}
	for _, c := range calls {
		if hasFailed(c.caller) {
			continue
		}
		if err := c.run(); err != nil {
			x.app.logLate(r, fmt.Errorf("the AfterSuccess function %s failed: %w", wiring.FuncName(c.fn), err))
		}
	}
}

// run returns any panic as an error, even http.ErrAbortHandler, as nothing is left to abort.
func (c successCall) run() (err error) {
	defer func() {
		if recover() != nil {
			err = http.ErrAbortHandler
		}
	}()
	defer kernel.Recover(&err)
	return c.fn(c.ctx)
}

// hasFailed reports whether r, or a request that led to it, has met an error or was rolled back.
func hasFailed(r *kernel.Request) bool {
	for ; r != nil; r = r.Parent() {
		x, state := scopeOf(r), CommitOf(r)
		if x != nil && x.failed || state == call.RolledBack || state == call.CommitFailed {
			return true
		}
	}
	return false
}

// noteFailure hears of each error that the kernel has answered. Even if that is with a redirect,
// the request has not succeeded.
func (a *App) noteFailure(r *kernel.Request, status int, err error) {
	if x := scopeOf(r); x != nil {
		x.failed = true
	}
	a.report(r, status, err)
}
