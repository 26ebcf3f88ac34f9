package call_test

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

type (
	project struct{ owner string }
	task    struct{ id int }
	member  struct{ name string }
	retitle struct {
		Title string `json:"title"`
	}
)

func TestRequireRunsBetweenHooksAndInput(t *testing.T) {
	var order []string
	note := func(s string) { order = append(order, s) }
	app := Quiet()
	app.PerRequest(func(r *flint.Request) *member { note("member"); return &member{r.Header.Get("X-User")} })
	projects := app.Group("/<project>").Convert("project", func(owner string) *project { note("project"); return &project{owner} })
	projects.Group("").Require(func() error { note("inner"); return nil }).
		Put("/<task>", func(p *project, k *task, _ *member, in retitle) string { return fmt.Sprint(p.owner, k.id, in.Title) }).
		Convert("task", func(id int) *task {
			note("task")
			if id == 0 {
				return nil
			}
			return &task{id}
		}).
		Require(func(*task, *member) error { note("route"); return nil }).
		Before(func(*flint.Request) (*flint.Response, error) { note("hook"); return nil, nil })
	projects.Require(func(m *member, p *project) error {
		note("outer")
		if m.name != p.owner {
			return flint.Abort(403, "not yours")
		}
		return nil
	})

	Send(app, "PUT /ann/7", JSONType, `{"title":"x"}`, "X-User: ann").Is(t, 200, "ann7x")
	assert.Equal(t, "hook project member outer inner task route", strings.Join(order, " "))
	Send(app, "PUT /ann/7", JSONType, `{"title":1}`, "X-User: ann").Has(t, 422)
	Send(app, "PUT /ann/0", JSONType, `{}`, "X-User: ann").Has(t, 404)
	for _, path := range []string{"/ann/7", "/ann/0"} {
		Send(app, "PUT "+path, JSONType, `{"title":1}`, "X-User: bob").Has(t, 403, "not yours")
		Send(app, "PUT "+path, "text/csv", `x`, "X-User: bob").Has(t, 403)
	}
}

func TestRequireTakesPathValuesAndInputs(t *testing.T) {
	type key struct {
		Key int `query:"key"`
	}
	var seen []int
	app := Quiet()
	app.Group("/<a>").Require(func(a int) error { seen = append(seen, a); return nil }).
		Post("/<b>", func(_, _ int, in retitle) string { return in.Title }).
		Require(func(a, b int, k key, in retitle) error { seen = append(seen, a, b, k.Key, len(in.Title)); return nil })

	Send(app, "POST /1/2?key=3", JSONType, `{"title":"four"}`).Is(t, 200, "four")
	assert.Equal(t, []int{1, 1, 2, 3, 4}, seen)
	assert.Equal(t, []string{"query key"}, Send(app, "POST /1/2?key=x", JSONType, `{}`).Faults(t))
	Send(app, "POST /x/2", JSONType, `{}`).Has(t, 404)
	assert.Contains(t, app.Routes()[0].Inputs, reflect.TypeFor[key]())
}

func TestRequireGuardsEveryKindOfRoute(t *testing.T) {
	app := Quiet()
	g := app.Group("/in").Require(func() error { return flint.Abort(403, "no") })
	g.Get("/text", Says("secret"))
	g.Get("/plain", http.NotFoundHandler())
	g.Get("/swapped", Says("secret")).Set("swap", true)
	g.Static("/files", Files("a.txt", "secret"))
	g.Mount("/child", http.NotFoundHandler())
	app.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/in/text") })
	app.Get("/panic", Says("secret")).Require(func() error { panic("boom") })
	app.On(kernel.OnController.Do(func(_ context.Context, e *kernel.ControllerEvent) error {
		if e.Meta("swap") == true {
			e.SetController(func() []int { return nil })
		}
		return nil
	}))
	for _, path := range []string{"/in/text", "/in/plain", "/in/swapped", "/in/files/a.txt", "/in/files/none", "/in/child/x", "/forward"} {
		Do(app, "GET "+path).Has(t, 403)
	}
	Do(app, "GET /panic").Has(t, 500)
}

func TestBootChecksRequire(t *testing.T) {
	for want, fn := range map[string]any{
		"a <nil> does not fit":            nil,
		"a func() bool does not fit":      func() bool { return true },
		"no service of type *call_test.m": func(*member) error { return nil },
		"takes 1 path value(s)":           func(int) error { return nil },
	} {
		app := Quiet()
		app.Get("/<a>/<b>", Says("")).Require(fn)
		err := app.Boot()
		require.ErrorContains(t, err, want)
		assert.Regexp(t, `require_test.go:\d+: Require of GET /<a>/<b>`, err.Error())
	}
}

func TestAPathTagCountsForEachFunctionThatTakesItsInput(t *testing.T) {
	type last struct {
		B int `path:"b"`
	}
	app := Quiet()
	app.Get("/<a>/<b>", func(a int, in last) []int { return []int{a, in.B} }).Require(func(last) error { return nil })
	Do(app, "GET /1/2").Is(t, 200, "[1,2]")
}

func TestAFunctionMayTakeByPositionWhatAnEarlierOneReadsByATag(t *testing.T) {
	type first struct {
		A string `path:"a"`
	}
	type last struct {
		B string `path:"b"`
	}
	app := Quiet()
	app.PerRequest(func(a string, x first, y last) *store { return &store{a + x.A + y.B} })
	app.Get("/<a>/<b>", func(_ first, s *store) string { return s.name })
	require.NoError(t, app.Boot())
	Do(app, "GET /1/2").Is(t, 200, "112")
}

func TestAPathValueWithoutARouteIsAnError(t *testing.T) {
	app := Quiet()
	app.Before(func(r *flint.Request) (*flint.Response, error) {
		_, err := flint.Value[int](r)
		return flint.Text(200, fmt.Sprint(err)), nil
	}, flint.Early)
	Do(app, "GET /").Has(t, 200, "no placeholder left")
}

func TestAStaticsEmptyPathIsNoZeroForItsRequire(t *testing.T) {
	app := Quiet()
	files := fstest.MapFS{"index.html": {Data: []byte("all")}, "7": {Data: []byte("seven")}}
	app.Static("/reports", files).Require(func(int) error { return nil })
	Do(app, "GET /reports/7").Is(t, 200, "seven")
	Do(app, "GET /reports/").Has(t, 404, "path must be a whole number")
}
