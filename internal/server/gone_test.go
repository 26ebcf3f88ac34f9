package server_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

var errDriver = errors.New("pq: canceling statement due to user request")

type statusWriter struct {
	http.ResponseWriter
	statuses chan<- int
}

func (w statusWriter) WriteHeader(status int) {
	w.statuses <- status
	w.ResponseWriter.WriteHeader(status)
}

// A witness is an App that tells what its middleware, hooks and log see.
type witness struct {
	*flint.App
	middleware, after, finish chan int
	errors                    atomic.Int32
}

func newWitness(opts ...flint.Option) *witness {
	w := &witness{App: quiet(opts...), middleware: make(chan int, 9), after: make(chan int, 9), finish: make(chan int, 9)}
	w.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithCancel(r.Context())
			defer cancel()
			if r.URL.Query().Has("cancel") {
				cancel()
			}
			next.ServeHTTP(statusWriter{rw, w.middleware}, r.WithContext(ctx))
		})
	})
	w.After(func(_ *flint.Request, res *flint.Response) error { w.after <- res.Status(); return nil })
	w.Finish(func(_ *flint.Request, res *flint.Response) { w.finish <- res.Status() })
	w.Error(func(error) *flint.Response { return flint.JSON(http.StatusInternalServerError, "sorry") })
	w.On(flint.OnLog.Do(func(_ context.Context, r slog.Record) error {
		if r.Level >= slog.LevelError {
			w.errors.Add(1)
		}
		return nil
	}))
	return w
}

func (w *witness) assertSaw(t *testing.T, status int) {
	t.Helper()
	assert.Equal(t, status, receive(t, w.finish), "Finish")
	assert.Equal(t, status, receive(t, w.middleware), "middleware")
	last := receive(t, w.after)
	if len(w.after) > 0 { // the hooks saw a stream before it failed
		last = <-w.after
	}
	assert.Equal(t, status, last, "After")
	assert.Equal(t, status == http.StatusInternalServerError, w.errors.Swap(0) > 0, "an error in the log")
}

func TestARequestWhoseClientHasGoneEndsAs499(t *testing.T) {
	secure, h2 := withTLS(t)
	for scheme, opts := range map[string][]flint.Option{"http": nil, "https": {secure}} {
		app, child, begun := newWitness(opts...), quiet(), make(chan struct{})
		query := func(ctx context.Context) error { begun <- struct{}{}; <-ctx.Done(); return errDriver }
		app.Get("/driver", query)
		app.Get("/context", func(ctx context.Context) error { _ = query(ctx); return ctx.Err() })
		app.Get("/status", func(ctx context.Context) error { _ = query(ctx); return flint.Abort(502, "no upstream") })
		app.Get("/hook", func() {}).Before(func(r *flint.Request) (*flint.Response, error) { return nil, query(r.Context()) })
		app.Get("/stream", func(ctx context.Context) *flint.Response {
			return flint.Stream("text/csv", func(io.Writer) error { return query(ctx) })
		})
		app.Get("/panic", func(ctx context.Context) { panic(query(ctx)) })
		app.Get("/success", func(ctx context.Context) string { _ = query(ctx); return "done" })
		child.Get("/driver", query)
		app.Mount("/child", child)
		site := scheme + "://" + listen(t, app.App).addr
		for path, status := range map[string]int{
			"/driver": 499, "/context": 499, "/status": 499, "/hook": 499, "/stream": 499, "/child/driver": 499,
			"/panic": 500, "/success": 200,
		} {
			t.Run(scheme+path, func(t *testing.T) {
				ctx, leave := context.WithCancel(t.Context())
				go func() { <-begun; leave() }()
				req, err := http.NewRequestWithContext(ctx, http.MethodGet, site+path, nil)
				require.NoError(t, err)
				_, err = h2.RoundTrip(req)
				require.ErrorIs(t, err, context.Canceled)
				app.assertSaw(t, status)
			})
		}
		h2.CloseIdleConnections()
	}
}

func TestAnUploadThatIsGivenUpEndsAs499(t *testing.T) {
	app := newWitness()
	app.Post("/", func(order) {})
	const header = "POST / HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n"
	dial(t, listen(t, app.App).addr, header+"{").Close()
	app.assertSaw(t, 499)
}

func TestAContextThatTheAppEndsIsNoClientThatHasGone(t *testing.T) {
	app := newWitness()
	app.Get("/", func(ctx context.Context) error { return ctx.Err() })
	conn := dial(t, listen(t, app.App).addr, "GET /?cancel HTTP/1.0\r\n\r\n")
	answer, err := io.ReadAll(conn)
	require.NoError(t, err)
	assert.True(t, strings.HasPrefix(string(answer), "HTTP/1.0 500"), "%s", answer)
	app.assertSaw(t, 500)
}
