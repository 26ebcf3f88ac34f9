package app_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

// These tests try the middleware of groups together with other features.

// deadline ends the context when it returns, as most middleware with a time limit does.
func deadline(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
		defer cancel()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

// forwarding returns a route that forwards /to/x to /x.
func forwarding(app *flint.App) *flint.Route {
	return app.Get("/to/<path...>", func(r *flint.Request, path string) (*flint.Response, error) {
		return app.Forward(r, "/"+path)
	})
}

func TestHeadOfAForwardThroughMiddlewareHasTheHeadersOfGet(t *testing.T) {
	app := Quiet()
	forwarding(app).Cache(flint.Cache{ETag: true})
	g := app.Group("").Use(deadline)
	g.Get("/text", Says("hello"))
	g.Get("/plain", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "hello") })
	g.Get("/stream", Returns(flint.Stream("text/plain", func(w io.Writer) error {
		_, err := io.WriteString(w, "hello")
		return err
	})))
	for _, path := range []string{"/to/text", "/to/plain", "/to/stream"} {
		get, head := Do(app, "GET "+path), Do(app, "HEAD "+path)
		get.Is(t, 200, "hello")
		head.Is(t, 200, "")
		assert.Equal(t, get.Header(), head.Header(), path)
	}
}

func TestAStreamStaysOneBehindAForwardThroughMiddleware(t *testing.T) {
	app := Quiet()
	forwarding(app)
	g := app.Group("").Use(deadline)
	g.Static("/files", Files("large.txt", strings.Repeat("x", 1<<20)))
	g.Get("/feed", func(ctx context.Context) *flint.Response {
		return flint.Stream("application/x-ndjson", func(w io.Writer) error {
			_, _ = io.WriteString(w, "1\n")
			<-ctx.Done()
			return ctx.Err()
		})
	})
	app.After(func(_ *flint.Request, res *flint.Response) error {
		assert.Zero(t, len(res.Body()))
		return nil
	})
	s := Listen(t, app)
	assert.Len(t, ReadAll(t, s.Get(t, "/to/files/large.txt").Body), 1<<20)
	_, err := io.ReadFull(s.Get(t, "/to/feed").Body, make([]byte, 2))
	assert.NoError(t, err)
}

func TestFinishHooksGetTheAnswerThatWasCutOff(t *testing.T) {
	app := Quiet()
	forwarding(app)
	app.Get("/plain", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	})
	app.Get("/stream", Returns(flint.Stream("text/plain", func(w io.Writer) error {
		_, _ = io.WriteString(w, "half")
		return errors.New("the disk has failed")
	}))).Use(deadline)
	finished := make(chan int, 1)
	app.Finish(func(_ *flint.Request, res *flint.Response) {
		assert.Empty(t, res.Body())
		finished <- res.Status()
	})
	s := Listen(t, app)
	for _, path := range []string{"/stream", "/to/stream", "/to/plain"} {
		_, err := io.ReadAll(s.Get(t, path).Body)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, path)
		assert.Equal(t, 200, Receive(t, finished), path)
	}
}
