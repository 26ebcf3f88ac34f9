package sqltrace

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"
)

// A conn is the part that every wrapped connection has. It always takes contexts, as
// they lead to the Recorder. For a driver that takes none, it does what database/sql
// would. Like the real connection, it is used by one goroutine at a time.
type conn struct {
	inner driver.Conn
	find  Finder
	tx    transaction // the open one, if its inner is not nil
}

// Unwrap returns the driver's own connection, for use in [sql.Conn.Raw].
func (c *conn) Unwrap() driver.Conn { return c.inner }

func (c *conn) Close() error { return c.inner.Close() }

// start begins a statement. In a transaction, one whose context leads to no Recorder
// goes to the transaction's.
func (c *conn) start(ctx context.Context, text string, args []driver.NamedValue) run {
	recorder, number := c.find(ctx), 0
	if c.tx.inner != nil {
		recorder, number = c.tx.join(recorder)
	}
	if recorder == nil {
		return run{}
	}
	return run{recorder, Call{Text: text, Args: args, Start: time.Now(), Transaction: number}}
}

func (c *conn) Prepare(text string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), text)
}

// PrepareContext records only a failure. The time of a success counts for the first run.
func (c *conn) PrepareContext(ctx context.Context, text string) (driver.Stmt, error) {
	run := c.start(ctx, text, nil)
	inner, err := c.prepare(ctx, text)
	if err != nil {
		run.ended(err)
		return nil, err
	}
	s := &stmt{Stmt: inner, conn: c, text: text}
	if run.recorder != nil {
		s.preparing = time.Since(run.call.Start)
	}
	return s.narrow(), nil
}

func (c *conn) prepare(ctx context.Context, text string) (driver.Stmt, error) {
	if inner, ok := c.inner.(driver.ConnPrepareContext); ok {
		return inner.PrepareContext(ctx, text)
	}
	s, err := c.inner.Prepare(text)
	if err == nil && ctx.Err() != nil {
		_ = s.Close()
		return nil, ctx.Err()
	}
	return s, err
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	run := c.start(ctx, "BEGIN", nil)
	if run.recorder != nil {
		run.call.Text += describe(opts)
		run.call.Transaction = run.recorder.NewTransaction()
	}
	inner, err := c.begin(ctx, opts)
	run.ended(err)
	if err != nil {
		return nil, err
	}
	if c.tx.inner != nil { // a second one on a sql.Conn, which a driver may allow
		return &transaction{inner, run.recorder, run.call.Transaction}, nil
	}
	c.tx = transaction{inner, run.recorder, run.call.Transaction}
	return &c.tx, nil
}

func (c *conn) begin(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	if inner, ok := c.inner.(driver.ConnBeginTx); ok {
		return inner.BeginTx(ctx, opts)
	}
	if sql.IsolationLevel(opts.Isolation) != sql.LevelDefault {
		return nil, errors.New("sql: driver does not support non-default isolation level")
	}
	if opts.ReadOnly {
		return nil, errors.New("sql: driver does not support read-only transactions")
	}
	tx, err := c.inner.Begin() //nolint:staticcheck // The driver has no other.
	if err == nil && ctx.Err() != nil {
		_ = tx.Rollback()
		return nil, ctx.Err()
	}
	return tx, err
}

// An execer is the part for a driver that executes a statement without preparing it.
type execer struct{ c *conn }

func (e execer) Exec(text string, args []driver.Value) (driver.Result, error) {
	return e.ExecContext(context.Background(), text, numbered(args))
}

func (e execer) ExecContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Result, error) {
	run := e.c.start(ctx, text, args)
	if inner, ok := e.c.inner.(driver.ExecerContext); ok {
		return run.executed(inner.ExecContext(ctx, text, args))
	}
	values, err := plain(ctx, args)
	if err != nil {
		return run.executed(nil, err)
	}
	return run.executed(e.c.inner.(oldExecer).Exec(text, values))
}

// A queryer is the part for a driver that queries without preparing.
type queryer struct{ c *conn }

func (q queryer) Query(text string, args []driver.Value) (driver.Rows, error) {
	return q.QueryContext(context.Background(), text, numbered(args))
}

func (q queryer) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	run := q.c.start(ctx, text, args)
	if inner, ok := q.c.inner.(driver.QueryerContext); ok {
		return run.queried(inner.QueryContext(ctx, text, args))
	}
	values, err := plain(ctx, args)
	if err != nil {
		return run.queried(nil, err)
	}
	return run.queried(q.c.inner.(oldQueryer).Query(text, values))
}

// These are deprecated, but database/sql still honours them.
type (
	oldExecer       = driver.Execer          //nolint:staticcheck // See above.
	oldQueryer      = driver.Queryer         //nolint:staticcheck // See above.
	columnConverter = driver.ColumnConverter //nolint:staticcheck // See above.
)

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

// plain returns the arguments for a driver that takes neither names nor a context.
func plain(ctx context.Context, args []driver.NamedValue) ([]driver.Value, error) {
	values := make([]driver.Value, len(args))
	for i, arg := range args {
		if arg.Name != "" {
			return nil, errors.New("sql: driver does not support the use of Named Parameters")
		}
		values[i] = arg.Value
	}
	return values, ctx.Err()
}

func numbered(values []driver.Value) []driver.NamedValue {
	args := make([]driver.NamedValue, len(values))
	for i, v := range values {
		args[i] = driver.NamedValue{Ordinal: i + 1, Value: v}
	}
	return args
}
