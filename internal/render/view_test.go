package render_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type store struct{ name string }

type account struct{ ID int }

func (s *store) String() string { return s.name }

type component string

func (c component) Render(_ context.Context, w io.Writer) error {
	_, err := io.WriteString(w, string(c))
	return err
}

func TestResults(t *testing.T) {
	for want, controller := range map[string]any{
		"200 text/plain; charset=utf-8 <b>":  Says("<b>"),
		"200 text/html; charset=utf-8 <b>":   Returns(flint.HTML("<b>")),
		"200 text/html; charset=utf-8 <i>":   Returns(component("<i>")),
		"200 application/octet-stream bytes": Returns([]byte("bytes")),
		"200 application/octet-stream read":  Returns(strings.NewReader("read")),
		`200 application/json {"ID":1}`:      Returns(&account{1}),
		"200 application/json []":            Returns([]int(nil)),
		"200 application/json {}":            Returns(map[string]any(nil)),
		"200 application/json [null]":        Returns([][]int{nil}),
		"200 application/json 0":             Returns(0),
		"200 application/json [1,2]":         Returns(slices.Values([]int{1, 2})),
		"201 application/json []":            Returns(flint.JSON(201, []int(nil))),
		"204  ":                              func() *flint.Error { return nil },
	} {
		app := Quiet()
		app.Get("/", controller)
		res := Do(app, "GET /", Browser)
		assert.Equal(t, want, fmt.Sprint(res.Code, " ", res.Get("Content-Type"), " ", res.Text()))
	}
}

func TestResultsThatCannotBeSent(t *testing.T) {
	for want, controller := range map[string]any{
		"nil *render_test.account": Returns((*account)(nil)),
		"nil *kernel.Response":     Returns((*flint.Response)(nil)),
		"GET / (view_test.go:":     Returns[any](nil),
		"which is not a nil error": Returns[error]((*flint.Error)(nil)),
		"invalid Cookie.Name": func() *flint.Response {
			res := flint.Text(200, "")
			res.SetCookie(&http.Cookie{Name: "a b"})
			return res
		},
		"+Inf":                    Returns([]float64{1, math.Inf(1)}),
		"NaN":                     Returns(flint.JSON(200, math.NaN())),
		"half.html":               Returns(flint.Render(200, "half.html", 1)),
		`no template \"none.html`: Returns(flint.Render(200, "none.html", 1)),
		"at once":                 Returns(flint.Stream("text/plain", func(io.Writer) error { return errors.New("at once") })),
	} {
		app, log := Logged(flint.WithTemplates(Files("half.html", "first half {{.Missing}}")))
		app.Get("/", controller)
		Do(app, "GET /").Is(t, 500, `{"type":"about:blank","title":"Internal Server Error","status":500}`)
		assert.Contains(t, log.String(), want)
	}
}

func TestStatusAndViews(t *testing.T) {
	app := Quiet()
	app.View(func(a account) *store { return &store{fmt.Sprint("account ", a.ID)} })
	app.View(func(r *flint.Request, s fmt.Stringer) (string, error) { return r.Method + " " + s.String(), nil })
	app.View(func(int) *flint.Response { return nil })
	app.Post("/chain", Returns(account{1})).Status(201)
	app.Post("/pass", Returns(7))
	app.Post("/void", func() {}).Status(202)
	app.Post("/own", Returns(flint.Text(200, "own"))).Status(201)
	Do(app, "POST /chain").Is(t, 201, "POST account 1")
	Do(app, "POST /pass").Is(t, 200, "7")
	Do(app, "POST /void").Is(t, 202, "")
	Do(app, "POST /own").Is(t, 200, "own")
}

func TestRedirect(t *testing.T) {
	app := Quiet()
	app.Match("/", Returns(flint.Redirect("/é\r\nSet-Cookie: a=b")))
	for method, status := range map[string]int{"GET": 302, "POST": 303, "DELETE": 303, "HEAD": 302} {
		res := Do(app, method+" /")
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "/%C3%A9%0D%0ASet-Cookie:%20a=b", res.Get("Location"))
	}
}
