package routing_test

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type note struct {
	Text string `json:"text"`
}

func TestMatching(t *testing.T) {
	app := Quiet()
	for _, pattern := range []string{
		"/<path...>", "/user/<id>", "/user/details", "/user/<uid>/posts", "/orders/<id>", `/orders/<n:\d+>`,
		"/v1/jobs:run", "/v1/jobs:stop", "/v1/<job>:cancel", "/a*b", "/files/<name>", "/files/<name>.<ext>", "/café", `/d/<day:\d{2}/\d{2}>`,
	} {
		app.Get(pattern, Echo)
	}
	app.Delete("/user/<id>", Echo)
	for request, want := range map[string]string{
		"GET /user/details":       "/user/details",
		"GET /user/7":             "/user/<id> 7",
		"GET /user/details/posts": "/user/<uid>/posts details",
		"GET /user//posts":        "/<path...> user//posts",
		"GET /":                   "/<path...> ",
		"DELETE /user/details":    "/user/<id> details",
		"GET /orders/3%2F4":       "/orders/<id> 3/4",
		"GET /orders/é|3%2F4":     "/orders/<id> é|3/4",
		"GET /orders/It's%20a+b":  "/orders/<id> It's a+b",
		"GET /orders/100%2525":    "/orders/<id> 100%25",
		"GET /orders/12":          `/orders/<n:\d+> 12`,
		"GET /orders/12%0A":       "/orders/<id> 12\n",
		"GET /%6Frders/1x":        "/orders/<id> 1x",
		"GET /v1/jobs:stop":       "/v1/jobs:stop",
		"GET /v1/a:b:cancel":      "/v1/<job>:cancel a:b",
		"GET /a*b":                "/a*b",
		"GET /axb":                "/<path...> axb",
		"GET /files/a.tar.gz":     "/files/<name>.<ext> a.tar gz",
		"GET /files/README":       "/files/<name> README",
		"GET /caf%C3%A9":          "/café",
		"GET /d/01%2F02":          `/d/<day:\d{2}/\d{2}> 01/02`,
	} {
		assert.Equal(t, want, Do(app, request).Text(), request)
	}
}

func TestDefaults(t *testing.T) {
	app := Quiet()
	app.Get("/blog/<year>/<page>", func(year, page int) string { return fmt.Sprint(year, page) }).Default("year", 2026).Default("page", 1)
	app.Get("/doc/<name>.<ext>", Echo).Default("ext", "html")
	app.Get("/about", func(r *flint.Request) any { return r.Get("theme") }).Default("theme", []int{1})
	Do(app, "GET /blog").Is(t, 200, "2026 1")
	Do(app, "GET /blog/2020").Is(t, 200, "2020 1")
	Do(app, "GET /blog/2020/3").Is(t, 200, "2020 3")
	Do(app, "GET /blog/x").Has(t, 404, "year must be a whole number")
	Do(app, "GET /doc/a").Is(t, 200, "/doc/<name>.<ext> a html")
	Do(app, "GET /about").Is(t, 200, "[1]")
}

func TestMethods(t *testing.T) {
	app := Quiet()
	app.Get("/a", Says("get"))
	app.Post("/<x>", Says("post"))
	app.Match("/any/thing", Says("any"))
	app.Get("/own/head", Says("get"))
	app.Match("/own/head", func() {}, "head")

	assert.Equal(t, Do(app, "GET /a").Header(), Do(app, "HEAD /a").Header())
	Do(app, "HEAD /a").Is(t, 200, "")
	Do(app, "HEAD /own/head").Is(t, 204, "")
	Do(app, "PURGE /any/thing").Is(t, 200, "any")
	for request, status := range map[string]int{"OPTIONS /a": 204, "PUT /a": 405} {
		res := Do(app, request)
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "GET, HEAD, OPTIONS, POST", res.Get("Allow"))
	}
	Do(app, "OPTIONS /no/where").Has(t, 404)
}

