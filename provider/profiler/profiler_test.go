package profiler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/profiler"
)

func TestProfileOfARequest(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Before(func(r *flint.Request) (*flint.Response, error) { r.Set("tenant", 7); return nil, nil })
	w := f.get("/hello/you?a=1", "Accept", "text/plain")
	p := f.profile(w)

	assert.Regexp(t, `^[a-z0-9]{13}$`, p.Token)
	assert.Equal(t, "http://localhost/_profiler/"+p.Token, w.Header().Get("X-Debug-Token-Link"))
	assert.Equal(t, "GET http://localhost/hello/you?a=1 127.0.0.1 200", fmt.Sprint(p.Method, " ", p.URL, " ", p.IP, " ", p.Status))
	assert.Equal(t, "text/plain", p.Request.Header.Get("Accept"))
	assert.Equal(t, "Hello you", p.Response.Body)
	assert.Equal(t, "/hello/<name>", p.Route.Pattern)
	assert.Equal(t, "profiler_test.hello", p.Route.Controller)
	assert.Regexp(t, `helpers_test.go:\d+$`, p.Route.ControllerSource)
	assert.Equal(t, []profiler.Field{{Name: "name", Value: "you"}}, p.Route.Params)
	assert.Equal(t, []profiler.Field{{Name: "tenant", Value: "7"}}, p.Attributes)
	assert.Contains(t, outline(p), "\n listener flint: router\n")
	assert.Contains(t, outline(p), "\ncontroller profiler_test.hello\nevent kernel.view\n")
	assert.NotContains(t, outline(p), "profiler: ")
	assert.Empty(t, f.get("/_profiler").Header().Get("X-Debug-Token"))
}

func TestControllersOfEveryKindAreLocated(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Controller("greet", hello)
	f.Get("/named/<name>", "greet")
	f.Get("/typed/<name>", flint.Typed(typedHello))
	f.Get("/handler/<name>", http.RedirectHandler("/", http.StatusFound))
	for kind, name := range map[string]string{"named": "hello", "typed": "typedHello", "handler": "redirectHandler"} {
		route := f.profile(f.get("/" + kind + "/you")).Route
		assert.Contains(t, route.Controller, name)
		assert.Regexp(t, `_test.go:\d+$`, route.ControllerSource)
	}
}

func typedHello(_ *flint.Request, name string) (string, error) { return hello(name), nil }

func TestInputAndFaults(t *testing.T) {
	type search struct {
		Page int `query:"page"`
	}
	f := newFixture(t, profiler.Config{})
	f.Get("/search", func(search) {})
	assert.Equal(t, []profiler.Value{{Type: "profiler_test.search", JSON: `{"page":2}`}}, f.profile(f.get("/search?page=2")).Inputs)
	refused := f.profile(f.get("/search?page=two"))
	require.Len(t, refused.Faults, 1)
	assert.Equal(t, "page", refused.Faults[0].Name)
}

func TestListenersNotCalled(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	paid, unused := event.New[int]("shop.paid"), event.New[int]("shop.refunded")
	pass := func(context.Context, int) error { return nil }
	f.On(paid.Do(func(context.Context, int) error { return event.Stop }).Named("first"), paid.Do(pass).Named("second"), unused.Do(pass).Named("third"))
	f.Get("/pay", func(ctx context.Context) error { _, err := paid.Dispatch(ctx, f.Events(), 1); return err })

	p := f.profile(f.get("/pay"))
	skipped := map[string]bool{}
	for _, l := range p.NotCalled {
		skipped[l.Name] = l.Skipped
	}
	assert.Contains(t, outline(p), "\n event shop.paid\n  listener first\n")
	assert.Equal(t, map[string]bool{"second": true, "third": false, "flint: view": false, "flint: error page": false}, skipped)
}

func explode() { panic(fmt.Errorf("exploding: %w", io.ErrClosedPipe)) }

