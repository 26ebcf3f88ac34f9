package sqltrace

import (
	"database/sql"
	"database/sql/driver"
	"strings"
	"time"
)

// A transaction remembers its Recorder, as Commit, Rollback and tx.Exec have no context.
type transaction struct {
	inner    driver.Tx
	recorder Recorder
	number   int
}

// join returns where a statement of the transaction is recorded, and under which number.
// own is the Recorder of its context. A transaction that has none takes the first it meets.
func (t *transaction) join(own Recorder) (Recorder, int) {
	if t.recorder != nil && !t.recorder.Recording() {
		t.recorder, t.number = nil, 0
	}
	switch {
	case own == nil:
		return t.recorder, t.number
	case t.recorder == nil:
		t.recorder, t.number = own, own.NewTransaction()
	}
	return own, t.number
}

func (t *transaction) Commit() error   { return t.end("COMMIT", driver.Tx.Commit) }
func (t *transaction) Rollback() error { return t.end("ROLLBACK", driver.Tx.Rollback) }

func (t *transaction) end(text string, finish func(driver.Tx) error) error {
	inner := t.inner
	if inner == nil {
		return sql.ErrTxDone
	}
	var last run
	if recorder, number := t.join(nil); recorder != nil {
		last = run{recorder, Call{Text: text, Start: time.Now(), Transaction: number}}
	}
	*t = transaction{}
	err := finish(inner)
	last.ended(err)
	return err
}

// describe returns what follows BEGIN.
func describe(opts driver.TxOptions) (text string) {
	if level := sql.IsolationLevel(opts.Isolation); level != sql.LevelDefault {
		text = " ISOLATION LEVEL " + strings.ToUpper(level.String())
	}
	if opts.ReadOnly {
		text += " READ ONLY"
	}
	return text
}