func TestRedirects(t *testing.T) {
	app := Quiet()
	app.Match("/dir/", Says("dir"))
	app.Get("/<a>", Says("one"))
	app.Get("/<a>/<b>", Says("two"))
	app.Match("/very/safe/place", Says("safe")).RequireHTTPS()
	for request, want := range map[string]string{
		"POST /a/b/?q=1":          "404 ",
		"GET /a/b/?q=a%20b":       "301 /a/b?q=a%20b",
		"HEAD /a%2Fb/":            "301 /a%2Fb",
		"GET //other.test/":       "404 ",
		"GET /%5Cother.test/":     "301 /%5Cother.test",
		"GET /%2Fother.test/":     "301 /%2Fother.test",
		"GET /%09/other.test/":    "301 /%09/other.test",
		"PUT /very/safe/place?x":  "308 https://example.com/very/safe/place?x",
		"GET /very/safe/place/?x": "301 https://example.com/very/safe/place?x",
	} {
		res := Do(app, request)
		assert.Equal(t, want, fmt.Sprint(res.Code, " ", res.Get("Location")), request)
	}
	Do(app, "GET https://example.com/very/safe/place").Is(t, 200, "safe")

	app = Quiet()
	app.Post("/dir/", Says("dir"))
	res := Do(http.StripPrefix("/api", app), "POST /api/dir?a=1")
	assert.Equal(t, "308 /api/dir/?a=1", fmt.Sprint(res.Code, " ", res.Get("Location")))
}

func TestHostsAndConditions(t *testing.T) {
	app := Quiet()
	app.Get("/p/<id>", Says("plain"))
	app.Get("/p/<id>", func(id int, r *flint.Request) string { return fmt.Sprint(r.PathValue("sub"), id) }).Host("<sub>.Example.com").Name("p")
	app.Get("/p/<id>", Says("when")).When(func(r *flint.Request) bool { return r.PathValue("id") == "0" })
	app.Get("/link", func(r *flint.Request) (string, error) {
		return app.AbsoluteURL(r, "p", "sub", "shop", "id", 1, "q", "x")
	})
	Do(app, "GET http://ACME.example.com:8080/p/1").Is(t, 200, "acme1")
	Do(app, "GET http://a.b.example.com/p/1").Is(t, 200, "plain")
	Do(app, "GET /p/0").Is(t, 200, "when")
	Do(app, "GET https://example.com:8443/link").Is(t, 200, "https://shop.example.com:8443/p/1?q=x")
}

func TestGroups(t *testing.T) {
	app := Quiet()
	blog := app.Group("/blog")
	blog.Get("", Echo)
	blog.Get("/", Echo)
	admin := blog.Group("/admin/")
	admin.Group("/deep").Get("/x", Echo)
	blog.Get("/meta", func(r *flint.Request) string { return fmt.Sprintf("%v %v", r.Meta("a"), r.Meta("b")) }).Set("a", "route")
	admin.Before(Deny)
	blog.Set("a", "group").Set("b", "group")
	Do(app, "GET /blog").Is(t, 200, "/blog")
	Do(app, "GET /blog/").Is(t, 200, "/blog/")
	Do(app, "GET /blog/admin/deep/x").Has(t, 403)
	Do(app, "GET /blog/meta").Is(t, 200, "route group")
}

func TestURL(t *testing.T) {
	app := Quiet()
	app.Get("/u/<name>", Echo).Name("user")
	app.Get("/u/new", Echo)
	app.Get(`/n/<id:\d+>/<page>`, Echo).Name("paged").Default("page", 1)
	app.Get("/f/<path...>", Echo).Name("file")
	for range 2 { // before boot and after
		for want, call := range map[string][]any{
			"/u/a%2Fb":             {"user", "name", "a/b"},
			"/u/a%20b%3F%23":       {"user", "name", "a b?#"},
			"/u/x?q=a+b&t=1&t=2":   {"user", "name", "x", "t", []int{1, 2}, "q", "a b", "none", nil},
			"/n/7":                 {"paged", "id", 7},
			"/n/7/2":               {"paged", "id", 7, "page", 2},
			"/f/a/b%20c":           {"file", "path", "a/b c"},
			"/f/a%2Fb/c":           {"file", "path", []string{"a/b", "c"}},
			"remove the segments":  {"user", "name", ".."},
			"/u/new instead":       {"user", "name", "new"},
			"does not fit":         {"paged", "id", "x"},
			"needs a value":        {"user"},
			"has no partner":       {"user", "name"},
			"no route has that na": {"usr"},
		} {
			got, err := app.URL(call[0].(string), call[1:]...)
			if want[0] == '/' && !strings.Contains(want, " ") {
				assert.NoError(t, err)
				assert.Equal(t, want, got)
			} else {
				assert.ErrorContains(t, err, want)
			}
		}
		require.NoError(t, app.Boot())
	}
}

