package page_test

import (
	"fmt"
	"html/template"
	"net/http"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func TestABlockIsRenderedAlone(t *testing.T) {
	pages := Files(
		"layouts/base.html", `<body>{{template "content" .}}</body>`,
		"cell.html", `<td>{{.}}</td>`,
		"c#.html", "sharp",
		"list.html", `{{template "layouts/base.html" .}}
			{{- define "content"}}<p title="{{template "name" .}}">{{block "rows" .}}<tr>{{.Text}}</tr>{{end}}{{end}}
			{{- define "name"}}{{.Text}}{{end}}
			{{- define "unused"}}{{template "cell.html" .Text}}{{end}}`)
	app, log := Logged(flint.WithTemplates(pages))
	app.Get("/rows", Returns(note{"<b>"})).Template("list.html#rows")
	app.Get("/", func(r *flint.Request) *flint.Response { return flint.Render(200, r.Query("t"), note{"<b>"}) })

	Do(app, "GET /rows").Is(t, 200, "<tr>&lt;b&gt;</tr>")
	Do(app, "GET /?t=list.html%23name").Is(t, 200, "&lt;b&gt;")
	Do(app, "GET /?t=list.html").Is(t, 200, `<body><p title="&lt;b&gt;"><tr>&lt;b&gt;</tr></body>`)
	Do(app, "GET /?t=list.html%23unused").Is(t, 200, "<td>&lt;b&gt;</td>")
	Do(app, "GET /?t=c%23.html").Is(t, 200, "sharp")
	Do(app, "GET /?t=list.html%23").Has(t, 500)
	Do(app, "GET /?t=list.html%23row").Has(t, 500)
	assert.Contains(t, log.String(), `has no block \"row\"`)

	app = Quiet(flint.WithTemplates(pages))
	app.Get("/", Returns(note{})).Template("list.html#row")
	assert.ErrorContains(t, app.Boot(), `list.html has no block "row"; add {{block "row" .}}, or name one of ["content" "name" "rows" "unused"]`)
}

func TestDict(t *testing.T) {
	pages := Files("ok.html", `{{with dict "a" 1 "b" "<" "c" nil}}{{.a}}{{.b}}{{len .}}{{end}}`, "odd.html", `{{dict "a"}}`, "key.html", `{{dict 1 2}}`)
	app, log := Logged(flint.WithTemplates(pages))
	app.Get("/<name>", func(name string) *flint.Response { return flint.Render(200, name+".html", nil) })
	Do(app, "GET /ok").Is(t, 200, "1&lt;3")
	Do(app, "GET /odd").Has(t, 500)
	Do(app, "GET /key").Has(t, 500)
	assert.Contains(t, log.String(), "a has no partner")
	assert.Contains(t, log.String(), "1 is a int where a name belongs")
}

func TestTheAppsOwnFunctionWins(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("p.html", `{{dict}} {{asset "x"}} {{url "none"}}`)),
		flint.WithTemplateFuncs(template.FuncMap{"dict": Says("mine"), "asset": func(s string) string { return s }}),
		flint.WithRequestFuncs(template.FuncMap{"url": func(r *flint.Request, s string) string { return r.URL.Path + s }}))
	app.Get("/", Returns(1)).Template("p.html")
	Do(app, "GET /").Is(t, 200, "mine x /none")
}

func TestRequestFuncs(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("p.html", `{{id}} {{say "%s%d" "<" 2}} {{"x" | say}}`, "errors/404.html", `lost {{id}}`)),
		flint.WithRequestFuncs(template.FuncMap{"id": func(r *flint.Request) (string, error) { return r.Query("id"), nil }}),
		flint.WithRequestFuncs(template.FuncMap{"say": func(r *flint.Request, format string, args ...any) string {
			return r.Query("id") + fmt.Sprintf(format, args...)
		}}))
	app.Get("/", Returns(1)).Template("p.html")
	var wg sync.WaitGroup
	for i := range 30 {
		wg.Go(func() { Do(app, fmt.Sprint("GET /?id=", i)).Is(t, 200, fmt.Sprintf("%d %[1]d&lt;2 %[1]dx", i)) })
	}
	wg.Wait()
	Do(app, "GET /none?id=7", Browser).Is(t, 404, "lost 7")

	for want, fn := range map[string]any{
		"f is no function":            1,
		"take a *flint.Request first": func(*http.Request) string { return "" },
		"has 0 return values":         func(*flint.Request) {},
	} {
		app := Quiet(flint.WithTemplates(Files("p.html", "")), flint.WithRequestFuncs(template.FuncMap{"f": fn}))
		assert.ErrorContains(t, app.Boot(), want)
	}
}
