package page_test

import (
	"context"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type note struct {
	Text string `json:"text"`
}

func TestTemplates(t *testing.T) {
	pages := Files(
		"layouts/base.html", `<title>{{block "title" .}}base{{end}}</title>{{template "content" .}}`,
		"layouts/other.html", `{{block "title" .}}other{{end}}`,
		"partials/who.html", `{{global "who"}}`,
		"a.html", "\ufeff"+`{{template "layouts/base.html" .}}{{define "content"}}a {{shout .Text}} {{template "partials/who.html"}}{{end}}`,
		"sub/b.html", `{{template "layouts/base.html" .}}{{define "title"}}B{{end}}{{define "content"}}<a href="{{url "a" "id" "x y"}}">{{end}}`,
		"errors/404.html", "lost {{.Status}}", "errors/error.html", "oops {{.Detail}}", "logo.png", "\x89{{")
	app := Quiet(flint.WithTemplates(pages), flint.WithTemplateFuncs(template.FuncMap{"shout": strings.ToUpper}))
	app.On(flint.OnGlobals.Do(func(_ context.Context, g flint.Globals) (flint.Globals, error) {
		g.Values["who"] = g.Request.PathValue("id")
		return g, nil
	}))
	app.Get("/a/<id>", Returns(note{"<b>"})).Template("a.html").Name("a")
	app.Get("/b", Returns(flint.Render(202, "sub/b.html", nil)))
	app.Get("/deny", Echo).Before(Deny)

	var wg sync.WaitGroup
	for i := range 30 {
		wg.Go(func() {
			Do(app, fmt.Sprint("GET /a/", i), "Accept: application/json").Is(t, 200, fmt.Sprint("<title>base</title>a &lt;B&gt; ", i))
		})
	}
	wg.Wait()
	Do(app, "GET /b").Is(t, 202, `<title>B</title><a href="/a/x%20y">`)
	Do(app, "GET /none", Browser).Is(t, 404, "lost 404")
	Do(app, "GET /deny", Browser).Is(t, 403, "oops no entry")
	Do(app, "GET /none").Has(t, 404, `"status":404`)
}

func TestTemplatesAreReadAgainInDebugOnly(t *testing.T) {
	for debug, want := range map[bool]string{true: "new", false: "old"} {
		pages := Files("p.html", `{{template "partials/x.html"}}`, "partials/x.html", "old")
		app := Quiet(flint.WithTemplates(pages), flint.WithDebug(debug))
		app.Get("/", Returns(1)).Template("p.html")
		Do(app, "GET /").Is(t, 200, "old")
		pages["partials/x.html"].Data = []byte("new")
		Do(app, "GET /").Is(t, 200, want)
	}
}

func TestAPageSeesTheBlocksOfItsOwnLayout(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files(
		"layouts/admin.html", `admin{{block "scripts" .}}.js{{end}}`,
		"layouts/base.html", `base{{block "scripts" .}}{{end}}`,
		"layouts/x.html", `{{define "x"}}{{block "title" .}}X{{end}}{{end}}`,
		"layouts/y.html", `{{define "y"}}{{block "title" .}}Y{{end}}{{end}}`,
		"base.html", `{{template "layouts/base.html"}}`,
		"x.html", `{{template "x"}}`,
		"shop.html", `{{template "@shop/layouts/main.html"}}`,
	)))
	app.Bundle("shop", Files("layouts/main.html", `{{template "nav"}}`, "partials/nav.html", `{{define "nav"}}menu{{end}}`))
	app.Get("/<name>", func(name string) *flint.Response { return flint.Render(200, name+".html", nil) })
	for name, want := range map[string]string{"base": "base", "x": "X", "shop": "menu"} {
		Do(app, "GET /"+name).Is(t, 200, want)
	}

	app = Quiet(flint.WithTemplates(Files("p.html", `{{define "a"}}{{end}}{{template "a" (url "nope")}}`)))
	assert.ErrorContains(t, app.Boot(), `no route is named "nope"`)
}

func TestBundles(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("home.html", `home {{template "@shop/partials/cart.html"}}`)))
	app.Override("shop", Files("partials/cart.html", "my cart", "static/extra.css", "extra"))
	app.Bundle("shop", Files("page.html", `page {{template "@shop/partials/cart.html"}}`, "partials/cart.html", "cart", "static/a.css", "css"))
	assets, err := fs.Sub(app.Resources(), "@shop/static")
	require.NoError(t, err)
	app.Static("/assets", assets)
	app.Get("/", Returns(1)).Template("home.html")
	app.Get("/page", Returns(1)).Template("@shop/page.html")
	Do(app, "GET /").Is(t, 200, "home my cart")
	Do(app, "GET /page").Is(t, 200, "page my cart")
	Do(app, "GET /assets/a.css").Is(t, 200, "css")
	assert.NoError(t, fstest.TestFS(app.Resources(), "home.html", "@shop/static/a.css", "@shop/static/extra.css"))
}

func TestABootErrorNamesTheLineToMend(t *testing.T) {
	for source, want := range map[string]string{
		"a\n{{if .}}\nb\n":                           "p.html:2: unexpected EOF: this {{if}} has no {{end}}",
		"{{range .}}\n  {{if .}}\n    a\n{{end}}\n":  "p.html:2: unexpected EOF: this {{if}} has no {{end}}",
		"{{define `a`}}\n{{define `b`}}\n{{end}}\n":  "p.html:1: unexpected EOF: this {{define}} has no {{end}}",
		"a\n{{.Name\n\n":                             "p.html:2: unclosed action",
		"<p>\n<a href=\"{{.}}>link</a>\n<p>\n</p>\n": "p.html:2: the markup from this line on is broken",
	} {
		assert.ErrorContains(t, Quiet(flint.WithTemplates(Files("p.html", source))).Boot(), want)
	}
}
