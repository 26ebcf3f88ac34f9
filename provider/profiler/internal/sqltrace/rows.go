package sqltrace

import (
	"database/sql/driver"
	"io"
	"reflect"
	"time"
)

// rows counts the rows of a recorded query, and adds the time that the driver takes over
// them. What the app does between two rows is not the query's time.
//
// Where the real rows lack an optional method, it answers what database/sql assumes then.
type rows struct {
	driver.Rows
	outcome Outcome
	update  func(Outcome)
}

// spent reports a call of the driver that began at start.
func (r *rows) spent(start time.Time, err error) error {
	r.outcome.Took += time.Since(start)
	if r.outcome.Err == nil && err != io.EOF { //nolint:errorlint // database/sql compares it so.
		r.outcome.Err = err
	}
	r.update(r.outcome)
	return err
}

// advanced is spent for a call that gives a row, unless it fails.
func (r *rows) advanced(start time.Time, err error) error {
	if err == nil {
		r.outcome.Rows++
	}
	return r.spent(start, err)
}

func (r *rows) Next(dest []driver.Value) error { return r.advanced(time.Now(), r.Rows.Next(dest)) }
func (r *rows) Close() error                   { return r.spent(time.Now(), r.Rows.Close()) }

func (r *rows) HasNextResultSet() bool {
	inner, ok := r.Rows.(driver.RowsNextResultSet)
	return ok && inner.HasNextResultSet()
}

func (r *rows) NextResultSet() error {
	if inner, ok := r.Rows.(driver.RowsNextResultSet); ok {
		return r.spent(time.Now(), inner.NextResultSet())
	}
	return io.EOF
}

func (r *rows) ColumnTypeScanType(index int) reflect.Type {
	if inner, ok := r.Rows.(driver.RowsColumnTypeScanType); ok {
		return inner.ColumnTypeScanType(index)
	}
	return reflect.TypeFor[any]()
}

func (r *rows) ColumnTypeDatabaseTypeName(index int) string {
	if inner, ok := r.Rows.(driver.RowsColumnTypeDatabaseTypeName); ok {
		return inner.ColumnTypeDatabaseTypeName(index)
	}
	return ""
}

func (r *rows) ColumnTypeLength(index int) (length int64, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeLength); ok {
		return inner.ColumnTypeLength(index)
	}
	return 0, false
}

func (r *rows) ColumnTypeNullable(index int) (nullable, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeNullable); ok {
		return inner.ColumnTypeNullable(index)
	}
	return false, false
}

func (r *rows) ColumnTypePrecisionScale(index int) (precision, scale int64, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypePrecisionScale); ok {
		return inner.ColumnTypePrecisionScale(index)
	}
	return 0, 0, false
}
