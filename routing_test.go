package flint_test

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
)

// echo answers with the route and its values.
func echo(r *flint.Request) string {
	out := r.Pattern
	for _, name := range r.Scope().PathNames() {
		out += " " + r.PathValue(name)
	}
	return out
}

func TestMatching(t *testing.T) {
	app := quiet()
	for _, pattern := range []string{
		"/<path...>", "/user/<id>", "/user/details", "/user/<uid>/posts", "/orders/<id>", `/orders/<n:\d+>`,
		"/v1/jobs:run", "/v1/jobs:stop", "/v1/<job>:cancel", "/a*b", "/files/<name>", "/files/<name>.<ext>", "/café", `/d/<day:\d{2}/\d{2}>`,
	} {
		app.Get(pattern, echo)
	}
	app.Delete("/user/<id>", echo)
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
		assert.Equal(t, want, do(app, request).text(), request)
	}
}

func TestDefaults(t *testing.T) {
	app := quiet()
	app.Get("/blog/<year>/<page>", func(year, page int) string { return fmt.Sprint(year, page) }).Default("year", 2026).Default("page", 1)
	app.Get("/doc/<name>.<ext>", echo).Default("ext", "html")
	app.Get("/about", func(r *flint.Request) any { return r.Get("theme") }).Default("theme", []int{1})
	do(app, "GET /blog").is(t, 200, "2026 1")
	do(app, "GET /blog/2020").is(t, 200, "2020 1")
	do(app, "GET /blog/2020/3").is(t, 200, "2020 3")
	do(app, "GET /blog/x").has(t, 404, "year must be a whole number")
	do(app, "GET /doc/a").is(t, 200, "/doc/<name>.<ext> a html")
	do(app, "GET /about").is(t, 200, "[1]")
}

func TestMethods(t *testing.T) {
	app := quiet()
	app.Get("/a", says("get"))
	app.Post("/<x>", says("post"))
	app.Match("/any/thing", says("any"))
	app.Get("/own/head", says("get"))
	app.Match("/own/head", func() {}, "head")

	assert.Equal(t, do(app, "GET /a").Header(), do(app, "HEAD /a").Header())
	do(app, "HEAD /a").is(t, 200, "")
	do(app, "HEAD /own/head").is(t, 204, "")
	do(app, "PURGE /any/thing").is(t, 200, "any")
	for request, status := range map[string]int{"OPTIONS /a": 204, "PUT /a": 405} {
		res := do(app, request)
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "GET, HEAD, OPTIONS, POST", res.get("Allow"))
	}
	do(app, "OPTIONS /no/where").has(t, 404)
}

func TestRedirects(t *testing.T) {
	app := quiet()
	app.Match("/dir/", says("dir"))
	app.Get("/<a>", says("one"))
	app.Get("/<a>/<b>", says("two"))
	app.Match("/very/safe/place", says("safe")).RequireHTTPS()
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
		res := do(app, request)
		assert.Equal(t, want, fmt.Sprint(res.Code, " ", res.get("Location")), request)
	}
	do(app, "GET https://example.com/very/safe/place").is(t, 200, "safe")

	app = quiet()
	app.Post("/dir/", says("dir"))
	res := do(http.StripPrefix("/api", app), "POST /api/dir?a=1")
	assert.Equal(t, "308 /api/dir/?a=1", fmt.Sprint(res.Code, " ", res.get("Location")))
}

func TestHostsAndConditions(t *testing.T) {
	app := quiet()
	app.Get("/p/<id>", says("plain"))
	app.Get("/p/<id>", func(id int, r *flint.Request) string { return fmt.Sprint(r.PathValue("sub"), id) }).Host("<sub>.Example.com").Name("p")
	app.Get("/p/<id>", says("when")).When(func(r *flint.Request) bool { return r.PathValue("id") == "0" })
	app.Get("/link", func(r *flint.Request) (string, error) {
		return app.AbsoluteURL(r, "p", "sub", "shop", "id", 1, "q", "x")
	})
	do(app, "GET http://ACME.example.com:8080/p/1").is(t, 200, "acme1")
	do(app, "GET http://a.b.example.com/p/1").is(t, 200, "plain")
	do(app, "GET /p/0").is(t, 200, "when")
	do(app, "GET https://example.com:8443/link").is(t, 200, "https://shop.example.com:8443/p/1?q=x")
}

