package fragment_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type note struct {
	Text string `json:"text"`
}

func TestForward(t *testing.T) {
	type body struct {
		A int `json:"a"`
	}
	app, log := Logged()
	app.Post("/outer", func(r *flint.Request, _ body) (*flint.Response, error) { return app.Forward(r, r.Query("to")) })
	app.Post("/inner", func(r *flint.Request, in body) string { return fmt.Sprint(r.Method, in.A, r.IsMain(), r.Query("x")) })
	app.Post("/guarded", Says("secret")).Before(Deny)
	app.Get("/loop", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/loop") })
	Send(app, "POST /outer?to=/inner%3Fx=y", "", `{"a":1}`).Is(t, 200, "POST1 falsey")
	Send(app, "POST /outer?to=/guarded", "", `{}`).Has(t, 403)
	Do(app, "GET /loop").Has(t, 500)
	assert.Contains(t, log.String(), "more than 32 deep, in the loop /loop -> /loop")
	assert.Equal(t, 1, strings.Count(log.String(), "level=ERROR"))
}

func TestFragments(t *testing.T) {
	app, log := Logged(flint.WithTemplates(Files("p.html", "[{{render .Text}}]", "esi.html", "[{{esi .Text}}]")))
	target := func(r *flint.Request) note { return note{r.Query("t")} }
	app.Get("/page", target).Template("p.html").Cache(flint.Cache{Public: true, MaxAge: time.Minute})
	app.Get("/esi", target).Template("esi.html")
	app.Get("/loop", Returns(note{"/loop"})).Template("p.html")
	app.Get("/html", Returns(flint.HTML("<b>"))).Cache(flint.Cache{Public: true, ETag: true})
	app.Get("/mine", Says("<b>")).Cache(flint.Cache{MaxAge: time.Minute})
	app.Get("/guarded", Says("secret")).Before(Deny)
	app.Static("/s", Files("a.html", "0123456789"))

	Do(app, "GET /page?t=/html", "If-None-Match: "+Do(app, "GET /html").Get("ETag")).Is(t, 200, "[<b>]")
	Do(app, "GET /page?t=/s/a.html", "Range: bytes=0-1").Is(t, 200, "[0123456789]")
	res := Do(app, "GET /page?t=/mine")
	res.Is(t, 200, "[&lt;b&gt;]")
	assert.Equal(t, "private, max-age=60", res.Get("Cache-Control"))
	Do(app, "GET /page?t=/guarded").Has(t, 500)
	Do(app, "GET /loop").Has(t, 500)
	assert.Contains(t, log.String(), "/loop -> /loop")
	assert.Less(t, len(log.String()), 1000)

	res = Do(app, "GET /esi?t=/html")
	assert.Equal(t, "[<b>] ", res.Text()+" "+res.Get("Surrogate-Control"))
	res = Do(app, "GET /esi?t=/html%3Fa=%22%26b", `Surrogate-Capability: v="ESI/1.0"`)
	assert.Equal(t, `[<esi:include src="/html?a=%22&amp;b" />] content="ESI/1.0"`, res.Text()+" "+res.Get("Surrogate-Control"))
}
