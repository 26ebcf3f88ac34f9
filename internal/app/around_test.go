package app_test

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

type middleware = func(http.Handler) http.Handler

// around makes middleware of a function.
func around(fn func(w http.ResponseWriter, r *http.Request, next http.Handler)) middleware {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fn(w, r, next) })
	}
}

var marks = around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
	w.Header().Add("X-Seen", r.Method+" "+r.Pattern)
	next.ServeHTTP(w, r)
})

var passes = around(func(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(w, r) })

// A spy is the writer that logging middleware puts in.
type spy struct {
	http.ResponseWriter
	status int
	body   strings.Builder
}

func (s *spy) WriteHeader(status int) {
	s.status = status
	s.ResponseWriter.WriteHeader(status)
}

func (s *spy) Write(p []byte) (int, error) {
	s.body.Write(p)
	return s.ResponseWriter.Write(p)
}

func (s *spy) Unwrap() http.ResponseWriter { return s.ResponseWriter }

func spies(seen chan<- string) middleware {
	return around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		s := &spy{ResponseWriter: w}
		next.ServeHTTP(s, r)
		seen <- fmt.Sprint(s.status, " ", s.body.String())
	})
}

func TestRouteMiddlewareOrder(t *testing.T) {
	type key struct{}
	var order []string
	note := func(s string) { order = append(order, s) }
	named := func(name string) middleware {
		return around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			note(name + ":" + r.PathValue("id"))
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), key{}, name)))
			note("/" + name)
		})
	}
	hook := func(name string) func(*flint.Request) (*flint.Response, error) {
		return func(r *flint.Request) (*flint.Response, error) {
			note(fmt.Sprint(name, ":", r.Context().Value(key{})))
			return nil, nil
		}
	}
	app := Quiet()
	app.Use(named("app"))
	app.Before(hook("before"))
	app.After(func(*flint.Request, *flint.Response) error { note("after"); return nil })
	app.On(kernel.OnFinishRequest.Do(func(context.Context, *kernel.FinishRequestEvent) error { note("finish"); return nil }))
	outer := app.Group("/o").Before(hook("guard"))
	inner := outer.Group("/i").Use(named("inner"))
	inner.Get("/<id>", func(ctx context.Context, id int) string { return fmt.Sprint(id, ctx.Value(key{})) }).Use(named("route"))
	outer.Use(named("first"), named("second"))
	app.Get("/plain", Says("plain"))

	Do(app, "GET /o/i/7").Is(t, 200, "7route")
	assert.Equal(t, "app: before:app first:7 second:7 inner:7 route:7 guard:route after finish /route /inner /second /first /app",
		strings.Join(order, " "))
	order = nil
	Do(app, "GET /plain").Is(t, 200, "plain")
	Do(app, "GET /o/none").Has(t, 404)
	assert.Equal(t, "app: before:app after finish /app app: after finish /app", strings.Join(order, " "))
}

func TestRouteMiddlewareSeesTheFinalAnswer(t *testing.T) {
	seen := make(chan string, 1)
	app := Quiet()
	app.Error(func(err error) string { return fmt.Sprint("error ", flint.AsError(err).Status) })
	g := app.Group("").Use(spies(seen))
	g.Get("/text", Says("text"))
	g.Get("/abort", func() error { return flint.Abort(409, "no") })
	g.Get("/panic", func() { panic("boom") })
	g.Get("/denied", Says("secret")).Before(Deny)
	g.Get("/typed/<n>", func(int) {})
	g.Get("/handler", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "tea", http.StatusTeapot) }))
	g.Get("/stream", func() *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error { _, err := io.WriteString(w, "drops"); return err })
	})
	g.Get("/failing", func() *flint.Response {
		return flint.Stream("text/plain", func(io.Writer) error { return errors.New("dry") })
	})
	for path, want := range map[string]string{
		"/text": "200 text", "/abort": "409 error 409", "/panic": "500 error 500", "/denied": "403 error 403",
		"/typed/x": "404 error 404", "/handler": "418 tea\n", "/stream": "200 drops", "/failing": "500 error 500",
	} {
		got := Do(app, "GET "+path)
		assert.Equal(t, want, fmt.Sprint(got.Code, " ", got.Text()), path)
		assert.Equal(t, want, Receive(t, seen), path)
	}
}

