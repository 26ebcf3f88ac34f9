//go:build !race

package security_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/validate"
)

type member struct {
	ID    int    `json:"id"`
	Name  string `json:"name" validate:"required,max=80"`
	Email string `json:"email" validate:"required,email"`
}

type paging struct {
	Limit int `query:"limit" validate:"min=1,max=100"`
}

type members struct{ list []member }

// deployed returns the service of docs/performance.md: hooks, a log, a guard and validation.
func deployed(finished chan<- struct{}) *flint.App {
	demo, log := &Account{Name: "demo"}, slog.New(slog.NewJSONHandler(io.Discard, nil))
	app := apptest.Quiet()
	auth := security.New(config{Bearer: func(context.Context, string) (*Account, error) { return demo, nil }})
	app.Register(auth)
	app.Register(validate.New())
	app.Provide(&members{make([]member, 100)})
	app.Before(func(r *flint.Request) (*flint.Response, error) {
		r.Set("start", time.Now())
		return nil, nil
	}, flint.Early)
	app.After(func(_ *flint.Request, res *flint.Response) error {
		res.Header().Set("X-Frame-Options", "DENY")
		res.Header().Set("X-Content-Type-Options", "nosniff")
		return nil
	})
	app.Finish(func(r *flint.Request, res *flint.Response) {
		log.LogAttrs(r.Context(), slog.LevelInfo, "request", slog.String("path", r.URL.Path),
			slog.Int("status", res.Status()), slog.Duration("took", time.Since(r.Get("start").(time.Time))))
		finished <- struct{}{}
	})
	api := auth.GuardGroup(app.Group(""), security.Bearer)
	api.Get("/members/<id>", func(id int, _ *Account, m *members) member { return m.list[id] })
	api.Get("/members", func(p paging, _ *Account, m *members) []member { return m.list[:p.Limit] })
	api.Post("/members", func(in member, _ *Account, _ *members) member { return in })
	return app
}

func TestAllocationsOfADeployedService(t *testing.T) {
	finished := make(chan struct{})
	app := deployed(finished)
	for _, c := range []struct {
		request, body      string
		allocations, bytes uint64
	}{
		{"GET /members/7", "", 19, 1900},
		{"GET /members?limit=100", "", 23, 5600},
		{"POST /members", `{"name":"Flint","email":"flint@example.com"}`, 31, 2650},
	} {
		const runs = 1000
		w, reader := &sink{header: http.Header{}}, strings.NewReader("")
		r := apptest.NewRequest(c.request, nil, "Authorization: Bearer secret", "Content-Type: application/json")
		body := io.NopCloser(reader)
		once := func() {
			clear(w.header)
			r.Body = http.NoBody
			if c.body != "" {
				reader.Reset(c.body)
				r.Body, r.ContentLength = body, int64(len(c.body))
			}
			app.ServeHTTP(w, r)
			<-finished
		}
		once()
		require.Equal(t, "application/json", w.header.Get("Content-Type"))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range runs {
			once()
		}
		runtime.ReadMemStats(&after)
		allocations, bytes := (after.Mallocs-before.Mallocs)/runs, (after.TotalAlloc-before.TotalAlloc)/runs
		t.Logf("%s: %d allocations, %d bytes", c.request, allocations, bytes)
		assert.LessOrEqual(t, allocations, c.allocations, c.request)
		assert.LessOrEqual(t, bytes, c.bytes, c.request)
	}
}
