package app_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

func stamp(_ *flint.Request, res *flint.Response) error {
	res.Header().Add("X-After", "yes")
	return nil
}

func TestHookOrder(t *testing.T) {
	var order []string
	before := func(name string) func(*flint.Request) (*flint.Response, error) {
		return func(*flint.Request) (*flint.Response, error) { order = append(order, name); return nil, nil }
	}
	after := func(name string) func(*flint.Request, *flint.Response) error {
		return func(*flint.Request, *flint.Response) error { order = append(order, "/"+name); return nil }
	}
	app := Quiet()
	outer := app.Group("/o")
	inner := outer.Group("/i")
	inner.Get("/r", func() { order = append(order, "controller") }).Before(before("route")).After(after("route")).After(after("route2"))
	inner.Before(before("inner")).After(after("inner"))
	outer.Before(before("outer")).Before(before("outer2")).After(after("outer"))
	app.After(after("late"), flint.Late)
	app.After(after("app"))
	app.Before(before("late"), -9999)
	app.Before(before("app"))
	app.Before(before("early"), flint.Early)
	app.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/o/i/r") })

	const route = "app late outer outer2 inner route controller /route /route2 /inner /outer"
	for path, want := range map[string]string{
		"/o/i/r": "early " + route + " /app /late", "/nowhere": "early /app /late", "/forward": "early app late " + route + " /app /late",
	} {
		order = nil
		Do(app, "GET "+path)
		assert.Equal(t, want, strings.Join(order, " "))
	}
}

func TestAfterRunsOnEveryResponse(t *testing.T) {
	app := Quiet()
	app.After(stamp)
	app.Get("/panic", func() { panic("boom") })
	app.Get("/early", Echo).Before(func(*flint.Request) (*flint.Response, error) { return flint.Text(202, "early"), nil })
	for request, status := range map[string]int{"GET /panic": 500, "GET /none": 404, "PUT /panic": 405, "GET /early": 202, "GET /early/": 301} {
		res := Do(app, request)
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "yes", res.Get("X-After"), request)
	}
}

func TestAFailingAfterHook(t *testing.T) {
	app, log := Logged()
	app.Get("/", Says("secret"))
	app.After(func(*flint.Request, *flint.Response) error { panic("after broke") })
	app.After(stamp)
	res := Do(app, "GET /")
	res.Has(t, 500, "Internal Server Error")
	assert.Equal(t, "yes", res.Get("X-After"))
	assert.Contains(t, log.String(), "an After hook failed on the error response")
}

func TestStopCannotSkipAGuard(t *testing.T) {
	stopAt := func(priority int) *flint.App {
		app := Quiet()
		app.On(kernel.OnRequest.Do(func(context.Context, *kernel.RequestEvent) error { return event.Stop }).Priority(priority))
		app.Get("/open", Says("open"))
		app.Get("/guarded", Says("secret")).Before(Deny)
		return app
	}
	app := stopAt(5)
	Do(app, "GET /open").Is(t, 200, "open")
	Do(app, "GET /guarded").Has(t, 500)
	app.Before(Deny)
	Do(app, "GET /open").Has(t, 500)

	app = stopAt(-5)
	app.Before(func(*flint.Request) (*flint.Response, error) { return nil, nil })
	Do(app, "GET /open").Is(t, 200, "open")
}

func TestASharedResponseLeaksNoCookie(t *testing.T) {
	shared := flint.Text(200, "same")
	shared.Header().Set("X-Shared", "1")
	app := Quiet()
	app.Get("/<id>", func() *flint.Response { return shared })
	app.After(func(r *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "id", Value: r.PathValue("id")})
		res.SetBody(append(res.Body(), r.PathValue("id")...))
		return nil
	})
	var wg sync.WaitGroup
	for i := range 50 {
		wg.Go(func() {
			res := Do(app, fmt.Sprint("GET /", i))
			assert.Equal(t, fmt.Sprint("id=", i, " same", i), res.Get("Set-Cookie")+" "+res.Text())
		})
	}
	wg.Wait()
}

