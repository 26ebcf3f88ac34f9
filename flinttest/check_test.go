package flinttest_test

import (
	"context"
	"html/template"
	"iter"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/internal/apptest"
)

func findings(app *flint.App) []string {
	return run(func(t *fakeT) { flinttest.Check(t, app) }).failures
}

func TestCheckFailsOnEachWarningOfTheBoot(t *testing.T) {
	child := apptest.Quiet()
	child.Get("/wiki/<p:.+>", func() {})
	app := apptest.Quiet()
	app.Get("/<owner>/<repo>", func(repo, owner string) {})
	app.Mount("/a/b", child)
	app.Mount("/a/c", child)
	app.On(flint.OnBoot.Do(func(context.Context, *flint.App) error {
		app.Logger().Info("nothing is wrong")
		app.Logger().Warn("a provider doubts", "size", 3)
		return nil
	}))
	flinttest.New(t, app) // boots it first
	app.Logger().Warn("this comes after the boot")

	found := findings(app)
	require.Len(t, found, 3)
	assert.Contains(t, found[0], "a provider doubts size=3")
	assert.Regexp(t, `^check_test.go:\d+: flinttest.Check: check_test.go:\d+: GET /<owner>/<repo>: the path values`, found[1])
	assert.Contains(t, found[2], "write <p...>")
}

func TestCheckEndsTheTestOfAnAppThatDoesNotBoot(t *testing.T) {
	app := apptest.Quiet()
	app.Get("no-slash", func() {})
	result := run(func(t *fakeT) { flinttest.Check(t, app) })
	assert.True(t, result.fatal)
	assert.Contains(t, result.failures[0], "a pattern begins with a slash")
}

type (
	author struct{ Name string }
	post   struct {
		Title  string
		Author *author
		At     time.Time
		Extra  any
		ByName map[string]author
		Posts  []post
		Copy   map[string]post
		secret string
	}
)

func (post) Excerpt(int) string { return "" }
func (p *post) Slug() string    { return p.secret }

func withPage(page string, controller any) *flint.App {
	app := apptest.Quiet(
		flint.WithTemplateFuncs(template.FuncMap{"owner": func() author { return author{} }}),
		flint.WithRequestFuncs(template.FuncMap{"me": func(*flint.Request) *author { return nil }}),
		flint.WithTemplates(apptest.Files(
			"page.html", page,
			"layouts/base.html", `{{block "content" .}}{{end}}`,
			"partials/by.html", "\n{{.Name}}",
			"partials/card.html", `{{.post.Title}}{{.optional}}`,
			"partials/tree.html", `{{range .Posts}}{{template "partials/tree.html" .}}{{end}}`,
		)))
	app.Get("/", controller).Template("page.html")
	return app
}

func TestCheckFindsFieldsInEveryBranch(t *testing.T) {
	for page, want := range map[string]string{
		`{{if false}}{{.Titel}}{{end}}`:                                       "page.html:1:14: .Titel: flinttest_test.post has no field or method Titel; it has Title,",
		`{{range .Posts}}{{else}}{{.Author.Nick}}{{end}}`:                     "no field or method Nick",
		`{{range $i, $p := .Posts}}{{$p.Nope}}{{end}}`:                        "Nope",
		`{{with .Author}}{{.Title}}{{end}}`:                                   "author has no field or method Title",
		`{{with .Author}}{{$.Name}}{{end}}`:                                   "post has no field or method Name",
		`{{template "partials/by.html" .}}`:                                   "partials/by.html:2:",
		`{{template "partials/card.html" dict "post" .Author}}`:               "author has no field or method Title",
		`{{template "layouts/base.html" .}}{{define "content"}}{{.X}}{{end}}`: "method X",
		`{{(index .Posts 0).Nope}}`:                                           "Nope",
		`{{.ByName.ada.Nope}}`:                                                "Nope",
		`{{printf "%s" .At.Era}}`:                                             "Era",
		`{{owner.Nope}}`:                                                      "Nope",
		`{{me.Nope}}`:                                                         "Nope",
		`{{.secret}}`:                                                         "unexported",
		`{{.Excerpt}}`:                                                        "takes 1 argument(s), not 0",
		`{{.Copy.a.Slug}}`:                                                    "give it the pointer",
		`{{range .Title}}{{end}}`:                                             "range cannot go over a string",
	} {
		found := findings(withPage(page, func() *post { return nil }))
		if assert.Len(t, found, 1, page) {
			assert.Contains(t, found[0], want)
		}
	}
}

func TestCheckPassesTemplatesThatRun(t *testing.T) {
	data := &post{Author: &author{}, Extra: author{}, Posts: []post{{}}, ByName: map[string]author{"ada": {}}}
	for _, page := range []string{
		`{{.Title}} {{.Author.Name}} {{.At.Format "2006"}} {{.Slug}} {{.Extra.Name}} {{.ByName.ada.Name}}`,
		`{{range .Posts}}{{.Slug}}{{$.Title}}{{else}}{{.Title}}{{end}} {{3 | .Excerpt}} {{range 3}}{{.}}{{end}}`,
		`{{range $k, $v := .ByName}}{{$k}}{{$v.Name}}{{end}}`,
		`{{with .Extra}}{{.Name}}{{else with .Author}}{{.Name}}{{end}}`,
		`{{$x := .At}}{{if true}}{{$x = .Author}}{{end}}{{$x.Name}}`,
		`{{$x := .Author}}{{with $x := .At}}{{$x.Year}}{{end}}{{$x.Name}}`,
		`{{template "partials/by.html" .Author}}{{template "partials/tree.html" .}}`,
		`{{template "partials/card.html" dict "post" .}} {{(or .Extra .Author).Name}}`,
		`{{define "unused"}}{{.Nope}}{{end}}`,
	} {
		app := withPage(page, func() *post { return data })
		assert.Empty(t, findings(app), page)
		flinttest.New(t, app).Get("/").Status(200)
	}
}

func TestCheckKnowsWhatReachesTheTemplate(t *testing.T) {
	items := func() iter.Seq2[post, error] { return nil }
	assert.Empty(t, findings(withPage(`{{range $i, $p := .}}{{$p.Title}}{{end}}`, items)))
	assert.Len(t, findings(withPage(`{{range .}}{{.Name}}{{end}}`, items)), 1)
	assert.Empty(t, findings(withPage(`{{.Name}}`, func() any { return nil })))
	assert.Empty(t, findings(withPage(`{{.Name}}`, func() *flint.Response { return nil })))

	viewed := withPage(`{{.Name}}`, func() post { return post{} })
	viewed.View(func(p post) *author { return p.Author })
	assert.Empty(t, findings(viewed))
	other := withPage(`{{.Name}}`, func() post { return post{} })
	other.View(func(a author) string { return a.Name })
	assert.Len(t, findings(other), 1)
}