func TestRouteMiddlewareAnswersByItself(t *testing.T) {
	finished := make(chan int, 1)
	app, log := Logged()
	app.After(stamp)
	app.Finish(func(_ *flint.Request, res *flint.Response) { finished <- res.Status() })
	never := func() { t.Error("the controller ran") }
	app.Get("/limited", never).Use(around(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "slow down", http.StatusTooManyRequests)
	}))
	app.Get("/silent", never).Use(around(func(http.ResponseWriter, *http.Request, http.Handler) {}))
	app.Get("/panic", never).Use(around(func(http.ResponseWriter, *http.Request, http.Handler) { panic("boom") }))
	app.Get("/lost", never).Use(around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(w, r.WithContext(context.Background()))
	}))
	for path, status := range map[string]int{"/limited": 429, "/silent": 200, "/panic": 500, "/lost": 500} {
		got := Do(app, "GET "+path)
		got.Has(t, status)
		assert.Equal(t, "yes", got.Get("X-After"), path)
		assert.Equal(t, status, Receive(t, finished), path)
	}
	assert.Contains(t, log.String(), "derive it from r.Context()")
}

func TestRouteMiddlewareIsBuiltOnceForAGroup(t *testing.T) {
	built := 0
	app := Quiet()
	g := app.Group("").Use(func(next http.Handler) http.Handler {
		built++
		return next
	})
	g.Get("/a", Says("a"))
	g.Get("/b", Says("b")).Use(marks)
	Do(app, "GET /a").Is(t, 200, "a")
	Do(app, "GET /b").Is(t, 200, "b")
	assert.Equal(t, 1, built)

	broken := Quiet()
	broken.Get("/a", Says("a")).Use(func(http.Handler) http.Handler { return nil })
	require.ErrorContains(t, broken.Boot(), "around_test.go")
	require.ErrorContains(t, broken.Boot(), "returned nil")
}

func TestAutomaticOptionsPassesThroughMiddleware(t *testing.T) {
	app := Quiet()
	app.Get("/api/<id>", func(string) {})
	app.Group("/api").Use(marks).Before(Deny).Put("/<id>", func(string) {})
	app.Get("/other", Says(""))

	got := Do(app, "OPTIONS /api/1")
	got.Is(t, 204, "")
	assert.Equal(t, "OPTIONS /api/<id>", got.Get("X-Seen"))
	assert.Contains(t, got.Get("Allow"), "PUT")
	assert.NotEmpty(t, Do(app, "OPTIONS /api/1", "Access-Control-Request-Method: PUT").Get("X-Seen"))
	assert.Empty(t, Do(app, "OPTIONS /api/1", "Access-Control-Request-Method: GET").Get("X-Seen"))
	assert.Empty(t, Do(app, "OPTIONS /other").Get("X-Seen"))
}

func TestSubRequestsPassThroughMiddleware(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("page.html", `[{{render "/part"}}]`)))
	app.Get("/admin", Says("secret")).Use(around(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "keep out", http.StatusForbidden)
	}))
	app.Get("/part", Says("part")).Use(around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(w, r)
	}), marks)
	app.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) }).Use(passes)
	app.Get("/to/<path>", func(r *flint.Request, path string) (*flint.Response, error) { return app.Forward(r, "/"+path) })

	Do(app, "GET /to/admin").Is(t, 403, "keep out\n")
	got := Do(app, "GET /to/part")
	got.Is(t, 200, "part")
	assert.Equal(t, "GET /part", got.Get("X-Seen"))
	Do(app, "GET /page").Is(t, 200, "[part]")
	Do(app, "GET /to/page").Is(t, 200, "[part]")
}

type gzipWriter struct {
	http.ResponseWriter
	z *gzip.Writer
}

func (w gzipWriter) WriteHeader(status int) {
	w.Header().Del("Content-Length")
	w.ResponseWriter.WriteHeader(status)
}

func (w gzipWriter) Write(p []byte) (int, error) { return w.z.Write(p) }

var compresses = around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
	if !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		next.ServeHTTP(w, r)
		return
	}
	w.Header().Set("Content-Encoding", "gzip")
	z := gzip.NewWriter(w)
	next.ServeHTTP(gzipWriter{w, z}, r)
	_ = z.Close()
})

func TestAFragmentIsNeverCompressed(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("page.html", `[{{render "/part"}}]`)))
	g := app.Group("").Use(compresses)
	g.Get("/part", Says("part"))
	g.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) })
	z, err := gzip.NewReader(Do(app, "GET /page", "Accept-Encoding: gzip").Body)
	require.NoError(t, err)
	assert.Equal(t, "[part]", ReadAll(t, z))
}

func TestMiddlewareAroundAMount(t *testing.T) {
	seen := make(chan string, 1)
	child := Quiet()
	child.Get("/<id>", func(id string) string { return id }).Use(marks)
	app := Quiet()
	app.Group("/shop").Use(spies(seen)).Mount("/cart", child)

	got := Do(app, "GET /shop/cart/7")
	got.Is(t, 200, "7")
	assert.Equal(t, "200 7", Receive(t, seen))
	assert.Contains(t, got.Get("X-Seen"), "<id>")
}

