package routing_test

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
	. "github.com/flint/flint/internal/apptest"
)

type store struct{ name string }

func (s *store) String() string { return s.name }

func forwarding(app *flint.App, target string) func(*flint.Request) (*flint.Response, error) {
	return func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, target) }
}

func TestMount(t *testing.T) {
	var closed []string
	child := Quiet(flint.WithMaxBody(100))
	child.Provide(func() (*store, func()) { return &store{}, func() { closed = append(closed, "child") } })
	child.Get("/", Says("index"))
	child.Get("/items/<id>/", func(id string, r *flint.Request) string {
		return fmt.Sprint(id, " ", r.PathValue("tenant"), " ", r.ClientIP(), " ", flint.BasePath(r))
	}).Name("item")
	child.Post("/in", func(in []int) int { return len(in) })
	app := Quiet(flint.WithTrustedProxies("192.0.2.1"), flint.WithMaxBody(2))
	app.Mount("/t/<tenant>", child)
	app.Mount("/plain/", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL.EscapedPath()) }))
	app.Mount("/guarded", http.NotFoundHandler()).Before(Deny)

	r := NewRequest("GET /t/acme/items/a%2Fb/", nil, "X-Forwarded-For: 203.0.113.9")
	Serve(app, r).Is(t, 200, "a/b acme 203.0.113.9 /t/acme")
	assert.Equal(t, "/t/<tenant>/items/<id>/", r.Pattern)
	assert.Equal(t, "/t/acme/items/1/?q", Do(app, "GET /t/acme/items/1?q").Get("Location"))
	assert.Equal(t, "/t/acme/", Do(app, "GET /t/acme").Get("Location"))
	Send(app, "POST /t/acme/in", "", "[1,2,3]").Is(t, 200, "3")
	Do(app, "PUT /plain/a%2Fb/c").Is(t, 200, "/a%2Fb/c")
	Do(app, "GET /plain").Is(t, 200, "/")
	Do(app, "GET /plainer").Has(t, 404)
	Do(app, "GET /guarded/x").Has(t, 403)

	url, err := child.URL("item", "tenant", "acme", "id", 1)
	require.NoError(t, err)
	assert.Equal(t, "/t/acme/items/1/", url)
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Equal(t, []string{"child"}, closed)

	broken, parent := Quiet(), Quiet()
	broken.Get("/{x}", Echo)
	parent.Mount("/b", broken)
	broken.Mount("/loop", parent)
	assert.ErrorContains(t, parent.Boot(), "write <x>")
	assert.ErrorContains(t, parent.Boot(), "inside itself")
}

func TestAMountedAppFollowsItsParent(t *testing.T) {
	child := Quiet()
	child.Get("/locale", (*flint.Request).Locale).Cache(flint.Cache{Public: true})
	child.Post("/in", func([]int) {})
	app := Quiet(flint.WithLocales("en", "fr"), flint.WithMaxBody(3))
	app.Mount("/m", child)
	app.After(func(_ *flint.Request, res *flint.Response) error { res.SetCookie(&http.Cookie{Name: "a"}); return nil })
	res := Do(app, "GET /m/locale", "Accept-Language: fr")
	assert.Equal(t, "fr private, no-cache", res.Text()+" "+res.Get("Cache-Control"))
	Send(app, "POST /m/in", "", "[1,2]").Has(t, 413)
}

func TestMiddlewareDoesNotCostAnAppItsMount(t *testing.T) {
	app, child := Quiet(flint.WithMaxBody(10), flint.WithTrustedProxies("192.0.2.0/24")), Quiet()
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
	Send(app, "POST /m/Up", JSONType, `{"text":"too long"}`).Has(t, 413)
	Do(app, "GET /m/Who", "X-Forwarded-Proto: https").Is(t, 200, "https 198.51.100.7 /m")
	Do(app, "GET /wrapped/v1/who", "X-Forwarded-Proto: https").Is(t, 200, "https 198.51.100.7 /wrapped/v1")
}

func TestAMountedAppReadsThePlaceholdersOfItsPrefix(t *testing.T) {
	type tenant struct {
		Org  string `path:"org"`
		Team string `path:"team"`
	}
	app, middle := Quiet(), Quiet()
	child := Quiet(flint.WithTemplates(fstest.MapFS{"page.html": {Data: []byte(`{{render "/who"}}`)}}))
	child.Get("/who", func(in tenant) string { return in.Org + " " + in.Team })
	child.Get("/alias", forwarding(child, "/who"))
	child.Get("/page", Returns(flint.Render(200, "page.html", nil)))
	middle.Mount("/<team>", child)
	app.Mount("/<org>", middle)
	for _, path := range []string{"who", "alias", "page"} {
		Do(app, "GET /acme/red/"+path).Is(t, 200, "acme red")
	}

	app, child = Quiet(), Quiet()
	child.Get("/who", func(tenant) {})
	app.Mount("/<org>", child)
	assert.ErrorContains(t, app.Boot(), `path:"team"`)
}

func TestADefaultDoesNotShortenAPrefix(t *testing.T) {
	app, child := Quiet(), Quiet()
	child.Get("/", Says("home"))
	app.Mount("/<version>", child).Default("version", "1")
	Do(app, "GET /2/").Is(t, 200, "home")
	Do(app, "GET /").Has(t, 404)
}

func TestAMountedAppForwardsToItsParent(t *testing.T) {
	app, child := Quiet(), Quiet()
	app.PerRequest(func() *note { return &note{Text: "parent"} })
	child.PerRequest(func() *note { return &note{Text: "child"} })
	app.Get("/home", func(r *flint.Request, n *note) string { return n.Text + flint.BasePath(r) })
	child.Get("/", func(r *flint.Request, _ *note) (*flint.Response, error) { return app.Forward(r, "/home") })
	app.Mount("/m", child)
	Do(app, "GET /m/").Is(t, 200, "parent")
}

func TestGoroutinesAndHooksSharePathValues(t *testing.T) {
	app, child := Quiet(), Quiet()
	var wg sync.WaitGroup
	read := func(r *flint.Request) { assert.Equal(t, "acme", r.HTTP().PathValue("org")+r.PathValue("none")) }
	child.Get("/part", Says("part")).Cache(flint.Cache{})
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
		Do(app, "GET /acme/1/x").Is(t, 204, "")
		Do(app, "GET /acme/1/y").Is(t, 204, "")
	}
	wg.Wait()
	require.NoError(t, app.Shutdown(t.Context()))
}