func TestMiddlewareReadsTheRoute(t *testing.T) {
	var seen []string
	tracing := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r = r.WithContext(context.WithoutCancel(r.Context()))
			next.ServeHTTP(w, r)
			seen = append(seen, r.Pattern)
		})
	}
	app := Quiet()
	app.Use(tracing, tracing)
	app.Before(func(r *flint.Request) (*flint.Response, error) { r.SetContext(r.Context()); return nil, nil }, flint.Early)
	app.Get("/inner", Says("inner"))
	app.Group("/api").Get("/users/<id>", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/inner") })
	Do(tracing(app), "GET /api/users/1").Is(t, 200, "inner")
	assert.Equal(t, []string{"/api/users/<id>", "/api/users/<id>", "/api/users/<id>"}, seen)
}

func TestTrustedProxies(t *testing.T) {
	who := func(r *flint.Request) string { return r.ClientIP().String() + " " + r.Scheme() }
	open, behind := Quiet(), Quiet(flint.WithTrustedProxies("192.0.2.0/24", "10.0.0.0/8"))
	open.Get("/", who)
	behind.Get("/", who)
	Do(open, "GET /", "X-Forwarded-For: 203.0.113.1", "X-Forwarded-Proto: https").Is(t, 200, "192.0.2.1 http")
	Do(behind, "GET /", "X-Forwarded-For: 198.51.100.1, 203.0.113.1", "X-Forwarded-For: 10.0.0.2:81", "X-Forwarded-Proto: HTTPS").Is(t, 200, "203.0.113.1 https")
	Do(behind, "GET /", "X-Forwarded-For: [2001:db8::1]:4", "X-Forwarded-Proto: https, http").Is(t, 200, "2001:db8::1 http")
	Do(behind, "GET /", "X-Forwarded-For: 203.0.113.1, unknown").Is(t, 200, "192.0.2.1 http")
}

func TestRoutesAndExplain(t *testing.T) {
	type filter struct {
		Q string `query:"q"`
	}
	app := Quiet()
	app.Group("/a").Set("k", 1).Get(`/<id:\d+>`, func(int, filter) []string { return nil }).Name("a").Status(202)
	app.Get("/a/<slug>", Echo)
	app.Post("/b", Echo)
	info := app.Routes()[0]
	assert.Equal(t, []flint.Param{{Name: "id", Regexp: `\d+`, Type: reflect.TypeFor[int]()}}, info.Params)
	assert.Equal(t, []reflect.Type{reflect.TypeFor[filter](), reflect.TypeFor[[]string]()}, append(info.Inputs, info.Result))
	assert.Equal(t, map[string]any{"k": 1}, info.Meta)
	assert.Contains(t, info.Location, "routing_test.go:")

	reasons, err := app.Explain(NewRequest("GET /a/1", nil))
	require.NoError(t, err)
	assert.Equal(t, []string{"", `it matches, but GET /a/<id:\d+> takes precedence`, `segment 1 is "a", which does not match b`}, reasons)
}

func TestASharedConstraintLeavesPrecedenceToTheOthers(t *testing.T) {
	app := Quiet(flint.WithLocales("en"))
	always := func(*flint.Request) bool { return true }
	for _, g := range []*flint.Group{app.Group("/<_locale>"), app.Group("/host").Host("example.com"), app.Group("/when").When(always)} {
		g.Get("/<slug>", Says("slug"))
		g.Get(`/<id:\d+>`, Says("id"))
	}
	for _, prefix := range []string{"/en", "/host", "/when"} {
		Do(app, "GET "+prefix+"/1").Is(t, 200, "id")
		Do(app, "GET "+prefix+"/a").Is(t, 200, "slug")
	}
}

func TestAPathConverterMayUseThatOfTheHost(t *testing.T) {
	app := Quiet()
	app.Get("/<name>", func(s *string) string { return *s }).Host("<org>.com").
		Convert("name", func(name string, org *note) *string { return new(org.Text + "/" + name) }).
		Convert("org", func(org string) *note { return &note{Text: org} })
	Do(app, "GET /a").Is(t, 200, "example/a")
}