func TestMiddlewareThatRetries(t *testing.T) {
	var hooks, calls int
	app := Quiet()
	app.Get("/", func() (string, error) {
		calls++
		if calls == 1 {
			return "", errors.New("busy")
		}
		return "second", nil
	}).Before(func(*flint.Request) (*flint.Response, error) {
		hooks++
		return nil, nil
	}).Use(around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		assert.Equal(t, 500, Serve(next, r).Code)
		next.ServeHTTP(w, r)
	}))
	Do(app, "GET /").Is(t, 200, "second")
	assert.Equal(t, 2, hooks)
}

func TestTimeoutHandlerLeavesTheControllerBehind(t *testing.T) {
	type tx struct{}
	release, outcomes, finished := make(chan struct{}), make(chan error, 1), make(chan int, 1)
	var cleaned atomic.Bool
	app := Quiet()
	app.PerRequest(func() (*tx, func(error) error) {
		return &tx{}, func(err error) error { outcomes <- err; return nil }
	})
	app.Finish(func(_ *flint.Request, res *flint.Response) { finished <- res.Status() })
	g := app.Group("").Use(func(next http.Handler) http.Handler { return http.TimeoutHandler(next, 20*time.Millisecond, "late") })
	g.Get("/slow", func(r *flint.Request, _ *tx) string {
		r.Cleanup(func() { cleaned.Store(true) })
		<-release
		assert.False(t, cleaned.Load(), "cleaned up under the controller")
		return "done"
	})
	s := Listen(t, app)

	res := s.Get(t, "/slow")
	assert.Equal(t, "503 late", fmt.Sprint(res.StatusCode, " ", ReadAll(t, res.Body)))
	close(release)
	assert.Equal(t, 503, flint.AsError(Receive(t, outcomes)).Status, "a write that got a 503 must be rolled back")
	assert.Equal(t, 503, Receive(t, finished))
	assert.Eventually(t, cleaned.Load, 5*time.Second, time.Millisecond)
}

func TestStreamsThroughMiddleware(t *testing.T) {
	recovers := around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		defer func() { _ = recover() }()
		next.ServeHTTP(w, r)
	})
	endless := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "first\n")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	app := Quiet()
	app.Get("/bare", endless)
	g := app.Group("").Use(recovers)
	g.Get("/wrapped", endless)
	g.Get("/broken", func() *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error {
			_, _ = io.WriteString(w, "half")
			return errors.New("dry")
		})
	})
	app.Get("/to/<path>", func(r *flint.Request, path string) (*flint.Response, error) { return app.Forward(r, "/"+path) })
	s := Listen(t, app)

	for _, path := range []string{"/wrapped", "/to/bare", "/to/wrapped"} {
		res := s.Get(t, path)
		line, err := bufio.NewReader(res.Body).ReadString('\n')
		require.NoError(t, err, path)
		assert.Equal(t, "first\n", line, path)
		require.NoError(t, res.Body.Close())
	}
	for _, path := range []string{"/broken", "/to/broken"} {
		_, err := io.ReadAll(s.Get(t, path).Body)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, path)
	}
}

func TestHijackThroughMiddleware(t *testing.T) {
	app := Quiet(flint.WithRequestLog())
	app.Get("/", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := w.(http.Hijacker).Hijack()
		if assert.NoError(t, err) {
			_, _ = io.WriteString(conn, "raw")
			_ = conn.Close()
		}
	})).Use(passes)
	assert.Equal(t, "raw", ReadAll(t, Listen(t, app).Dial(t, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")))
}

func TestTimeout(t *testing.T) {
	waits := func(ctx context.Context) error {
		<-ctx.Done()
		return errors.New("driver: interrupted")
	}
	app := Quiet()
	g := app.Group("").Timeout(5 * time.Millisecond)
	g.Get("/slow", waits)
	g.Get("/wrapped", waits).Use(passes)
	g.Get("/late", func(ctx context.Context) string { <-ctx.Done(); return "done" })
	g.Get("/refused", func() error { return flint.Abort(409, "no") }).Timeout(time.Hour)
	g.Get("/free", func(ctx context.Context) string { _, has := ctx.Deadline(); return fmt.Sprint(has) }).Timeout(0)
	app.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/slow") })
	app.Get("/middleware", waits).Use(around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		ctx, cancel := context.WithTimeout(r.Context(), time.Millisecond)
		defer cancel()
		next.ServeHTTP(w, r.WithContext(ctx))
	}))

	for _, path := range []string{"/slow", "/wrapped", "/forward", "/middleware"} {
		Do(app, "GET "+path).Has(t, 503, "took too long")
	}
	Do(app, "GET /late").Is(t, 200, "done")
	Do(app, "GET /refused").Has(t, 409)
	Do(app, "GET /free").Is(t, 200, "false")

	broken := Quiet()
	broken.Get("/", Says("")).Timeout(-time.Second)
	require.ErrorContains(t, broken.Boot(), "negative")
}