func TestErrorChainAndStack(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/panic", explode)
	p := f.profile(f.get("/panic"))
	assert.Equal(t, 500, p.Status)
	require.Len(t, p.Errors, 3)
	assert.Equal(t, profiler.Failure{Type: "*errors.errorString", Message: io.ErrClosedPipe.Error(), Depth: 2}, p.Errors[2])
	assert.Contains(t, p.Errors[0].Stack[0].Func, "explode")
	assert.Regexp(t, `profiler_test.go:\d+$`, p.Errors[0].Stack[0].Source)
}

func TestSubRequestsAreChildren(t *testing.T) {
	f := newFixture(t, profiler.Config{}, flint.WithTemplates(fstest.MapFS{"outer.html": {Data: []byte(`{{render "/middle"}}{{render "/broken"}}`)}}))
	f.Get("/outer", func() *flint.Response { return flint.Render(200, "outer.html", nil) })
	f.Get("/middle", func(r *flint.Request) (*flint.Response, error) {
		f.Logger().InfoContext(r.Context(), "in the middle")
		return f.Forward(r, "/hello/inner")
	})
	f.Get("/broken", func() error { return flint.Abort(409, "no") })

	p := f.profile(f.get("/outer"))
	require.Len(t, p.Children, 2)
	middle, broken := p.Children[0], p.Children[1]
	assert.Contains(t, outline(p), "\ntemplate outer.html\n request GET /middle\n request GET /broken\n")
	assert.Equal(t, []string{"in the middle"}, messages(middle))
	assert.NotContains(t, messages(p), "in the middle")
	assert.Equal(t, []int{500, 200, 409}, []int{p.Status, middle.Status, broken.Status})
	require.Len(t, middle.Children, 1)
	inner, err := f.Load(middle.Children[0].Token)
	require.NoError(t, err)
	assert.Equal(t, "Hello inner", inner.Response.Body)
}

func TestMountedApps(t *testing.T) {
	t.Run("below the profiler", func(t *testing.T) {
		f, child := newFixture(t, profiler.Config{}, flint.WithDebug(true)), flint.New(flint.WithLogger(slog.New(slog.DiscardHandler)))
		child.Get("/page", func(ctx context.Context) flint.HTML { child.Logger().InfoContext(ctx, "inside"); return page })
		f.Mount("/admin", child)
		w := f.get("/admin/page")
		p := f.profile(w)
		assert.Equal(t, 1, strings.Count(w.Body.String(), `src="/_profiler/assets/toolbar.js"`))
		require.Len(t, p.Children, 1)
		assert.Equal(t, "http://localhost/admin/page", p.Children[0].URL)
		assert.Equal(t, []string{"inside"}, messages(p.Children[0]))
	})
	t.Run("with the profiler", func(t *testing.T) {
		f, outer := newFixture(t, profiler.Config{Prefix: "/debug"}, flint.WithDebug(true)), flint.New()
		outer.Mount("/shop", f.App)
		f.App = outer
		w := f.get("/shop/page")
		token := f.profile(w).Token
		assert.Equal(t, "http://localhost/shop/debug/"+token, w.Header().Get("X-Debug-Token-Link"))
		assert.Contains(t, w.Body.String(), `src="/shop/debug/assets/toolbar.js"`)
		assert.Contains(t, f.get("/shop/debug/"+token).Body.String(), "✓ Matches")
	})
}

func TestRegisterDuringBoot(t *testing.T) {
	f := fixture{flint.New(), profiler.New(profiler.Config{}), t}
	f.On(flint.OnBoot.Do(func(_ context.Context, app *flint.App) error { app.Register(f.Profiler); return nil }))
	assert.Equal(t, 404, f.profile(f.get("/")).Status)
}

