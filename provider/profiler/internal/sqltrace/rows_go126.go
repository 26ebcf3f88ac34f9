//go:build !go1.27

package sqltrace

import "database/sql/driver"

// withColumnScanner has nothing to add before Go 1.27.
func withColumnScanner(r *rows) driver.Rows { return r }
