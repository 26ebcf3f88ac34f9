package flint_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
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
	app := quiet()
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
		do(app, "GET "+path)
		assert.Equal(t, want, strings.Join(order, " "))
	}
}

func TestAfterRunsOnEveryResponse(t *testing.T) {
	app := quiet()
	app.After(stamp)
	app.Get("/panic", func() { panic("boom") })
	app.Get("/early", echo).Before(func(*flint.Request) (*flint.Response, error) { return flint.Text(202, "early"), nil })
	for request, status := range map[string]int{"GET /panic": 500, "GET /none": 404, "PUT /panic": 405, "GET /early": 202, "GET /early/": 301} {
		res := do(app, request)
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "yes", res.get("X-After"), request)
	}
}

func TestAFailingAfterHook(t *testing.T) {
	app, log := logged()
	app.Get("/", says("secret"))
	app.After(func(*flint.Request, *flint.Response) error { panic("after broke") })
	app.After(stamp)
	res := do(app, "GET /")
	res.has(t, 500, "Internal Server Error")
	assert.Equal(t, "yes", res.get("X-After"))
	assert.Contains(t, log.String(), "an After hook failed on the error response")
}

func TestStopCannotSkipAGuard(t *testing.T) {
	stopAt := func(priority int) *flint.App {
		app := quiet()
		app.On(kernel.OnRequest.Do(func(context.Context, *kernel.RequestEvent) error { return event.Stop }).Priority(priority))
		app.Get("/open", says("open"))
		app.Get("/guarded", says("secret")).Before(deny)
		return app
	}
	app := stopAt(5)
	do(app, "GET /open").is(t, 200, "open")
	do(app, "GET /guarded").has(t, 500)
	app.Before(deny)
	do(app, "GET /open").has(t, 500)

	app = stopAt(-5)
	app.Before(func(*flint.Request) (*flint.Response, error) { return nil, nil })
	do(app, "GET /open").is(t, 200, "open")
}

func TestForward(t *testing.T) {
	type body struct {
		A int `json:"a"`
	}
	app, log := logged()
	app.Post("/outer", func(r *flint.Request, _ body) (*flint.Response, error) { return app.Forward(r, r.Query("to")) })
	app.Post("/inner", func(r *flint.Request, in body) string { return fmt.Sprint(r.Method, in.A, r.IsMain(), r.Query("x")) })
	app.Post("/guarded", says("secret")).Before(deny)
	app.Get("/loop", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/loop") })
	send(app, "POST /outer?to=/inner%3Fx=y", "", `{"a":1}`).is(t, 200, "POST1 falsey")
	send(app, "POST /outer?to=/guarded", "", `{}`).has(t, 403)
	do(app, "GET /loop").has(t, 500)
	assert.Contains(t, log.String(), "more than 32 deep, in the loop /loop -> /loop")
	assert.Equal(t, 1, strings.Count(log.String(), "level=ERROR"))
}

func TestDefaultErrorAnswers(t *testing.T) {
	app, log := logged()
	app.Get("/abort", func() error { return fmt.Errorf("secret: %w", flint.Abort(409, "<taken>")) })
	app.Get("/fail", func() error { return errors.New("secret") })
	app.Get("/panic", func() { panic("secret") })

	res := do(app, "GET /abort")
	assert.Equal(t, "application/problem+json", res.get("Content-Type"))
	assert.JSONEq(t, `{"type":"about:blank","title":"Conflict","status":409,"detail":"<taken>"}`, res.text())
	do(app, "GET /abort", browser).has(t, 409, "<!DOCTYPE html>", "&lt;taken&gt;")
	assert.Empty(t, log.String(), "a 4xx is not logged")
	for _, path := range []string{"/fail", "/panic"} {
		for _, accept := range []string{browser, "Accept: */*"} {
			res := do(app, "GET "+path, accept)
			res.has(t, 500)
			assert.NotContains(t, res.text(), "secret")
			assert.NotContains(t, res.text(), ".go")
		}
	}
	assert.Equal(t, 4, strings.Count(log.String(), "level=ERROR"))
	assert.Contains(t, log.String(), "middleware_test.go")
}

func TestDebugErrorAnswers(t *testing.T) {
	app := quiet(flint.WithDebug(true))
	app.Get("/panic", func() { panic("<boom>") }) // the line that is shown
	app.Get("/users/<id>", func() error { return fmt.Errorf("loading: %w", fs.ErrClosed) })
	do(app, "GET /panic", browser).has(t, 500, "&lt;boom&gt;", "// the line that is shown", "middleware_test.go:")
	do(app, "GET /users/1").has(t, 500, "loading: file already closed", `"type":"*errors.errorString"`)
	page := do(app, "GET /usres/1", browser).text()
	assert.Less(t, strings.Index(page, "GET /users/"), strings.Index(page, "GET /panic"))
	assert.Contains(t, page, "Nearest routes")
}

type quotaError struct{ left int }

func (e *quotaError) Error() string { return "over quota" }

func TestErrorHandlers(t *testing.T) {
	app, log := logged(flint.WithTemplates(fstest.MapFS{"t.html": {Data: []byte("page")}}))
	fail := func(path string, err error) {
		app.Get(path, func() (account, error) { return account{}, err }).Template("t.html").Status(201)
	}
	fail("/quota", fmt.Errorf("wrapped: %w", &quotaError{3}))
	fail("/missing", fs.ErrNotExist)
	fail("/limit", &flint.Error{Status: 429, Header: http.Header{"Retry-After": {"7"}}})
	fail("/fails", flint.Abort(400, "first error"))
	app.Error(func(error) *flint.Response { return nil })
	app.Error(func(e *quotaError) *flint.Response { return flint.JSON(402, e.left) })
	app.Error(func(err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return flint.Abort(404, "translated")
		}
		return nil
	})
	app.Error(func(r *flint.Request, e *flint.Error) (map[string]string, error) {
		if e.Status == 400 {
			panic("second error")
		}
		return map[string]string{r.Method: e.Detail}, nil
	})
	app.After(stamp)

	do(app, "GET /quota").is(t, 402, "3")
	do(app, "GET /missing").is(t, 404, `{"GET":"translated"}`)
	res := do(app, "GET /limit")
	assert.Equal(t, "429 7", fmt.Sprint(res.Code, " ", res.get("Retry-After")))
	assert.Empty(t, log.String())

	res = do(app, "GET /fails")
	res.is(t, 500, "Internal Server Error\n")
	assert.Equal(t, "yes", res.get("X-After"))
	assert.Contains(t, log.String(), "first error")
	assert.Contains(t, log.String(), "second error")
}

