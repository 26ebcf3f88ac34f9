package call

import (
	"reflect"
	"slices"

	"github.com/flint/flint/kernel"
)

// A per-request constructor may return a func(error) error, which is told how the request went,
// so that it can commit or roll back. Such a service is called a transaction here, whatever it holds.
// It stays open in the main request's Values until package app knows the outcome, and calls EndTransactions.

// endType is the type of the clean-up that ends a transaction.
var endType = reflect.TypeFor[func(error) error]()

// A transaction is a service whose clean-up waits for the outcome of a request.
type transaction struct {
	owner   *kernel.Request
	cleanup func(outcome error) error
	trace   func() (done func(error))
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

// open keeps t for the outcome of its owner.
func (t transaction) open() {
	v := valuesOf(t.owner.Main())
	v.mu.Lock()
	defer v.mu.Unlock()
	v.transactions = append(v.transactions, t)
}

// endsWith reports whether t gets the outcome of r. That of a main request also goes to the
// transactions that its sub-requests have left open.
func (t transaction) endsWith(r *kernel.Request) bool { return r.IsMain() || t.owner == r }

// HasTransaction reports whether EndTransactions has work for r. v is that of r's main request.
func (v *Values) HasTransaction(r *kernel.Request) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.ContainsFunc(v.transactions, func(t transaction) bool { return t.endsWith(r) })
}

// Commit returns what EndTransactions has done for the request so far, which is never CommitPending.
func (v *Values) Commit() CommitState {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.commit
}

// EndTransactions tells the outcome of r to its open transactions, the last made first. One that
// fails changes the outcome for the rest. EndTransactions returns the last such failure, or nil.
func EndTransactions(r *kernel.Request, outcome error) (failure error) {
	for _, t := range slices.Backward(valuesOf(r.Main()).takeTransactions(r)) {
		err := t.end(outcome)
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

func (v *Values) takeTransactions(r *kernel.Request) (taken []transaction) {
	v.mu.Lock()
	defer v.mu.Unlock()
	taken = slices.DeleteFunc(slices.Clone(v.transactions), func(t transaction) bool { return !t.endsWith(r) })
	v.transactions = slices.DeleteFunc(v.transactions, func(t transaction) bool { return t.endsWith(r) })
	return taken
}

func (v *Values) noteCommit(state CommitState) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.commit = max(v.commit, state)
}

// end runs the clean-up, and returns its failure. It has not failed if it only hands the outcome
// back, as errors.Join(outcome, tx.Rollback()) does.
func (t transaction) end(outcome error) (err error) {
	done := t.trace()
	defer func() { done(err) }()
	defer kernel.Recover(&err)
	err = t.cleanup(outcome)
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
