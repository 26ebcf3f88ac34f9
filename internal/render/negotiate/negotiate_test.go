package negotiate_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type account struct{ ID int }

func TestFormats(t *testing.T) {
	app := Quiet(flint.WithTemplates(Files("a.html", "id {{.ID}}")))
	app.Get("/a/<id>.<_format>", func(id int) account { return account{id} }).Default("_format", "").Formats("html", "json", "xml").Template("a.html")
	app.Get("/list", Returns([]account{{1}, {2}})).Formats("xml")
	app.Get("/raw.<_format>", func() *flint.Response { return flint.Text(200, "") }).After(func(r *flint.Request, res *flint.Response) error {
		res.SetBodyString(r.Format())
		return nil
	})
	const xmlHead = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	for accept, want := range map[string]string{
		"Accept: */*": "id 1", Browser: "id 1", "Accept: application/json, */*": `{"ID":1}`, "Accept: text/html;q=0, */*": `{"ID":1}`,
		"Accept: text/xml": xmlHead + "<account><ID>1</ID></account>",
	} {
		res := Do(app, "GET /a/1", accept)
		res.Is(t, 200, want)
		assert.Equal(t, "Accept", res.Get("Vary"))
	}
	res := Do(app, "GET /a/1.json", Browser)
	res.Is(t, 200, `{"ID":1}`)
	assert.Empty(t, res.Get("Vary"))
	Do(app, "GET /a/1", "Accept: image/png").Has(t, 406, "application/json")
	Do(app, "GET /a/1.csv").Has(t, 406)
	Do(app, "GET /list").Is(t, 200, xmlHead+"<items><account><ID>1</ID></account><account><ID>2</ID></account></items>")
	Do(app, "GET /raw.csv").Is(t, 200, "csv")
}

func TestLocale(t *testing.T) {
	app := Quiet(flint.WithLocales("en", "pt-BR"), flint.WithTemplates(Files("p.html", `{{locale}} {{render "/l"}} {{url "page" "n" 2}}`)))
	app.Get("/l", (*flint.Request).Locale)
	app.Get("/<_locale>/page/<n>", func(n int) int { return n }).Template("p.html").Name("page")
	res := Do(app, "GET /l", "Accept-Language: de, pt;q=0.5")
	assert.Equal(t, "pt-BR pt-BR Accept-Language", res.Text()+" "+res.Get("Content-Language")+" "+res.Get("Vary"))
	Do(app, "GET /pt-br/page/1", "Accept-Language: en").Is(t, 200, "pt-BR pt-BR /pt-BR/page/2")
	Do(app, "GET /xx/page/1").Has(t, 404)
	app.Before(func(r *flint.Request) (*flint.Response, error) { r.SetLocale("fr"); return nil, nil }, flint.Early)
	Do(app, "GET /l").Is(t, 200, "fr")
}
