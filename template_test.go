package flint_test

import (
	"context"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func TestTemplates(t *testing.T) {
	pages := files(
		"layouts/base.html", `<title>{{block "title" .}}base{{end}}</title>{{template "content" .}}`,
		"layouts/other.html", `{{block "title" .}}other{{end}}`,
		"partials/who.html", `{{global "who"}}`,
		"a.html", "\ufeff"+`{{template "layouts/base.html" .}}{{define "content"}}a {{shout .Text}} {{template "partials/who.html"}}{{end}}`,
		"sub/b.html", `{{template "layouts/base.html" .}}{{define "title"}}B{{end}}{{define "content"}}<a href="{{url "a" "id" "x y"}}">{{end}}`,
		"errors/404.html", "lost {{.Status}}", "errors/error.html", "oops {{.Detail}}", "logo.png", "\x89{{")
	app := quiet(flint.WithTemplates(pages), flint.WithTemplateFuncs(template.FuncMap{"shout": strings.ToUpper}))
	app.On(flint.OnGlobals.Do(func(_ context.Context, g flint.Globals) (flint.Globals, error) {
		g.Values["who"] = g.Request.PathValue("id")
		return g, nil
	}))
	app.Get("/a/<id>", returns(note{"<b>"})).Template("a.html").Name("a")
	app.Get("/b", returns(flint.Render(202, "sub/b.html", nil)))
	app.Get("/deny", echo).Before(deny)

	var wg sync.WaitGroup
	for i := range 30 {
		wg.Go(func() {
			do(app, fmt.Sprint("GET /a/", i), "Accept: application/json").is(t, 200, fmt.Sprint("<title>base</title>a &lt;B&gt; ", i))
		})
	}
	wg.Wait()
	do(app, "GET /b").is(t, 202, `<title>B</title><a href="/a/x%20y">`)
	do(app, "GET /none", browser).is(t, 404, "lost 404")
	do(app, "GET /deny", browser).is(t, 403, "oops no entry")
	do(app, "GET /none").has(t, 404, `"status":404`)
}

func TestTemplatesAreReadAgainInDebugOnly(t *testing.T) {
	for debug, want := range map[bool]string{true: "new", false: "old"} {
		pages := files("p.html", `{{template "partials/x.html"}}`, "partials/x.html", "old")
		app := quiet(flint.WithTemplates(pages), flint.WithDebug(debug))
		app.Get("/", returns(1)).Template("p.html")
		do(app, "GET /").is(t, 200, "old")
		pages["partials/x.html"].Data = []byte("new")
		do(app, "GET /").is(t, 200, want)
	}
}

func TestAPageSeesTheBlocksOfItsOwnLayout(t *testing.T) {
	app := quiet(flint.WithTemplates(files(
		"layouts/admin.html", `admin{{block "scripts" .}}.js{{end}}`,
		"layouts/base.html", `base{{block "scripts" .}}{{end}}`,
		"layouts/x.html", `{{define "x"}}{{block "title" .}}X{{end}}{{end}}`,
		"layouts/y.html", `{{define "y"}}{{block "title" .}}Y{{end}}{{end}}`,
		"base.html", `{{template "layouts/base.html"}}`,
		"x.html", `{{template "x"}}`,
		"shop.html", `{{template "@shop/layouts/main.html"}}`,
	)))
	app.Bundle("shop", files("layouts/main.html", `{{template "nav"}}`, "partials/nav.html", `{{define "nav"}}menu{{end}}`))
	app.Get("/<name>", func(name string) *flint.Response { return flint.Render(200, name+".html", nil) })
	for name, want := range map[string]string{"base": "base", "x": "X", "shop": "menu"} {
		do(app, "GET /"+name).is(t, 200, want)
	}

	app = quiet(flint.WithTemplates(files("p.html", `{{define "a"}}{{end}}{{template "a" (url "nope")}}`)))
	assert.ErrorContains(t, app.Boot(), `no route is named "nope"`)
}

func TestBundles(t *testing.T) {
	app := quiet(flint.WithTemplates(files("home.html", `home {{template "@shop/partials/cart.html"}}`)))
	app.Override("shop", files("partials/cart.html", "my cart", "static/extra.css", "extra"))
	app.Bundle("shop", files("page.html", `page {{template "@shop/partials/cart.html"}}`, "partials/cart.html", "cart", "static/a.css", "css"))
	assets, err := fs.Sub(app.Resources(), "@shop/static")
	require.NoError(t, err)
	app.Static("/assets", assets)
	app.Get("/", returns(1)).Template("home.html")
	app.Get("/page", returns(1)).Template("@shop/page.html")
	do(app, "GET /").is(t, 200, "home my cart")
	do(app, "GET /page").is(t, 200, "page my cart")
	do(app, "GET /assets/a.css").is(t, 200, "css")
	assert.NoError(t, fstest.TestFS(app.Resources(), "home.html", "@shop/static/a.css", "@shop/static/extra.css"))
}

func TestFragments(t *testing.T) {
	app, log := logged(flint.WithTemplates(files("p.html", "[{{render .Text}}]", "esi.html", "[{{esi .Text}}]")))
	target := func(r *flint.Request) note { return note{r.Query("t")} }
	app.Get("/page", target).Template("p.html").Cache(flint.Cache{Public: true, MaxAge: time.Minute})
	app.Get("/esi", target).Template("esi.html")
	app.Get("/loop", returns(note{"/loop"})).Template("p.html")
	app.Get("/html", returns(flint.HTML("<b>"))).Cache(flint.Cache{Public: true, ETag: true})
	app.Get("/mine", says("<b>")).Cache(flint.Cache{MaxAge: time.Minute})
	app.Get("/guarded", says("secret")).Before(deny)
	app.Static("/s", files("a.html", "0123456789"))

	do(app, "GET /page?t=/html", "If-None-Match: "+do(app, "GET /html").get("ETag")).is(t, 200, "[<b>]")
	do(app, "GET /page?t=/s/a.html", "Range: bytes=0-1").is(t, 200, "[0123456789]")
	res := do(app, "GET /page?t=/mine")
	res.is(t, 200, "[&lt;b&gt;]")
	assert.Equal(t, "private, max-age=60", res.get("Cache-Control"))
	do(app, "GET /page?t=/guarded").has(t, 500)
	do(app, "GET /loop").has(t, 500)
	assert.Contains(t, log.String(), "/loop -> /loop")
	assert.Less(t, len(log.String()), 1000)

	res = do(app, "GET /esi?t=/html")
	assert.Equal(t, "[<b>] ", res.text()+" "+res.get("Surrogate-Control"))
	res = do(app, "GET /esi?t=/html%3Fa=%22%26b", `Surrogate-Capability: v="ESI/1.0"`)
	assert.Equal(t, `[<esi:include src="/html?a=%22&amp;b" />] content="ESI/1.0"`, res.text()+" "+res.get("Surrogate-Control"))
}
