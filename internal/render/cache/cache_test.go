package cache_test

import (
	"io"
	"net/http"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func forwarding(app *flint.App, target string) func(*flint.Request) (*flint.Response, error) {
	return func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, target) }
}

func TestCache(t *testing.T) {
	app := Quiet()
	public := app.Group("").Cache(flint.Cache{MaxAge: time.Minute, SharedMaxAge: time.Hour, ETag: true, Vary: []string{"X-Tenant"}})
	public.Match("/", Says("page"))
	public.Get("/error", Echo).Before(Deny)
	public.Get("/login", Echo).Before(func(*flint.Request) (*flint.Response, error) { return flint.Redirect("/"), nil })
	public.Get("/never", Echo).Cache(flint.Cache{NoStore: true})
	app.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/") })
	app.After(func(r *flint.Request, res *flint.Response) error {
		if r.Query("cookie") != "" {
			res.SetCookie(&http.Cookie{Name: "a", Value: "b"})
		}
		return nil
	}, flint.Late)
	for request, want := range map[string]string{
		"GET /": "public, max-age=60, s-maxage=3600", "POST /": "", "GET /error": "no-store", "GET /never": "no-store",
		"GET /login": "no-store", "GET /?cookie=1": "private, max-age=60", "GET /forward?cookie=1": "private, max-age=60",
	} {
		assert.Equal(t, want, Do(app, request).Get("Cache-Control"), request)
	}
	tag := Do(app, "GET /").Get("ETag")
	res := Do(app, "GET /", `If-None-Match: "other", W/`+tag)
	res.Is(t, 304, "")
	assert.Equal(t, tag+" X-Tenant", res.Get("ETag")+" "+res.Get("Vary"))
	Do(app, "GET /", `If-None-Match: "other"`).Is(t, 200, "page")
}

func TestARelayedAnswerIsPublicOnlyIfItIsMeantForAll(t *testing.T) {
	public := flint.Cache{Public: true, MaxAge: time.Hour}
	guard := func(*flint.Request) (*flint.Response, error) { return flint.Redirect("/login"), nil }
	setCookie := func(_ *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "id", Value: "1"})
		return nil
	}
	app, child := Quiet(), Quiet()
	app.Static("/pages", fstest.MapFS{"oops.txt": {Data: []byte("sorry")}}).Cache(public)
	app.Error(func(r *flint.Request, _ error) (*flint.Response, error) { return app.Forward(r, "/pages/oops.txt") })
	app.Get("/broken", func() error { return io.ErrUnexpectedEOF })
	app.Get("/sub", func(r *flint.Request) (*flint.Response, error) {
		sub, _ := r.Sub("/pages/oops.txt")
		return app.Kernel().Handle(sub)
	}).After(setCookie)
	app.Get("/guarded", Says("secret")).Before(guard)
	app.Get("/alias", forwarding(app, "/guarded")).Cache(public)
	child.Get("/guarded", Says("secret")).Before(guard)
	child.Get("/open", Says("open"))
	app.Get("/relay", forwarding(app, "/m/own")).After(setCookie)
	child.Get("/own", Says("own")).Cache(public)
	app.Mount("/m", child).Cache(public)
	for path, want := range map[string]string{
		"/sub": "private, max-age=3600", "/broken": "no-store", "/alias": "no-store", "/m/guarded": "no-store",
		"/m/open": "public, max-age=3600", "/guarded": "", "/relay": "private, max-age=3600",
	} {
		assert.Equal(t, want, Do(app, "GET "+path).Get("Cache-Control"), path)
	}
	Do(app, "GET /broken", "If-None-Match: *").Is(t, 500, "sorry")
	Do(app, "GET /broken", "Range: bytes=0-1").Is(t, 500, "sorry")
}
