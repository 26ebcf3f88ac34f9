package routing_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/apptest"
)

func TestEverySpellingOfAHostMatches(t *testing.T) {
	for _, c := range []struct {
		pattern, url string
		status       int
		value        string
	}{
		{"<l:EN|FR>.example.com", "http://fr.example.com/", 200, "fr"},
		{"<l:EN|FR>.example.com", "http://FR.Example.com:8080/", 200, "fr"},
		{"<l:EN|FR>.example.com", "http://de.example.com/", 404, ""},
		{`<l:[A-Z]{2}\d>.example.com`, "http://eu1.example.com/", 200, "eu1"},
		{"<l:[^A-Z.]+>.example.com", "http://shop.example.com/", 200, "shop"},
		{`<l:Example\.com>`, "http://example.com/", 200, "example.com"},
		{"example.com.", "http://example.com/", 200, ""},
		{"<l>.example.com.", "http://a.example.com./", 200, "a"},
		{"example.com:8080", "http://example.com.:8080/", 200, ""},
		{"example.com.:8080", "http://example.com.:8080/", 200, ""},
		{"example.com:443", "https://example.com/", 200, ""},
		{"<l>.example.com:80", "http://a.example.com/", 200, "a"},
		{"example.com:443", "http://example.com/", 404, ""},
		{"example.com:80", "http://example.com:8080/", 404, ""},
		{"example.com:8080", "http://example.com/", 404, ""},
	} {
		app := flint.New()
		app.Get("/", func(r *flint.Request) string { return r.PathValue("l") }).Host(c.pattern)
		w := httptest.NewRecorder()
		app.ServeHTTP(w, httptest.NewRequest("GET", c.url, nil))
		if assert.Equal(t, c.status, w.Code, "%s for %s", c.pattern, c.url) && c.status == 200 {
			assert.Equal(t, c.value, w.Body.String(), "%s for %s", c.pattern, c.url)
		}
	}
}

func TestAURLIsBuiltForAHostInCapitals(t *testing.T) {
	app := flint.New()
	app.Get("/home", func(r *flint.Request) (string, error) { return app.AbsoluteURL(r, "home", "l", "FR") }).
		Host("<l:EN|FR>.example.com").Name("home")
	require.NoError(t, app.Boot())
	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("GET", "http://en.example.com/home", nil))
	assert.Equal(t, "http://FR.example.com/home", w.Body.String())
}

func TestAHostMayBeDeclaredWithAndWithoutItsFinalDot(t *testing.T) {
	app := flint.New()
	for _, host := range []string{"example.com", "example.com.", "example.com:81", "example.com.:81"} {
		app.Get("/", func() string { return host }).Host(host)
	}
	assert.NoError(t, app.Boot())
}

func TestTheMoreSpecificHostWinsInAnyOrder(t *testing.T) {
	hosts := map[string]string{ // from a pattern to a host that it is to get
		"<any:.+>":                 "example.org",
		"<sub:.+>.example.com":     "a.b.example.com",
		"<shop>.example.com":       "tea.example.com",
		"api-<region>.example.com": "api-eu.example.com",
		"<lang:en|fr>.example.com": "fr.example.com",
		"admin.example.com":        "admin.example.com",
		"admin.example.com:8080":   "admin.example.com:8080",
		"api-us.example.com":       "api-us.example.com",
		"":                         "",
	}
	patterns := slices.Sorted(maps.Keys(hosts))
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		random.Shuffle(len(patterns), func(i, j int) { patterns[i], patterns[j] = patterns[j], patterns[i] })
		app := apptest.Quiet()
		for _, pattern := range patterns {
			app.Get("/", apptest.Says(pattern)).Host(pattern)
			if pattern != "" {
				app.Mount("/sub", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, pattern) })).Host(pattern)
			}
		}
		for pattern, host := range hosts {
			for _, path := range []string{"/", "/sub", "/sub/page"} {
				if pattern != "" {
					assert.Equal(t, pattern, apptest.Do(app, "GET http://"+host+path).Text(), "%s in %q", path, patterns)
				}
			}
		}
	}
}

func TestALinkToAnotherHostIsAWholeURL(t *testing.T) {
	var route string
	var pairs []any
	app := apptest.Quiet(flint.WithTemplates(apptest.Files("links.html", `{{url "cart"}} {{url "cart" "shop" "b"}} {{url "admin"}}`)))
	app.Get("/cart", apptest.Says("")).Host("<shop>.example.com").Name("cart")
	app.Get("/stock", apptest.Says("")).Host("<shop>.<region>.example.com").Name("stock")
	app.Get("/admin", apptest.Says("")).Host("admin.example.com").RequireHTTPS().Name("admin")
	app.Get("/help", apptest.Says("")).Name("help")
	app.Get("/go", func() *flint.Response { return flint.RedirectTo(route, pairs...) })
	app.Get("/links", apptest.Returns(struct{}{})).Template("links.html")
	for _, c := range []struct {
		from, route string
		pairs       []any
		want        string // "" for a 500
	}{
		{"http://a.example.com", "cart", nil, "/cart"},
		{"http://a.example.com", "cart", []any{"shop", "A"}, "/cart"},
		{"http://a.example.com", "cart", []any{"shop", "b", "page", 2}, "http://b.example.com/cart?page=2"},
		{"https://a.example.com:8443", "cart", []any{"shop", "b"}, "https://b.example.com:8443/cart"},
		{"http://a.eu.example.com", "stock", []any{"shop", "b"}, "http://b.eu.example.com/stock"},
		{"http://example.com", "cart", []any{"shop", "b"}, "http://b.example.com/cart"},
		{"http://a.example.com", "admin", nil, "https://admin.example.com/admin"},
		{"https://admin.example.com", "admin", nil, "/admin"},
		{"http://a.example.com", "help", nil, "/help"},
		{"http://example.com", "cart", nil, ""},
		{"http://a.example.com", "cart", []any{"shop", "evil.test/"}, ""},
	} {
		route, pairs = c.route, c.pairs
		res := apptest.Do(app, "GET "+c.from+"/go")
		assert.Equal(t, c.want, res.Get("Location"), "%v", c)
		assert.Equal(t, c.want == "", res.Code == 500, "%v", c)
	}
	apptest.Do(app, "GET http://a.example.com/links").Is(t, 200, "/cart http://b.example.com/cart https://admin.example.com/admin")
}

func TestAMountForAHostAlsoWinsItsBarePrefix(t *testing.T) {
	app := apptest.Quiet()
	for _, host := range []string{"", "admin.example.com"} {
		app.Mount("/sub", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "for ", host) })).Host(host)
	}
	apptest.Do(app, "GET http://admin.example.com/sub").Is(t, 200, "for admin.example.com")
	apptest.Do(app, "GET http://example.com/sub").Is(t, 200, "for ")
}
