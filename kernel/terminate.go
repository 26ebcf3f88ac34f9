package kernel

import (
	"context"
	"errors"
	"net/http"
)

// Terminate dispatches kernel.terminate to every listener, and then runs what
// [Request.Cleanup] collected. Call it after [Response.Send]. Listeners get a
// copy of r whose context is never cancelled.
func (k *Kernel) Terminate(r *Request, res *Response) error {
	t, _ := k.PrepareTermination(r, res)
	return t.Run()
}

// A Termination is the work of [Kernel.Terminate], to be run later or in another goroutine.
type Termination struct {
	r     *Request
	event *TerminateEvent // nil if nobody listens
}

// PrepareTermination is the part of [Kernel.Terminate] that must be done before the HTTP handler
// returns, after which the http.Request is the server's again. It reports whether there is anything to run.
func (k *Kernel) PrepareTermination(r *Request, res *Response) (t Termination, needed bool) {
	heard := OnTerminate.HasListeners(k.events)
	if !heard && r.state.Load() == nil {
		return Termination{r: r}, false
	}
	state := r.lock() // also against Request.HTTP, which writes the path values
	defer state.mu.Unlock()
	if !heard {
		return Termination{r: r}, state.cleanup != nil
	}
	share(res)
	// The listeners get a copy, since a new context for r itself would race with a goroutine
	// that the controller has left behind.
	detached := new(struct {
		event   TerminateEvent
		request Request
		plain   http.Request
	})
	detached.plain = *r.WithContext(context.WithoutCancel(r.Context()))
	twin := &detached.request
	twin.Request, twin.kernel, twin.scope, twin.controller = &detached.plain, k, r.scope, r.controller
	twin.state.Store(state)
	twin.answered.Store(true)
	detached.event = TerminateEvent{base{twin}, res}
	return Termination{r: twin, event: &detached.event}, true
}

// Run calls the listeners of kernel.terminate, and then the clean-ups.
func (t Termination) Run() error {
	err := t.notify()
	state := t.r.lock()
	last := state.cleanup
	state.cleanup = nil
	state.mu.Unlock()
	for c := last; c != nil; c = c.earlier {
		if panicked := c.run(); panicked != nil {
			err = errors.Join(err, panicked)
		}
	}
	return err
}

func (c *cleanup) run() (panicked error) {
	defer Recover(&panicked)
	c.fn()
	return nil
}

func (t Termination) notify() (err error) {
	if t.event == nil {
		return nil
	}
	defer Recover(&err)
	return OnTerminate.Notify(t.r.Context(), t.r.kernel.events, t.event)
}