func TestConcurrentRequestsNeverMix(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/job/<id>", func(r *flint.Request, id string) (*flint.Response, error) {
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(func() {
				defer profiler.Span(r.Context(), id)()
				f.Logger().InfoContext(r.Context(), id)
			})
		}
		defer wg.Wait()
		return f.Forward(r, "/hello/"+id)
	})
	server := f.serve()
	var wg sync.WaitGroup
	for i := range 50 {
		wg.Go(func() {
			id := strconv.Itoa(i)
			res, err := server.Client().Get(server.URL + "/job/" + id)
			if !assert.NoError(t, err) {
				return
			}
			defer res.Body.Close()
			if p, err := f.FromResponse(res); assert.NoError(t, err) && assert.Len(t, p.Children, 1) {
				assert.Equal(t, []string{id, id, id}, messages(p))
				assert.Equal(t, 3, strings.Count(outline(p), "span "+id+"\n"))
				assert.Equal(t, "Hello "+id, p.Children[0].Response.Body)
			}
		})
	}
	wg.Wait()
}

func TestOnlyExceptions(t *testing.T) {
	f := newFixture(t, profiler.Config{OnlyExceptions: true}, flint.WithDebug(true))
	w := f.get("/page")
	assert.Equal(t, string(page), w.Body.String())
	_, err := f.FromResponse(w.Result())
	require.ErrorIs(t, err, profiler.ErrNotFound)
	assert.Equal(t, 404, f.profile(f.get("/nowhere")).Status)
	all, err := f.Find(profiler.Query{})
	require.NoError(t, err)
	assert.Len(t, all, 1)
}

func TestMatchersCombine(t *testing.T) {
	f := newFixture(t, profiler.Config{
		Networks: []string{"10.0.0.0/8", "::1"}, Path: "^/hello/",
		Match: func(r *flint.Request) bool { return r.Query("skip") == "" },
	}, flint.WithTrustedProxies("127.0.0.1/32"))
	for target, want := range map[string]bool{
		"/hello/a 10.1.2.3": true, "/hello/a ::1": true, "/hello/a 192.0.2.1": false, "/page 10.1.2.3": false, "/hello/a?skip=1 10.1.2.3": false,
	} {
		path, ip, _ := strings.Cut(target, " ")
		w := f.get(path, "X-Forwarded-For", ip)
		assert.Equal(t, 200, w.Code)
		assert.Equal(t, want, w.Header().Get("X-Debug-Token") != "", target)
	}
	all, err := f.Find(profiler.Query{})
	require.NoError(t, err)
	assert.Len(t, all, 2)
}

func TestAnAnswerAheadOfTheMatchersIsProfiled(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.On(kernel.OnRequest.Do(func(_ context.Context, e *kernel.RequestEvent) error {
		e.SetResponse(flint.Text(503, "closed"))
		return nil
	}).Priority(flint.PriorityProxies + 1))
	assert.Equal(t, 503, f.profile(f.get("/page")).Status)
}

func TestConfigFaultsSurfaceAtBoot(t *testing.T) {
	collect := func(*flint.Request, *flint.Response) (any, string) { return 1, "" }
	for want, c := range map[string]profiler.Config{
		"Config.Prefix": {Prefix: "debug/"}, "Config.Path": {Path: "("}, "Config.Networks": {Networks: []string{"office"}},
		"Config.Redact": {Redact: []string{"-"}}, "Config.Toolbar": {Toolbar: 9}, "Collectors[0]": {Collectors: make([]profiler.Collector, 1)},
		`two named "a"`: {Collectors: []profiler.Collector{{Name: "a", Collect: collect}, {Name: "a", Collect: collect}}},
		"no template":   {Collectors: []profiler.Collector{{Name: "a", Collect: collect, Template: "a.html"}}},
	} {
		assert.ErrorContains(t, newFixture(t, c).Boot(), want)
	}
}

