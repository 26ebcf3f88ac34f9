package profiler_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/provider/profiler"
)

// Real databases are tested in test/e2e. These drivers have the sets of interfaces that
// those lack.

type fakeConnector struct{ conn driver.Conn }

func (c fakeConnector) Connect(context.Context) (driver.Conn, error) { return c.conn, nil }
func (fakeConnector) Driver() driver.Driver                          { return nil }

// A bareConn has nothing optional. It is its own transaction, and each query has one row.
type bareConn struct{}

func (bareConn) Prepare(string) (driver.Stmt, error) { return bareStmt{}, nil }
func (bareConn) Begin() (driver.Tx, error)           { return bareConn{}, nil }
func (bareConn) Close() error                        { return nil }
func (bareConn) Commit() error                       { return nil }
func (bareConn) Rollback() error                     { return nil }

type bareStmt struct{}

func (bareStmt) Close() error                               { return nil }
func (bareStmt) NumInput() int                              { return -1 }
func (bareStmt) Exec([]driver.Value) (driver.Result, error) { return driver.RowsAffected(2), nil }
func (bareStmt) Query([]driver.Value) (driver.Rows, error)  { return &oneRow{}, nil }

type oneRow struct{ read bool }

func (*oneRow) Columns() []string { return []string{"n"} }
func (*oneRow) Close() error      { return nil }

func (r *oneRow) Next(dest []driver.Value) error {
	if r.read {
		return io.EOF
	}
	r.read, dest[0] = true, int64(1)
	return nil
}

// A directConn runs statements without preparing them.
type directConn struct{ bareConn }

func (directConn) ExecContext(context.Context, string, []driver.NamedValue) (driver.Result, error) {
	return bareStmt{}.Exec(nil)
}

func (directConn) QueryContext(context.Context, string, []driver.NamedValue) (driver.Rows, error) {
	return bareStmt{}.Query(nil)
}

// An oldConn does so without contexts.
type oldConn struct{ bareConn }

func (oldConn) Exec(string, []driver.Value) (driver.Result, error) { return bareStmt{}.Exec(nil) }
func (oldConn) Query(string, []driver.Value) (driver.Rows, error)  { return bareStmt{}.Query(nil) }

// A skippingConn asks for a prepared statement after all, as MySQL's does.
type skippingConn struct{ bareConn }

func (skippingConn) ExecContext(context.Context, string, []driver.NamedValue) (driver.Result, error) {
	return nil, driver.ErrSkip
}

// These each add one interface.
type (
	pinger    struct{}
	resetter  struct{}
	validator struct{}
	checker   struct{}
	converter struct{}
)

var errDown = errors.New("down")

func (pinger) Ping(context.Context) error                   { return errDown }
func (resetter) ResetSession(context.Context) error         { return nil }
func (validator) IsValid() bool                             { return true }
func (checker) CheckNamedValue(*driver.NamedValue) error    { return nil }
func (converter) ColumnConverter(int) driver.ValueConverter { return driver.String }

// A preparingConn prepares the statement that it was given.
type preparingConn struct {
	bareConn
	stmt driver.Stmt
}

func (c preparingConn) Prepare(string) (driver.Stmt, error) { return c.stmt, nil }

func optionalInterfaces(v any) (names []string) {
	for _, optional := range []reflect.Type{
		reflect.TypeFor[driver.ExecerContext](), reflect.TypeFor[driver.QueryerContext](), reflect.TypeFor[driver.Pinger](),
		reflect.TypeFor[driver.SessionResetter](), reflect.TypeFor[driver.Validator](), reflect.TypeFor[driver.NamedValueChecker](),
		reflect.TypeFor[driver.ColumnConverter](), //nolint:staticcheck // database/sql still honours it.
	} {
		if reflect.TypeOf(v).Implements(optional) {
			names = append(names, optional.Name())
		}
	}
	return names
}

