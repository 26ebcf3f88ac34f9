//go:build go1.27

package sqltrace

import (
	"database/sql/driver"
	"time"
)

// withColumnScanner keeps a driver's way to scan into types that database/sql does not know.
func withColumnScanner(r *rows) driver.Rows {
	if inner, ok := r.Rows.(driver.RowsColumnScanner); ok {
		return scanningRows{r, inner}
	}
	return r
}

type scanningRows struct {
	*rows
	inner driver.RowsColumnScanner
}

func (r scanningRows) NextRow() error { return r.advanced(time.Now(), r.inner.NextRow()) }

func (r scanningRows) ScanColumn(ctx driver.ScanContext, index int, dest any) error {
	return r.inner.ScanColumn(ctx, index, dest)
}
