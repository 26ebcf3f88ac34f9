//go:build !race

package profiler_test

import (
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