func TestASharedResponseLeaksNoCookie(t *testing.T) {
	shared := flint.Text(200, "same")
	shared.Header().Set("X-Shared", "1")
	app := quiet()
	app.Get("/<id>", func() *flint.Response { return shared })
	app.After(func(r *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "id", Value: r.PathValue("id")})
		res.SetBody(append(res.Body(), r.PathValue("id")...))
		return nil
	})
	var wg sync.WaitGroup
	for i := range 50 {
		wg.Go(func() {
			res := do(app, fmt.Sprint("GET /", i))
			assert.Equal(t, fmt.Sprint("id=", i, " same", i), res.get("Set-Cookie")+" "+res.text())
		})
	}
	wg.Wait()
}

func TestPlainHandlers(t *testing.T) {
	app, log := logged()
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
	s := listen(t, app)

	res := s.get(t, "/flush/7")
	line, err := bufio.NewReader(res.Body).ReadString('\n')
	require.NoError(t, err)
	close(next)
	assert.Equal(t, "/flush/<id> 7\n", line+readAll(t, res.Body))
	assert.Equal(t, []string{"yes", "Origin", "42"}, append(append(res.Header["X-After"], res.Header["Vary"]...), res.Trailer.Get("X-Sum")))

	res = s.get(t, "/early")
	assert.Equal(t, "500 ", fmt.Sprint(res.StatusCode, " ", res.Header.Get("X-Half")))
	_, err = io.ReadAll(s.get(t, "/late").Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Contains(t, log.String(), "after the first byte")
	assert.Equal(t, "raw", readAll(t, s.dial(t, "GET /hijack HTTP/1.1\r\nHost: x\r\n\r\n")))
	assert.NotContains(t, readAll(t, s.get(t, "/refused").Body), "secret")
	do(app, "GET /result").is(t, 404, "404 page not found\n")
	do(app, "HEAD /result").is(t, 404, "")
}

// Large JSON bodies are pooled while nothing can see them. These are the ways to see one.
func TestAKeptBodyStaysValid(t *testing.T) {
	type keeper = func(*flint.Response)
	onResponse := func(keep keeper) event.Listener {
		return kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error { keep(e.Response()); return nil })
	}
	// Each way is set up for one request, by a hook that does not make the App watched.
	for name, way := range map[string]func(*flint.App, *flint.Request, keeper){
		"a listener that comes and goes": func(app *flint.App, _ *flint.Request, keep keeper) {
			var sub *event.Subscription
			sub = app.On(onResponse(func(res *flint.Response) { sub.Remove(); keep(res) }))
		},
		"a tracer": func(_ *flint.App, r *flint.Request, keep keeper) {
			r.SetContext(event.WithTracer(r.Context(), func(_ context.Context, s event.Step) func(error) {
				if e, ok := s.Value.(*kernel.ResponseEvent); ok {
					keep(e.Response())
				}
				return func(error) {}
			}))
		},
		"Kernel.View": func(app *flint.App, r *flint.Request, keep keeper) {
			res, _ := app.Kernel().View(r, note{strings.Repeat("a", 2000)})
			keep(res)
		},
		"Kernel.Handle": func(app *flint.App, r *flint.Request, keep keeper) {
			r.URL.RawQuery = ""
			res, _ := app.Kernel().Handle(r)
			keep(res)
		},
		"Forward": func(app *flint.App, r *flint.Request, keep keeper) {
			res, _ := app.Forward(r, "/a")
			keep(res)
		},
	} {
		app := quiet()
		var kept *flint.Response
		app.Get("/<letter>", func(letter string) note { return note{strings.Repeat(letter, 2000)} })
		app.Before(func(r *flint.Request) (*flint.Response, error) {
			if r.Query("keep") != "" {
				way(app, r, func(res *flint.Response) { kept = res })
			}
			return nil, nil
		})
		do(app, "GET /a?keep=1")
		for range 20 {
			do(app, "GET /b").has(t, 200, "bbb")
		}
		assert.Equal(t, `{"text":"`+strings.Repeat("a", 2000)+`"}`, string(kept.Body()), name)
	}
}