func TestOptionalInterfacesAreKeptAndNotFaked(t *testing.T) {
	for _, conn := range []driver.Conn{
		bareConn{}, directConn{}, skippingConn{},
		struct {
			bareConn
			pinger
		}{},
		struct {
			bareConn
			resetter
		}{},
		struct {
			directConn
			validator
		}{},
		struct {
			skippingConn
			checker
		}{},
		struct {
			directConn
			pinger
			resetter
			validator
			checker
		}{},
	} {
		wrapped, err := profiler.Connector(fakeConnector{conn}).Connect(t.Context())
		require.NoError(t, err)
		assert.Equal(t, optionalInterfaces(conn), optionalInterfaces(wrapped))
		assert.Equal(t, conn, wrapped.(interface{ Unwrap() driver.Conn }).Unwrap())
		if p, ok := wrapped.(driver.Pinger); ok {
			assert.Equal(t, errDown, p.Ping(t.Context()))
		}
	}
	for _, stmt := range []driver.Stmt{
		bareStmt{},
		struct {
			bareStmt
			checker
		}{},
		struct {
			bareStmt
			converter
		}{},
		struct {
			bareStmt
			checker
			converter
		}{},
	} {
		conn, err := profiler.Connector(fakeConnector{preparingConn{stmt: stmt}}).Connect(t.Context())
		require.NoError(t, err)
		wrapped, err := conn.Prepare("")
		require.NoError(t, err)
		assert.Equal(t, optionalInterfaces(stmt), optionalInterfaces(wrapped))
	}
}

type closingConnector struct{ fakeConnector }

func (closingConnector) Close() error { return errDown }

func TestConnectorIsClosedWithItsDB(t *testing.T) {
	assert.Equal(t, errDown, sql.OpenDB(profiler.Connector(closingConnector{})).Close())
	assert.NotImplements(t, (*io.Closer)(nil), profiler.Connector(fakeConnector{}))
	_, err := profiler.OpenDB("nope", "")
	assert.ErrorContains(t, err, `unknown driver "nope"`)
}

func TestEveryKindOfDriverRecordsEachStatementOnce(t *testing.T) {
	for _, conn := range []driver.Conn{bareConn{}, directConn{}, oldConn{}, skippingConn{}} {
		db := sql.OpenDB(profiler.Connector(profiler.Connector(fakeConnector{conn})))
		p := profileOf(t, func(ctx context.Context) {
			var n int
			tx, err := db.BeginTx(ctx, nil)
			require.NoError(t, err)
			_, err = tx.Exec("UPDATE t SET n = ?", 1)
			require.NoError(t, err)
			require.NoError(t, tx.QueryRow("SELECT n FROM t").Scan(&n))
			require.NoError(t, tx.Commit())
		})
		var rows []int64
		for _, s := range p.SQL {
			rows = append(rows, s.Rows)
		}
		assert.Equal(t, []int64{-1, 2, 1, -1}, rows, "%T", conn)
		require.NoError(t, db.Close())
	}
}

func TestAnOldDriverAnswersAsItDoesUnwrapped(t *testing.T) {
	answers := func(ctx context.Context, db *sql.DB) []any {
		defer db.Close()
		_, named := db.ExecContext(ctx, "DELETE", sql.Named("a", 1))
		_, slice := db.ExecContext(ctx, "DELETE", []int{1})
		_, readOnly := db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
		_, isolated := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelSerializable})
		rows, err := db.QueryContext(ctx, "SELECT")
		require.NoError(t, err)
		defer rows.Close()
		types, err := rows.ColumnTypes()
		require.NoError(t, err)
		return []any{named, slice, readOnly, isolated, types, rows.NextResultSet(), rows.Err(), db.PingContext(ctx)}
	}
	for _, connector := range []fakeConnector{{bareConn{}}, {oldConn{}}} {
		profileOf(t, func(ctx context.Context) {
			assert.Equal(t, answers(ctx, sql.OpenDB(connector)), answers(ctx, sql.OpenDB(profiler.Connector(connector))))
		})
	}
}