func TestFind(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	for _, path := range []string{"/hello/1", "/nowhere", "/hello/2", "/hello/3"} {
		f.get(path)
	}
	found, err := f.Find(profiler.Query{IP: "127.0.0.1", URL: "/hello", Limit: 2})
	require.NoError(t, err)
	require.Len(t, found, 2)
	assert.Equal(t, "Hello 3, Hello 2", found[0].Response.Body+", "+found[1].Response.Body)
	for _, token := range []string{"", "../x", "aaaaaaaaaaaaa", found[0].Token + "-1"} {
		_, err = f.Load(token)
		assert.ErrorIs(t, err, profiler.ErrNotFound)
	}
}

type brokenStore struct {
	profiler.Store
	save func() error
}

func (s brokenStore) Save(context.Context, profiler.Summary, []byte) error { return s.save() }

func TestAFailingStoreFailsNoRequest(t *testing.T) {
	for _, save := range []func() error{func() error { return errors.New("disk full") }, func() error { panic("disk full") }} {
		var log bytes.Buffer
		f := newFixture(t, profiler.Config{Store: brokenStore{save: save}}, flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		assert.Equal(t, "Hello you", f.get("/hello/you").Body.String())
		assert.Equal(t, 1, strings.Count(log.String(), "disk full"))
	}
}

func TestLogHandler(t *testing.T) {
	var out bytes.Buffer
	own := slog.New(profiler.LogHandler(slog.NewTextHandler(&out, nil)))
	f := newFixture(t, profiler.Config{}, flint.WithLogger(own))
	f.Get("/log", func(ctx context.Context) {
		own.With("a", 1).WithGroup("g").DebugContext(ctx, "own", "b", "two", slog.Group("h", "c", true))
		f.Logger().WarnContext(ctx, "through both")
		own.Info("no context")
	})
	p := f.profile(f.get("/log"))
	require.Equal(t, []string{"own", "through both"}, messages(p))
	assert.Equal(t, []profiler.Field{{Name: "a", Value: "1"}, {Name: "g.b", Value: "two"}, {Name: "g.h.c", Value: "true"}}, p.Logs[0].Attrs)
	assert.Equal(t, 2, strings.Count(out.String(), "\n"), "next keeps its own level")
}

func TestDumpTakesAnyValue(t *testing.T) {
	type ring struct {
		name string
		Next *ring
		Do   func()
	}
	f := newFixture(t, profiler.Config{})
	f.Get("/dump", func(ctx context.Context) {
		r := &ring{name: "before"}
		r.Next = r
		profiler.Dump(ctx, "ring", r)
		r.name = "after"
		for i := range 250 {
			profiler.Dump(ctx, "count", i)
		}
	})
	p := f.profile(f.get("/dump"))
	assert.Contains(t, p.Dumps[0].JSON, `{"name":"before","Next":{`)
	assert.Contains(t, p.Dumps[0].JSON, `"Do":"(func())"`)
	assert.Equal(t, []string{"Only the first 200 of 251 dumps were kept."}, p.Notes)
}

func TestTransport(t *testing.T) {
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/drop" {
			panic(http.ErrAbortHandler)
		}
		_, _ = io.WriteString(w, "got "+readAll(t, r.Body))
	}))
	defer echo.Close()
	client := &http.Client{Transport: profiler.Transport(echo.Client().Transport)}
	f := newFixture(t, profiler.Config{})
	f.Get("/call/<path>", func(ctx context.Context, path string) (io.Reader, error) {
		r, _ := http.NewRequestWithContext(ctx, "PUT", echo.URL+"/"+path, strings.NewReader("ping"))
		res, err := client.Do(r)
		if err != nil {
			return nil, err
		}
		return res.Body, nil
	})
	w := f.get("/call/echo")
	assert.Equal(t, "got ping", w.Body.String())
	call := f.profile(w).Calls[0]
	assert.Equal(t, []any{"PUT", 200, "ping", "got ping"}, []any{call.Method, call.Status, call.Request.Body, call.Response.Body})
	assert.NotEmpty(t, f.profile(f.get("/call/drop")).Calls[0].Error)
}
