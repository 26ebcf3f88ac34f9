package flint_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func TestMount(t *testing.T) {
	var closed []string
	child := quiet(flint.WithMaxBody(100))
	child.Provide(func() (*store, func()) { return &store{}, func() { closed = append(closed, "child") } })
	child.Get("/", says("index"))
	child.Get("/items/<id>/", func(id string, r *flint.Request) string {
		return fmt.Sprint(id, " ", r.PathValue("tenant"), " ", r.ClientIP(), " ", flint.BasePath(r))
	}).Name("item")
	child.Post("/in", func(in []int) int { return len(in) })
	app := quiet(flint.WithTrustedProxies("192.0.2.1"), flint.WithMaxBody(2))
	app.Mount("/t/<tenant>", child)
	app.Mount("/plain/", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL.EscapedPath()) }))
	app.Mount("/guarded", http.NotFoundHandler()).Before(deny)

	r := newRequest("GET /t/acme/items/a%2Fb/", nil, "X-Forwarded-For: 203.0.113.9")
	serve(app, r).is(t, 200, "a/b acme 203.0.113.9 /t/acme")
	assert.Equal(t, "/t/<tenant>/items/<id>/", r.Pattern)
	assert.Equal(t, "/t/acme/items/1/?q", do(app, "GET /t/acme/items/1?q").get("Location"))
	assert.Equal(t, "/t/acme/", do(app, "GET /t/acme").get("Location"))
	send(app, "POST /t/acme/in", "", "[1,2,3]").is(t, 200, "3")
	do(app, "PUT /plain/a%2Fb/c").is(t, 200, "/a%2Fb/c")
	do(app, "GET /plain").is(t, 200, "/")
	do(app, "GET /plainer").has(t, 404)
	do(app, "GET /guarded/x").has(t, 403)

	url, err := child.URL("item", "tenant", "acme", "id", 1)
	require.NoError(t, err)
	assert.Equal(t, "/t/acme/items/1/", url)
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Equal(t, []string{"child"}, closed)

	broken, parent := quiet(), quiet()
	broken.Get("/{x}", echo)
	parent.Mount("/b", broken)
	broken.Mount("/loop", parent)
	assert.ErrorContains(t, parent.Boot(), "write <x>")
	assert.ErrorContains(t, parent.Boot(), "inside itself")
}

func TestAMountedAppFollowsItsParent(t *testing.T) {
	child := quiet()
	child.Get("/locale", (*flint.Request).Locale).Cache(flint.Cache{Public: true})
	child.Post("/in", func([]int) {})
	app := quiet(flint.WithLocales("en", "fr"), flint.WithMaxBody(3))
	app.Mount("/m", child)
	app.After(func(_ *flint.Request, res *flint.Response) error { res.SetCookie(&http.Cookie{Name: "a"}); return nil })
	res := do(app, "GET /m/locale", "Accept-Language: fr")
	assert.Equal(t, "fr private, no-cache", res.text()+" "+res.get("Cache-Control"))
	send(app, "POST /m/in", "", "[1,2]").has(t, 413)
}

func forwarding(app *flint.App, target string) func(*flint.Request) (*flint.Response, error) {
	return func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, target) }
}

func TestMiddlewareDoesNotCostAnAppItsMount(t *testing.T) {
	app, child := quiet(flint.WithMaxBody(10), flint.WithTrustedProxies("192.0.2.0/24")), quiet()
	child.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.RemoteAddr, r.URL.Path = "198.51.100.7:1", strings.ToLower(r.URL.Path)
			next.ServeHTTP(w, r)
		})
	})
	child.Post("/up", func(note) {})
	child.Get("/who", func(r *flint.Request) string {
		return r.Scheme() + " " + r.ClientIP().String() + " " + flint.BasePath(r)
	})
	app.Mount("/m", child)
	app.Mount("/wrapped", http.StripPrefix("/v1", child))
	send(app, "POST /m/Up", jsonType, `{"text":"too long"}`).has(t, 413)
	do(app, "GET /m/Who", "X-Forwarded-Proto: https").is(t, 200, "https 198.51.100.7 /m")
	do(app, "GET /wrapped/v1/who", "X-Forwarded-Proto: https").is(t, 200, "https 198.51.100.7 /wrapped/v1")
}

func TestAMountedAppReadsThePlaceholdersOfItsPrefix(t *testing.T) {
	type tenant struct {
		Org  string `path:"org"`
		Team string `path:"team"`
	}
	app, middle := quiet(), quiet()
	child := quiet(flint.WithTemplates(fstest.MapFS{"page.html": {Data: []byte(`{{render "/who"}}`)}}))
	child.Get("/who", func(in tenant) string { return in.Org + " " + in.Team })
	child.Get("/alias", forwarding(child, "/who"))
	child.Get("/page", returns(flint.Render(200, "page.html", nil)))
	middle.Mount("/<team>", child)
	app.Mount("/<org>", middle)
	for _, path := range []string{"who", "alias", "page"} {
		do(app, "GET /acme/red/"+path).is(t, 200, "acme red")
	}

	app, child = quiet(), quiet()
	child.Get("/who", func(tenant) {})
	app.Mount("/<org>", child)
	assert.ErrorContains(t, app.Boot(), `path:"team"`)
}

func TestADefaultDoesNotShortenAPrefix(t *testing.T) {
	app, child := quiet(), quiet()
	child.Get("/", says("home"))
	app.Mount("/<version>", child).Default("version", "1")
	do(app, "GET /2/").is(t, 200, "home")
	do(app, "GET /").has(t, 404)
}

func TestAMountedAppForwardsToItsParent(t *testing.T) {
	app, child := quiet(), quiet()
	app.PerRequest(func() *note { return &note{Text: "parent"} })
	child.PerRequest(func() *note { return &note{Text: "child"} })
	app.Get("/home", func(r *flint.Request, n *note) string { return n.Text + flint.BasePath(r) })
	child.Get("/", func(r *flint.Request, _ *note) (*flint.Response, error) { return app.Forward(r, "/home") })
	app.Mount("/m", child)
	do(app, "GET /m/").is(t, 200, "parent")
}

func TestGoroutinesAndHooksSharePathValues(t *testing.T) {
	app, child := quiet(), quiet()
	var wg sync.WaitGroup
	read := func(r *flint.Request) { assert.Equal(t, "acme", r.HTTP().PathValue("org")+r.PathValue("none")) }
	child.Get("/part", says("part")).Cache(flint.Cache{})
	child.Get("/<id>/x", func(r *flint.Request) {
		for range 3 {
			wg.Go(func() { read(r) })
		}
	})
	child.Get("/<id>/y", func(r *flint.Request) {
		var parts sync.WaitGroup
		for range 3 {
			parts.Go(func() { _, _ = child.Forward(r, "/part") })
		}
		parts.Wait()
	})
	for _, a := range []*flint.App{app, child} {
		a.Finish(func(r *flint.Request, _ *flint.Response) { read(r) })
	}
	app.Mount("/<org>", child)
	for range 20 {
		do(app, "GET /acme/1/x").is(t, 204, "")
		do(app, "GET /acme/1/y").is(t, 204, "")
	}
	wg.Wait()
	require.NoError(t, app.Shutdown(t.Context()))
}
