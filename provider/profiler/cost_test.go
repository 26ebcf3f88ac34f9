//go:build !race

package profiler_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"net/http"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

type discard struct{ header http.Header }

func (d discard) Header() http.Header       { return d.header }
func (discard) WriteHeader(int)             {}
func (discard) Write(p []byte) (int, error) { return len(p), nil }

// helloCall returns a function that serves one request.
func helloCall(t testing.TB, providers ...flint.Provider) func() {
	app := flint.New()
	app.Register(providers...)
	app.Get("/hello/<name>", hello)
	require.NoError(t, app.Boot())
	w, r := discard{http.Header{}}, request("GET", "/hello/you", "", "Accept", "*/*", "User-Agent", "bench")
	r.Body = http.NoBody
	return func() {
		clear(w.header)
		app.ServeHTTP(w, r)
	}
}

func bench(b *testing.B, providers ...flint.Provider) {
	call := helloCall(b, providers...)
	b.ReportAllocs()
	for b.Loop() {
		call()
	}
}

func BenchmarkNoProfiler(b *testing.B) { bench(b) }
func BenchmarkProfiled(b *testing.B)   { bench(b, profiler.New(profiler.Config{})) }

func BenchmarkSkippedByPath(b *testing.B) { bench(b, profiler.New(profiler.Config{Path: "^/admin/"})) }

func BenchmarkSkippedByNetwork(b *testing.B) {
	bench(b, profiler.New(profiler.Config{Networks: []string{"10.0.0.0/8"}}))
}

func BenchmarkOnlyExceptions(b *testing.B) {
	bench(b, profiler.New(profiler.Config{OnlyExceptions: true}))
}

// Outside a profile, only a Prepare allocates more than it does on the bare driver.
func TestAllocationsOfSQLOutsideAProfile(t *testing.T) {
	ctx, connector := t.Context(), fakeConnector{directConn{}}
	bare, wrapped := sql.OpenDB(connector), sql.OpenDB(profiler.Connector(connector))
	defer bare.Close()
	defer wrapped.Close()
	extra := func(work func(*sql.DB)) float64 {
		return testing.AllocsPerRun(500, func() { work(wrapped) }) - testing.AllocsPerRun(500, func() { work(bare) })
	}
	assert.Zero(t, extra(func(db *sql.DB) {
		var n int
		_, err := db.ExecContext(ctx, "UPDATE t SET n = ?", 1)
		require.NoError(t, err)
		require.NoError(t, db.QueryRowContext(context.Background(), "SELECT n FROM t").Scan(&n))
	}))
	assert.LessOrEqual(t, extra(func(db *sql.DB) {
		stmt, err := db.PrepareContext(ctx, "SELECT n FROM t")
		require.NoError(t, err)
		require.NoError(t, stmt.Close())
	}), 1.0)

	// database/sql starts a goroutine for each transaction, whose allocations vary.
	conn, err := profiler.Connector(connector).Connect(ctx)
	require.NoError(t, err)
	assert.Zero(t, testing.AllocsPerRun(500, func() {
		tx, _ := conn.(driver.ConnBeginTx).BeginTx(ctx, driver.TxOptions{})
		_ = tx.Commit()
		profiler.RecordSQL(ctx, "SELECT 1")(nil)
	}))
}

func TestAllocationsDoNotPileUp(t *testing.T) {
	if testing.Short() {
		t.Skip("it serves 100,000 requests")
	}
	call := helloCall(t, profiler.New(profiler.Config{}))
	heapAfter := func(requests int) int64 {
		for range requests {
			call()
		}
		runtime.GC()
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	full, later := heapAfter(5000), heapAfter(95000)
	runtime.KeepAlive(call)
	t.Logf("heap: %d KiB after 5,000 requests, %d KiB after 100,000", full>>10, later>>10)
	assert.Less(t, later-full, int64(1<<20))
}
