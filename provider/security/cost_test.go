//go:build !race

package security_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/provider/security"
)

// A sink is a writer that costs nothing.
type sink struct {
	header http.Header
	size   int
}

func (s *sink) Header() http.Header { return s.header }
func (s *sink) WriteHeader(int)     {}
func (s *sink) Write(p []byte) (int, error) {
	s.size += len(p)
	return len(p), nil
}

func TestAllocationsOfAGuard(t *testing.T) {
	demo := &Account{Name: "demo"}
	long := &Account{Name: strings.Repeat("x", 16<<10)}
	app, auth := newApp(config{Bearer: func(context.Context, string) (*Account, error) { return demo, nil }})
	app.Get("/open", func() *Account { return demo })
	api := auth.GuardGroup(app.Group(""), security.Bearer)
	api.Get("/me", func(a *Account) *Account { return a })
	api.Get("/long", func(*Account) *Account { return long })

	cost := func(path, name string) (allocations, bytes uint64) {
		const runs = 1000
		w, r := &sink{header: http.Header{}}, httptest.NewRequest("GET", path, nil)
		r.Header.Set("Authorization", "Bearer demo-secret")
		app.ServeHTTP(w, r)
		assert.Greater(t, w.size, len(name))
		assert.Equal(t, "application/json", w.header.Get("Content-Type"))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range runs {
			clear(w.header)
			app.ServeHTTP(w, r)
		}
		runtime.ReadMemStats(&after)
		allocations, bytes = (after.Mallocs-before.Mallocs)/runs, (after.TotalAlloc-before.TotalAlloc)/runs
		t.Logf("%s: %d allocations, %d bytes", path, allocations, bytes)
		return allocations, bytes
	}
	openAllocations, openBytes := cost("/open", demo.Name)
	allocations, bytes := cost("/me", demo.Name)
	assert.LessOrEqual(t, allocations, openAllocations+8)
	assert.LessOrEqual(t, bytes, openBytes+800)

	_, bytes = cost("/long", long.Name)
	assert.Less(t, bytes, uint64(len(long.Name)/4), "the guard or the session keeps the buffer from being used again")
}