func TestABodyThatARouteHookKeptStaysValid(t *testing.T) {
	app := quiet()
	var kept []*flint.Response
	app.Get("/<letter>", func(letter string) note { return note{strings.Repeat(letter, 2000)} }).
		After(func(_ *flint.Request, res *flint.Response) error { kept = append(kept, res); return nil })
	do(app, "GET /a")
	for range 20 {
		do(app, "GET /b")
	}
	assert.NotContains(t, string(kept[0].Body()), "b")
}

func TestWorkThatAnAfterHookDefersCanFailTheRequest(t *testing.T) {
	app, log := logged()
	app.After(func(_ *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "my cookie"})
		return nil
	})
	app.Get("/", says("ok"))
	app.Get("/plain", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") })
	do(app, "GET /").has(t, 500)
	do(app, "GET /plain").has(t, 500)
	assert.Contains(t, log.String(), "SetCookie")
}

func TestAnErrorPageThatFailsAsItIsSentIsAPlain500(t *testing.T) {
	failing := func(why string) *flint.Response {
		return flint.Stream("text/plain", func(io.Writer) error { return errors.New(why) })
	}
	app, log := logged()
	app.Error(func(error) *flint.Response { return failing("second failure") })
	app.Get("/", returns(failing("first failure")))
	do(app, "GET /").is(t, 500, "Internal Server Error\n")
	assert.Regexp(t, "(?s)first failure.*second failure", log.String())
}

type goneError struct{}

func (goneError) Error() string   { return "gone" }
func (goneError) HTTPStatus() int { return 410 }

func TestAnErrorHandlerKnowsTheLocaleAndAnyStatus(t *testing.T) {
	app := quiet(flint.WithLocales("en", "fr"))
	app.Error(func(*flint.Error) error { return goneError{} })
	app.Error(func(r *flint.Request, _ goneError) string { return r.Locale() })
	do(app, "GET /nowhere", "Accept-Language: fr").is(t, 410, "fr")
}

func TestTheRequestThatBootsTheKernelMeetsTheHooksOfOnBoot(t *testing.T) {
	app, log := logged()
	app.Get("/", says("secret"))
	app.On(flint.OnBoot.Do(func(context.Context, *flint.App) error {
		app.Before(deny)
		app.On(flint.OnBoot.Do(func(context.Context, *flint.App) error { return nil }))
		return nil
	}))
	res, err := app.Kernel().Handle(kernel.NewRequest(newRequest("GET /", nil)))
	require.NoError(t, err)
	assert.Equal(t, 403, res.Status())
	assert.Contains(t, log.String(), "is never called")
}

func TestAPlainHandlerSendsTrailersWithoutABody(t *testing.T) {
	app := quiet()
	app.Get("/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "X-Sum")
		w.WriteHeader(200)
		w.Header().Set("X-Sum", "0")
	})
	res := listen(t, app).get(t, "/")
	assert.Empty(t, readAll(t, res.Body))
	assert.Equal(t, "0", res.Trailer.Get("X-Sum"))
}