func TestPlainHandlers(t *testing.T) {
	app, log := Logged()
	app.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Add("Vary", "Origin")
			next.ServeHTTP(w, r)
		})
	})
	app.After(stamp)
	next := make(chan struct{})
	app.Get("/flush/<id>", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Trailer", "X-Sum")
		fmt.Fprintln(w, r.Pattern, r.PathValue("id"))
		w.(http.Flusher).Flush()
		<-next
		w.Header().Set("X-Sum", "42")
	})
	app.Get("/early", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Half", "done")
		w.WriteHeader(201)
		panic("before the first byte")
	})
	app.Get("/late", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "half")
		w.(http.Flusher).Flush()
		panic("after the first byte")
	})
	app.Get("/hijack", func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := w.(http.Hijacker).Hijack()
		if assert.NoError(t, err) {
			fmt.Fprint(conn, "raw")
			conn.Close()
		}
	})
	app.Get("/refused", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "secret") }).
		After(func(*flint.Request, *flint.Response) error { return flint.Abort(403, "refused") })
	app.Get("/result", func() http.Handler { return http.NotFoundHandler() })
	s := Listen(t, app)

	res := s.Get(t, "/flush/7")
	line, err := bufio.NewReader(res.Body).ReadString('\n')
	require.NoError(t, err)
	close(next)
	assert.Equal(t, "/flush/<id> 7\n", line+ReadAll(t, res.Body))
	assert.Equal(t, []string{"yes", "Origin", "42"}, append(append(res.Header["X-After"], res.Header["Vary"]...), res.Trailer.Get("X-Sum")))

	res = s.Get(t, "/early")
	assert.Equal(t, "500 ", fmt.Sprint(res.StatusCode, " ", res.Header.Get("X-Half")))
	_, err = io.ReadAll(s.Get(t, "/late").Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Contains(t, log.String(), "after the first byte")
	assert.Equal(t, "raw", ReadAll(t, s.Dial(t, "GET /hijack HTTP/1.1\r\nHost: x\r\n\r\n")))
	assert.NotContains(t, ReadAll(t, s.Get(t, "/refused").Body), "secret")
	Do(app, "GET /result").Is(t, 404, "404 page not found\n")
	Do(app, "HEAD /result").Is(t, 404, "")
}

func TestWorkThatAnAfterHookDefersCanFailTheRequest(t *testing.T) {
	app, log := Logged()
	app.After(func(_ *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "my cookie"})
		return nil
	})
	app.Get("/", Says("ok"))
	app.Get("/plain", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") })
	Do(app, "GET /").Has(t, 500)
	Do(app, "GET /plain").Has(t, 500)
	assert.Contains(t, log.String(), "SetCookie")
}

func TestTheRequestThatBootsTheKernelMeetsTheHooksOfOnBoot(t *testing.T) {
	app, log := Logged()
	app.Get("/", Says("secret"))
	app.On(flint.OnBoot.Do(func(context.Context, *flint.App) error {
		app.Before(Deny)
		app.On(flint.OnBoot.Do(func(context.Context, *flint.App) error { return nil }))
		return nil
	}))
	res, err := app.Kernel().Handle(kernel.NewRequest(NewRequest("GET /", nil)))
	require.NoError(t, err)
	assert.Equal(t, 403, res.Status())
	assert.Contains(t, log.String(), "is never called")
}

func TestAPlainHandlerSendsTrailersWithoutABody(t *testing.T) {
	app := Quiet()
	app.Get("/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "X-Sum")
		w.WriteHeader(200)
		w.Header().Set("X-Sum", "0")
	})
	res := Listen(t, app).Get(t, "/")
	assert.Empty(t, ReadAll(t, res.Body))
	assert.Equal(t, "0", res.Trailer.Get("X-Sum"))
}

func TestASlowFinishHookHoldsUpNoOther(t *testing.T) {
	const slow = 50
	release, finished := make(chan struct{}), make(chan string, slow)
	app := Quiet()
	app.Finish(func(r *flint.Request, _ *flint.Response) {
		switch r.URL.Path {
		case "/slow":
			<-release
		case "/exit":
			runtime.Goexit()
		}
		finished <- r.URL.Path
	})
	for range slow {
		Do(app, "GET /slow")
		Do(app, "GET /exit")
		Do(app, "GET /quick")
	}
	for range slow {
		assert.Equal(t, "/quick", Receive(t, finished))
	}
	close(release)
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Len(t, finished, slow)
}
