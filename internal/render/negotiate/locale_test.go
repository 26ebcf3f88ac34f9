package negotiate_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func TestAnErrorPageHasTheLocaleOfItsURL(t *testing.T) {
	for _, static := range []string{"/", "/assets"} {
		app := Quiet(flint.WithLocales("en", "fr", "de"), flint.WithTemplates(Files("errors/error.html", "{{locale}}")))
		app.Static(static, Files("a.css", ""))
		app.Post("/<_locale>/form", Echo)
		app.Get("/docs/<version>/<_locale>/start", Echo)
		app.Get("/shop", Echo).Host("<_locale>.shop.test")
		for url, want := range map[string]string{
			"/fr/nope": "fr", "/FR": "fr", "/docs/2/fr/nope": "fr", "http://fr.shop.test/nope": "fr",
			"/nope": "de", "/es/nope": "de", "/other/2/fr/nope": "de",
		} {
			res := Do(app, "GET "+url, Browser, "Accept-Language: de")
			res.Is(t, 404, want)
			assert.Equal(t, want, res.Get("Content-Language"), url)
		}
		Do(app, "GET /fr/form", Browser).Is(t, 405, "fr")
	}
}

func TestAnErrorHandlerHasTheLocaleOfItsURL(t *testing.T) {
	app := Quiet()
	app.Get("/<_locale:en|fr>/about", Echo)
	app.Get("/any/<_locale>/about", Echo)
	app.Error(func(r *flint.Request, _ error) string { return "in " + r.Locale() })
	Do(app, "GET /fr/nope").Is(t, 404, "in fr")
	Do(app, "GET /any/word/nope").Is(t, 404, "in ")
}

func TestAStaticFileIsInNoLanguage(t *testing.T) {
	app := Quiet(flint.WithLocales("en", "fr"), flint.WithTemplates(Files("errors/404.html", "{{locale}}")))
	app.Static("/assets", Files("a.css", ""))
	app.Static("/<_locale>/help", Files("a.txt", ""))
	res := Do(app, "GET /assets/a.css", "Accept-Language: fr")
	assert.Empty(t, res.Get("Vary")+res.Get("Content-Language"))
	assert.Equal(t, "fr", Do(app, "GET /fr/help/a.txt").Get("Content-Language"))
	res = Do(app, "GET /assets/none.css", Browser, "Accept-Language: fr")
	res.Is(t, 404, "fr")
	assert.Contains(t, res.Get("Vary"), "Accept-Language")
}

func TestRedirectToKeepsTheLocaleAndThePrefix(t *testing.T) {
	app, log := Logged(flint.WithLocales("en", "fr"))
	app.Get("/<_locale>/items/<id>", Echo).Name("item")
	app.Match("/<_locale>/go", Returns(flint.RedirectTo("item", "id", 7, "q", "a b")))
	app.Get("/<_locale>/english", Returns(flint.RedirectTo("item", "id", 7, "_locale", "en")))
	app.Get("/lost", Returns(flint.RedirectTo("itme")))
	for line, want := range map[string]string{
		"GET /site/fr/go": "Found /site/fr/items/7?q=a+b", "POST /site/en/go": "See Other /site/en/items/7?q=a+b",
		"GET /site/fr/english": "Found /site/en/items/7", "GET /site/lost": "Internal Server Error ",
	} {
		res := Do(http.StripPrefix("/site", app), line)
		assert.Equal(t, want, http.StatusText(res.Code)+" "+res.Get("Location"))
	}
	assert.Contains(t, log.String(), "no route has that name")
}
