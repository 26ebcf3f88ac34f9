package call

import (
	"reflect"

	"github.com/flint/flint/internal/step"
	"github.com/flint/flint/kernel"
)

// A per-request constructor may return a func(error) error, which is told how the request went,
// so that it can commit or roll back. Each such conclusion waits in the main request's Values
// until package app knows the outcome, and calls Conclude.

var conclusionType = reflect.TypeFor[func(error) error]()

// A conclusion is a clean-up that waits for the outcome of a request.
type conclusion struct {
	owner *kernel.Request
	run   func(outcome error) error
	older *conclusion
}

// await leaves run for the outcome of owner.
func await(owner *kernel.Request, run func(error) error) {
	main := owner.Main()
	v := valuesOf(main)
	v.mu.Lock()
	v.conclusions = &conclusion{owner, run, v.conclusions}
	v.mu.Unlock()
	step.Of(owner).Open(step.Outcome)
	step.Of(main).Open(step.Outcome)
}

// Conclude tells the outcome of r to the clean-ups that wait for it, the last made first. The
// outcome of a main request also goes to those that its sub-requests have left. One that fails
// changes the outcome for the rest. Conclude returns the last such failure, or nil.
func Conclude(r *kernel.Request, outcome error) (failure error) {
	for _, c := range valuesOf(r.Main()).takeConclusions(r) {
		valuesOf(r).noteConcluded()
		if err := c.tell(outcome); err != nil && !repeats(err, outcome) {
			outcome, failure = err, err
		}
	}
	return failure
}

func (v *Values) noteConcluded() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.concluded = true
}

// forgotten is the service of a future that nobody is to find again.
var forgotten = &service{}

// Again prepares r for another attempt by middleware that retries. A transaction that has ended
// is of no use to it, so the app's services and converted values, which may hold one, are made anew.
func Again(r *kernel.Request) {
	v := valuesOf(r)
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.concluded {
		return
	}
	v.concluded, v.converted = false, nil
	for f := &v.first; f != nil; f = f.next {
		if f.done && f.svc != forgotten && !f.svc.isFlints() {
			f.svc = forgotten
		}
	}
}

func (v *Values) takeConclusions(r *kernel.Request) (taken []*conclusion) {
	isMain := r.IsMain()
	v.mu.Lock()
	defer v.mu.Unlock()
	for at := &v.conclusions; *at != nil; {
		c := *at
		if isMain || c.owner == r {
			taken = append(taken, c)
			*at = c.older
		} else {
			at = &c.older
		}
	}
	return taken
}

func (c *conclusion) tell(outcome error) (err error) {
	defer kernel.Recover(&err)
	return c.run(outcome)
}

// repeats reports whether a clean-up has only handed the outcome back, as errors.Join(err, tx.Rollback()) does.
func repeats(err, outcome error) bool {
	return outcome != nil && err.Error() == outcome.Error() && kernel.StatusOf(err) == kernel.StatusOf(outcome)
}

// tracedCleanup returns a clean-up that is a step for the tracer of r, or nil for nil.
func (m maker) tracedCleanup(r *kernel.Request, run func()) func() {
	if run == nil {
		return nil
	}
	return func() {
		defer m.trace(r, StepCleanup)(nil)
		run()
	}
}

// tracedConclusion is tracedCleanup for one that gets the outcome.
func (m maker) tracedConclusion(r *kernel.Request, run func(error) error) func(error) error {
	if run == nil {
		return nil
	}
	return func(outcome error) error {
		var failure error
		done := m.trace(r, StepCleanup)
		defer func() { done(failure) }()
		err := run(outcome)
		if err != nil && !repeats(err, outcome) {
			failure = err
		}
		return err
	}
}
