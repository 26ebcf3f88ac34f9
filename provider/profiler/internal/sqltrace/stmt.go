package sqltrace

import (
	"context"
	"database/sql/driver"
	"time"
)

// A stmt is a prepared statement. It may outlive the request that prepared it, so each
// run finds its own Recorder.
type stmt struct {
	driver.Stmt
	conn      *conn
	text      string
	preparing time.Duration // until the first run has taken it over
}

// A converter has another name than the method that it passes on, which would hide it.
type converter interface{ columnConverter }

// narrow returns s with the optional interfaces of the real statement.
func (s *stmt) narrow() driver.Stmt {
	checker, checks := s.Stmt.(driver.NamedValueChecker)
	columns, converts := s.Stmt.(converter)
	switch {
	case checks && converts:
		return struct {
			*stmt
			driver.NamedValueChecker
			converter
		}{s, checker, columns}
	case checks:
		return struct {
			*stmt
			driver.NamedValueChecker
		}{s, checker}
	case converts:
		return struct {
			*stmt
			converter
		}{s, columns}
	}
	return s
}

func (s *stmt) start(ctx context.Context, args []driver.NamedValue) run {
	run := s.conn.start(ctx, s.text, args)
	if s.preparing != 0 {
		run.call.Start = run.call.Start.Add(-s.preparing)
		s.preparing = 0
	}
	return run
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	run := s.start(ctx, args)
	if inner, ok := s.Stmt.(driver.StmtExecContext); ok {
		return run.executed(inner.ExecContext(ctx, args))
	}
	values, err := plain(ctx, args)
	if err != nil {
		return run.executed(nil, err)
	}
	return run.executed(s.Exec(values))
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	run := s.start(ctx, args)
	if inner, ok := s.Stmt.(driver.StmtQueryContext); ok {
		return run.queried(inner.QueryContext(ctx, args))
	}
	values, err := plain(ctx, args)
	if err != nil {
		return run.queried(nil, err)
	}
	return run.queried(s.Query(values))
}
