package matcher_test

import (
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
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
