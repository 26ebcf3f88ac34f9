package kernel

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/flint/flint/internal/step"
)

// Terminate dispatches kernel.terminate to every listener, and then runs what
// [Request.Cleanup] collected. Call it after [Response.Send]. Listeners get a
// copy of r whose context is never cancelled.
func (k *Kernel) Terminate(r *Request, res *Response) error {
	var rest interface{ Run() error } = cleaning{r}
	if OnTerminate.HasListeners(k.events) {
		rest = k.newTermination(r, res)
	}
	if step.Of(r).IsOpen(step.Later) {
		r.scope.(laterScope).Later(r, rest)
		return nil
	}
	return rest.Run()
}

// A laterScope is the Scope of a router that has the listeners called in another goroutine. They
// need a copy of the request for that, and Terminate makes one anyway.
type laterScope interface {
	Later(r *Request, rest interface{ Run() error })
}

// A cleaning is all that is left of a request that nobody listens for.
type cleaning struct{ r *Request }

// Run calls the clean-ups.
func (c cleaning) Run() error { return c.r.cleanUp() }

// A termination is the last of a request's way, with all that it needs in one allocation.
type termination struct {
	event TerminateEvent
	twin  Request
	plain http.Request
	ctx   uncancelled
}

// uncancelled is context.WithoutCancel, which would take two allocations more.
type uncancelled struct{ context.Context }

func (*uncancelled) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*uncancelled) Done() <-chan struct{}       { return nil }
func (*uncancelled) Err() error                  { return nil }

// newTermination gives the listeners a twin of r. Changing r itself would race with a goroutine
// that the controller left behind.
func (k *Kernel) newTermination(r *Request, res *Response) *termination {
	n := r.lock()
	defer n.mu.Unlock()
	t := &termination{ctx: uncancelled{r.Context()}}
	t.plain = *r.WithContext(&t.ctx)
	t.twin.Request, t.twin.kernel, t.twin.scope, t.twin.controller = &t.plain, k, r.scope, r.controller
	t.twin.notes.Store(n)
	t.event = TerminateEvent{base{&t.twin}, res}
	return t
}

// Run calls the listeners and the clean-ups.
func (t *termination) Run() error {
	err := t.notify()
	if late := t.twin.cleanUp(); late != nil {
		err = errors.Join(err, late)
	}
	return err
}

func (t *termination) notify() (err error) {
	defer Recover(&err)
	return OnTerminate.Notify(t.twin.Context(), t.twin.kernel.events, &t.event)
}