func TestGroups(t *testing.T) {
	app := quiet()
	blog := app.Group("/blog")
	blog.Get("", echo)
	blog.Get("/", echo)
	admin := blog.Group("/admin/")
	admin.Group("/deep").Get("/x", echo)
	blog.Get("/meta", func(r *flint.Request) string { return fmt.Sprintf("%v %v", r.Meta("a"), r.Meta("b")) }).Set("a", "route")
	admin.Before(deny)
	blog.Set("a", "group").Set("b", "group")
	do(app, "GET /blog").is(t, 200, "/blog")
	do(app, "GET /blog/").is(t, 200, "/blog/")
	do(app, "GET /blog/admin/deep/x").has(t, 403)
	do(app, "GET /blog/meta").is(t, 200, "route group")
}

func TestURL(t *testing.T) {
	app := quiet()
	app.Get("/u/<name>", echo).Name("user")
	app.Get("/u/new", echo)
	app.Get(`/n/<id:\d+>/<page>`, echo).Name("paged").Default("page", 1)
	app.Get("/f/<path...>", echo).Name("file")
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

func TestStatic(t *testing.T) {
	files := fstest.MapFS{
		"index.html": {Data: []byte("home")}, "a.css": {Data: []byte("css")}, ".env": {}, "admin/key.txt": {},
		"docs/index.html": {Data: []byte("docs")}, "bare/x.txt": {}, ".well-known/security.txt": {Data: []byte("known")}, "bare/.git/config": {},
	}
	app := quiet()
	app.Static("/", files)
	app.Static("/admin", fstest.MapFS{"key.txt": {}}).Before(deny)
	for path, body := range map[string]string{"/": "home", "/a.css": "css", "/docs/": "docs", "/.well-known/security.txt": "known"} {
		do(app, "GET "+path).is(t, 200, body)
	}
	for _, path := range []string{
		"/admin%2Fkey.txt", "//admin/key.txt", "/./admin/key.txt", "/bare/../admin/key.txt", "/admin%5Ckey.txt",
		"/../go.mod", "/%2e%2e/go.mod", "/.env", "/bare/", "/bare", "/bare/.git/config", "/a.css/", "/a.css/x", "/%00", "/%ff",
	} {
		assert.Equal(t, 404, do(app, "GET "+path).Code, path)
	}
	for _, path := range []string{"/admin/key.txt", "/%61dmin/key.txt", "/admin"} {
		assert.Equal(t, 403, do(app, "GET "+path).Code, path)
	}
	assert.Equal(t, "/docs/", do(app, "GET /docs").get("Location"))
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
	app := quiet()
	app.Use(tracing, tracing)
	app.Before(func(r *flint.Request) (*flint.Response, error) { r.SetContext(r.Context()); return nil, nil }, flint.Early)
	app.Get("/inner", says("inner"))
	app.Group("/api").Get("/users/<id>", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/inner") })
	do(tracing(app), "GET /api/users/1").is(t, 200, "inner")
	assert.Equal(t, []string{"/api/users/<id>", "/api/users/<id>", "/api/users/<id>"}, seen)
}

func TestTrustedProxies(t *testing.T) {
	who := func(r *flint.Request) string { return r.ClientIP().String() + " " + r.Scheme() }
	open, behind := quiet(), quiet(flint.WithTrustedProxies("192.0.2.0/24", "10.0.0.0/8"))
	open.Get("/", who)
	behind.Get("/", who)
	do(open, "GET /", "X-Forwarded-For: 203.0.113.1", "X-Forwarded-Proto: https").is(t, 200, "192.0.2.1 http")
	do(behind, "GET /", "X-Forwarded-For: 198.51.100.1, 203.0.113.1", "X-Forwarded-For: 10.0.0.2:81", "X-Forwarded-Proto: HTTPS").is(t, 200, "203.0.113.1 https")
	do(behind, "GET /", "X-Forwarded-For: [2001:db8::1]:4", "X-Forwarded-Proto: https, http").is(t, 200, "2001:db8::1 http")
	do(behind, "GET /", "X-Forwarded-For: 203.0.113.1, unknown").is(t, 200, "192.0.2.1 http")
}

func TestNamedControllers(t *testing.T) {
	app := quiet()
	app.Get("/hi/<name>", "greet")
	app.Controller("greet", func(name string) string { return "Hi " + name })
	app.Controller("closed", says("closed"))
	app.Before(func(r *flint.Request) (*flint.Response, error) {
		if r.Query("closed") != "" {
			r.Set(kernel.ControllerAttr, "closed")
		}
		return nil, nil
	}, flint.Early)
	do(app, "GET /hi/Ada").is(t, 200, "Hi Ada")
	do(app, "GET /no/route?closed=1").is(t, 200, "closed")
}

func TestRoutesAndExplain(t *testing.T) {
	type filter struct {
		Q string `query:"q"`
	}
	app := quiet()
	app.Group("/a").Set("k", 1).Get(`/<id:\d+>`, func(int, filter) []string { return nil }).Name("a").Status(202)
	app.Get("/a/<slug>", echo)
	app.Post("/b", echo)
	info := app.Routes()[0]
	assert.Equal(t, []flint.Param{{Name: "id", Regexp: `\d+`, Type: reflect.TypeFor[int]()}}, info.Params)
	assert.Equal(t, []reflect.Type{reflect.TypeFor[filter](), reflect.TypeFor[[]string]()}, append(info.Inputs, info.Result))
	assert.Equal(t, map[string]any{"k": 1}, info.Meta)
	assert.Contains(t, info.Location, "routing_test.go:")

	reasons, err := app.Explain(newRequest("GET /a/1", nil))
	require.NoError(t, err)
	assert.Equal(t, []string{"", `it matches, but GET /a/<id:\d+> takes precedence`, `segment 1 is "a", which does not match b`}, reasons)
}

func TestStaticAtTheRootLeavesOtherRoutesTheirAnswers(t *testing.T) {
	app := quiet()
	app.Static("/", fstest.MapFS{"a.css": {}}).Name("asset")
	app.Get("/about", echo)
	app.Post("/form", echo)
	assert.Equal(t, "/about", do(app, "GET /about/").get("Location"))
	do(app, "GET /form").has(t, 405)
	do(app, "POST /form/").has(t, 308)
	do(app, "GET /none").has(t, 404)
	url, err := app.URL("asset", "path", "a.css")
	require.NoError(t, err)
	assert.Equal(t, "/a.css", url)
}

func TestASharedConstraintLeavesPrecedenceToTheOthers(t *testing.T) {
	app := quiet(flint.WithLocales("en"))
	always := func(*flint.Request) bool { return true }
	for _, g := range []*flint.Group{app.Group("/<_locale>"), app.Group("/host").Host("example.com"), app.Group("/when").When(always)} {
		g.Get("/<slug>", says("slug"))
		g.Get(`/<id:\d+>`, says("id"))
	}
	for _, prefix := range []string{"/en", "/host", "/when"} {
		do(app, "GET "+prefix+"/1").is(t, 200, "id")
		do(app, "GET "+prefix+"/a").is(t, 200, "slug")
	}
}

func TestAPathConverterMayUseThatOfTheHost(t *testing.T) {
	app := quiet()
	app.Get("/<name>", func(s *string) string { return *s }).Host("<org>.com").
		Convert("name", func(name string, org *note) *string { return new(org.Text + "/" + name) }).
		Convert("org", func(org string) *note { return &note{Text: org} })
	do(app, "GET /a").is(t, 200, "example/a")
}
