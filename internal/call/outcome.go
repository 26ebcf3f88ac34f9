package call

import (
	"reflect"
	"slices"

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
	trace func() (done func(error))
}

// A CommitState is flint.CommitState. Of two that a request has been in, the higher counts.
type CommitState uint8

// The states, which package flint explains.
const (
	NothingToCommit CommitState = iota
	CommitPending
	Committed
	RolledBack
	CommitFailed
)

// await leaves c for the outcome of its owner.
func (c conclusion) await() {
	v := valuesOf(c.owner.Main())
	v.mu.Lock()
	defer v.mu.Unlock()
	v.conclusions = append(v.conclusions, c)
}

// endsWith reports whether c gets the outcome of r. That of a main request also goes to the
// clean-ups that its sub-requests have left.
func (c conclusion) endsWith(r *kernel.Request) bool { return r.IsMain() || c.owner == r }

// Awaits reports whether Conclude has work for r. v is that of r's main request.
func (v *Values) Awaits(r *kernel.Request) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.ContainsFunc(v.conclusions, func(c conclusion) bool { return c.endsWith(r) })
}

// Commit returns what Conclude has done for the request so far, which is never CommitPending.
func (v *Values) Commit() CommitState {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.commit
}

// Conclude tells the outcome of r to the clean-ups that wait for it, the last made first. One that
// fails changes the outcome for the rest. Conclude returns the last such failure, or nil.
func Conclude(r *kernel.Request, outcome error) (failure error) {
	for _, c := range slices.Backward(valuesOf(r.Main()).takeConclusions(r)) {
		err := c.tell(outcome)
		switch {
		case outcome != nil:
			valuesOf(r).noteCommit(RolledBack)
		case err != nil:
			valuesOf(r).noteCommit(CommitFailed)
		default:
			valuesOf(r).noteCommit(Committed)
		}
		if err != nil {
			outcome, failure = err, err
		}
	}
	return failure
}

func (v *Values) takeConclusions(r *kernel.Request) (taken []conclusion) {
	v.mu.Lock()
	defer v.mu.Unlock()
	taken = slices.DeleteFunc(slices.Clone(v.conclusions), func(c conclusion) bool { return !c.endsWith(r) })
	v.conclusions = slices.DeleteFunc(v.conclusions, func(c conclusion) bool { return c.endsWith(r) })
	return taken
}

func (v *Values) noteCommit(state CommitState) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.commit = max(v.commit, state)
}

// tell runs the clean-up, and returns its failure. It has not failed if it only hands the outcome
// back, as errors.Join(outcome, tx.Rollback()) does.
func (c conclusion) tell(outcome error) (err error) {
	done := c.trace()
	defer func() { done(err) }()
	defer kernel.Recover(&err)
	err = c.run(outcome)
	if err != nil && outcome != nil && err.Error() == outcome.Error() && kernel.StatusOf(err) == kernel.StatusOf(outcome) {
		return nil
	}
	return err
}

// Reset prepares r for another attempt by middleware that retries. A transaction that has ended
// is of no use to it, so all services and converted values, any of which may hold one, are made anew.
func Reset(r *kernel.Request) {
	v := valuesOf(r)
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.commit == NothingToCommit {
		return
	}
	v.commit, v.converted = NothingToCommit, nil
	for f := &v.first; f != nil; f = f.next {
		if f.done() {
			f.service = &service{} // nobody will find it again
		}
	}
}
