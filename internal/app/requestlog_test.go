package app_test

import (
	"context"
	"encoding/json"
	stdlog "log"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

// requestLogged returns an App with a request log, and a function that returns its records.
func requestLogged(t *testing.T, opts ...flint.Option) (*flint.App, func() []map[string]any) {
	t.Helper()
	log := &LogBuffer{}
	app := flint.New(append(opts, flint.WithRequestLog(), flint.WithLogger(slog.New(slog.NewJSONHandler(log, nil))))...)
	return app, func() (records []map[string]any) {
		for line := range strings.Lines(log.String()) {
			var record map[string]any
			require.NoError(t, json.Unmarshal([]byte(line), &record))
			records = append(records, record)
		}
		return records
	}
}

func TestRequestLog(t *testing.T) {
	app, records := requestLogged(t, flint.WithDebug(true))
	app.Get("/users/<id>", func(ctx context.Context, _ int) string {
		app.Logger().InfoContext(ctx, "loading")
		return flint.RequestID(ctx)
	})
	got := Do(app, "GET /users/7?token=secret", "X-Request-Id: forged")
	id := got.Get("X-Request-Id")
	assert.Regexp(t, `^[0-9a-f]{32}$`, id)
	got.Is(t, 200, id)

	require.Len(t, records(), 2)
	assert.Equal(t, id, records()[0]["request_id"])
	record := records()[1]
	assert.Contains(t, record, "took")
	delete(record, "took")
	delete(record, "time")
	assert.Equal(t, map[string]any{
		"level": "INFO", "msg": "request", "method": "GET", "route": "/users/<id>", "path": "/users/7",
		"status": 200.0, "bytes": 32.0, "ip": "192.0.2.1", "request_id": id,
	}, record)
	assert.NotEqual(t, id, Do(app, "GET /users/7").Text())
	assert.Empty(t, flint.RequestID(t.Context()))
}

func TestRequestLogHasEveryAnswer(t *testing.T) {
	refuses := around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/limited") {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		next.ServeHTTP(w, r)
	})
	app, records := requestLogged(t, flint.WithTrustedProxies("192.0.2.0/24"))
	app.Use(refuses)
	app.Get("/panic", func() { panic("boom") })
	app.Get("/gone", func(ctx context.Context) error { return ctx.Err() })
	app.Get("/own", Says("")).Use(around(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(418) }))
	app.Get("/handler", http.NotFoundHandler())
	child := Quiet(flint.WithRequestLog())
	child.Get("/", func(ctx context.Context) string { return flint.RequestID(ctx) })
	app.Mount("/child", child)

	for path, status := range map[string]int{
		"/limited": 429, "/panic": 500, "/none": 404, "/own": 418, "/handler": 404, "/gone": 499, "/child/": 200,
	} {
		r := NewRequest("GET "+path, nil, "X-Forwarded-For: 203.0.113.9", "X-Request-Id: edge-1")
		ctx, cancel := context.WithCancel(t.Context())
		if path == "/gone" {
			cancel()
		}
		assert.Equal(t, "edge-1", Serve(app, r.WithContext(ctx)).Get("X-Request-Id"), path)
		cancel()
		all := records()
		assert.Subset(t, all[len(all)-1],
			map[string]any{"path": path, "status": float64(status), "ip": "203.0.113.9", "request_id": "edge-1"})
	}
	assert.Len(t, Do(app, "GET /none", "X-Request-Id: two words").Get("X-Request-Id"), 32)
}

func TestTheAppsLoggerCanBeTheDefault(t *testing.T) {
	before, flags, out := slog.Default(), stdlog.Flags(), stdlog.Writer()
	t.Cleanup(func() {
		slog.SetDefault(before)
		stdlog.SetFlags(flags)
		stdlog.SetOutput(out)
	})
	log := &LogBuffer{}
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	app := flint.New(flint.WithRequestLog())
	slog.SetDefault(app.Logger().With("service", "shop"))
	app.Get("/", func(ctx context.Context) { slog.InfoContext(ctx, "deep inside") })

	id := Do(app, "GET /").Get("X-Request-Id")
	assert.Contains(t, log.String(), `msg="deep inside" service=shop request_id=`+id)
}
