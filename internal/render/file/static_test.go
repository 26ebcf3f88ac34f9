package file_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

// withAssets returns an App that answers /link?to=PATH with what the function asset makes of PATH.
func withAssets() (*flint.App, *LogBuffer) {
	app, log := Logged(flint.WithTemplates(Files("link.html", `{{asset .}}`)))
	app.Get("/link", func(r *flint.Request) *flint.Response { return flint.Render(200, "link.html", r.Query("to")) })
	return app, log
}

func TestAnAssetIsKeptUntilItsContentChanges(t *testing.T) {
	dir := t.TempDir()
	write := func(text string, age time.Duration) {
		name := filepath.Join(dir, "site.css")
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
		require.NoError(t, os.Chtimes(name, time.Time{}, time.Now().Add(-age)))
	}
	write("old", 3*time.Hour)
	app, _ := withAssets()
	app.Static("/assets", os.DirFS(dir))
	link := func() string { return Do(app, "GET /link?to=/assets/site.css").Text() }

	first := link()
	assert.Regexp(t, `^/assets/site\.css\?v=[0-9a-f]{16}$`, first)
	res := Do(app, "GET "+first)
	res.Is(t, 200, "old")
	assert.Equal(t, "public, max-age=31536000, immutable", res.Get("Cache-Control"))
	again := Do(app, "GET "+first, "If-None-Match: "+res.Get("ETag"))
	assert.Equal(t, 304, again.Code)
	assert.Equal(t, res.Get("Cache-Control"), again.Get("Cache-Control"))
	assert.Equal(t, "no-cache", Do(app, "GET /assets/site.css").Get("Cache-Control"))
	assert.Empty(t, Do(app, "GET "+first, "Range: bytes=99-").Get("Cache-Control"), "an error")

	write("old", 2*time.Hour)
	assert.Equal(t, first, link(), "only the time has changed")
	write("new", time.Hour)
	assert.NotEqual(t, first, link())
	assert.Equal(t, "no-cache", Do(app, "GET "+first).Get("Cache-Control"))
	assert.Contains(t, Do(app, "GET "+link()).Get("Cache-Control"), "immutable")
}

func TestWhoDecidesHowAStaticFileIsCached(t *testing.T) {
	files := Files("a b.css", "css")
	app, _ := withAssets()
	app.Static("/cache", files).Cache(flint.Cache{MaxAge: time.Minute})
	app.Static("/guard", files).Before(func(*flint.Request) (*flint.Response, error) { return nil, nil })
	app.Static("/cookie", files).After(func(_ *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "seen", Value: "1"})
		return nil
	})
	app.Static("/hook", files).After(func(_ *flint.Request, res *flint.Response) error {
		res.Header().Add("Cache-Control", "max-age=5")
		return nil
	})
	app.Static("/middleware", files)
	app.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/middleware/a b.css" {
				w.Header().Set("Cache-Control", "max-age=6")
			}
			next.ServeHTTP(w, r)
		})
	})
	for prefix, want := range map[string]string{
		"/cache": "private, max-age=60", "/hook": "max-age=5", "/middleware": "max-age=6",
		"/guard": "private, max-age=31536000, immutable", "/cookie": "private, max-age=31536000, immutable",
	} {
		link := Do(app, "GET /link?to="+prefix+"/a+b.css").Text()
		assert.Equal(t, want, Do(app, "GET "+link).Get("Cache-Control"), link)
	}
}

func TestAnAssetCarriesThePrefix(t *testing.T) {
	shop, _ := withAssets()
	shop.Static("/assets", embedded)
	app, _ := withAssets()
	app.Static("/common", Files("icons.svg", "<svg/>"))
	app.Mount("/shop", shop)
	site := http.StripPrefix("/site", app)

	own := Do(site, "GET /site/shop/link?to=/assets/testdata/embedded.txt").Text()
	assert.Regexp(t, `^/site/shop/assets/testdata/embedded.txt\?v=\w+$`, own)
	assert.Contains(t, Do(site, "GET "+own).Get("Cache-Control"), "immutable")
	Do(site, "GET /site/link?to=/shop/assets/testdata/embedded.txt").Is(t, 200, own)
	assert.Regexp(t, `^/site/common/icons.svg\?v=\w+#add$`, Do(site, "GET /site/shop/link?to=/common/icons.svg%23add").Text())
}

func TestAMissingAssetFailsThePage(t *testing.T) {
	for path, want := range map[string]string{
		"/assets/none.css": "cannot serve /assets/none.css", "/assets/.env": "cannot serve",
		"/other/a.css": "no Static serves /other/a.css", "a.css": "is no path",
	} {
		app, log := withAssets()
		app.Static("/assets", Files("a.css", "", ".env", ""))
		Do(app, "GET /link?to="+path).Has(t, 500)
		assert.Contains(t, log.String(), want)
	}
}

func TestFallback(t *testing.T) {
	files := Files("index.html", "shell", "app.js", "js", "img/a.png", "")
	app := Quiet()
	app.Static("/", files).Fallback("index.html")
	app.Get("/api/items", Echo)
	app.Post("/login", Echo)

	for _, path := range []string{"/items/7", "/users/a.b", "/img", "/login"} {
		res := Do(app, "GET "+path, Browser)
		res.Is(t, 200, "shell")
		assert.Equal(t, "Accept no-cache", res.Get("Vary")+" "+res.Get("Cache-Control"))
	}
	Do(app, "HEAD /items/7", Browser).Is(t, 200, "")
	Do(app, "GET /app.js", Browser).Is(t, 200, "js")
	Do(app, "GET /api/items/", Browser).Has(t, 301)
	Do(app, "GET /none.js").Has(t, 404)
	for _, accept := range []string{"*/*", "application/json", "image/png, text/html;q=0.5", "text/css,*/*;q=0.1", "text/html;q=0"} {
		Do(app, "GET /none", "Accept: "+accept).Has(t, 404)
	}
	Do(app, "POST /items/7", Browser).Has(t, 404)

	app = Quiet()
	app.Static("/a", files).Fallback("main.html")
	app.Get("/b", Echo).Fallback("index.html")
	assert.ErrorContains(t, app.Boot(), `Fallback("main.html") names no file`)
	assert.ErrorContains(t, app.Boot(), "only a Static has a Fallback")
}

func TestAStaticHasOnlyThePathsOfItsFiles(t *testing.T) {
	app := Quiet()
	app.Static("/", Files("a.css", ""))
	app.Static("/private", Files("plan.txt", "")).Before(Deny)
	app.Put("/item", Echo)
	for line, status := range map[string]int{
		"POST /none": 404, "OPTIONS /none": 404, "POST /a.css": 405, "OPTIONS /a.css": 204,
		"POST /private/plan.txt": 405, "POST /private/none.txt": 405,
	} {
		assert.Equal(t, status, Do(app, line).Code, line)
	}
	assert.Equal(t, "OPTIONS, PUT", Do(app, "POST /item").Get("Allow"))
}
