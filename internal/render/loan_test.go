package render_test

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

type note struct {
	Text string `json:"text"`
}

// Large JSON bodies are pooled while nothing can see them. These are the ways to see one.
func TestAKeptBodyStaysValid(t *testing.T) {
	type keeper = func(*flint.Response)
	onResponse := func(keep keeper) event.Listener {
		return kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error { keep(e.Response()); return nil })
	}
	// Each way is set up for one request, by a hook that does not make the App watched.
	for name, way := range map[string]func(*flint.App, *flint.Request, keeper){
		"a listener that comes and goes": func(app *flint.App, _ *flint.Request, keep keeper) {
			var sub *event.Subscription
			sub = app.On(onResponse(func(res *flint.Response) { sub.Remove(); keep(res) }))
		},
		"a tracer": func(_ *flint.App, r *flint.Request, keep keeper) {
			r.SetContext(event.WithTracer(r.Context(), func(_ context.Context, s event.Step) func(error) {
				if e, ok := s.Value.(*kernel.ResponseEvent); ok {
					keep(e.Response())
				}
				return func(error) {}
			}))
		},
		"Kernel.View": func(app *flint.App, r *flint.Request, keep keeper) {
			res, _ := app.Kernel().View(r, note{strings.Repeat("a", 2000)})
			keep(res)
		},
		"Kernel.Handle": func(app *flint.App, r *flint.Request, keep keeper) {
			r.URL.RawQuery = ""
			res, _ := app.Kernel().Handle(r)
			keep(res)
		},
		"Forward": func(app *flint.App, r *flint.Request, keep keeper) {
			res, _ := app.Forward(r, "/a")
			keep(res)
		},
	} {
		app := Quiet()
		var kept *flint.Response
		app.Get("/<letter>", func(letter string) note { return note{strings.Repeat(letter, 2000)} })
		app.Before(func(r *flint.Request) (*flint.Response, error) {
			if r.Query("keep") != "" {
				way(app, r, func(res *flint.Response) { kept = res })
			}
			return nil, nil
		})
		Do(app, "GET /a?keep=1")
		for range 20 {
			Do(app, "GET /b").Has(t, 200, "bbb")
		}
		assert.Equal(t, `{"text":"`+strings.Repeat("a", 2000)+`"}`, string(kept.Body()), name)
	}
}

func TestABodyThatARouteHookKeptStaysValid(t *testing.T) {
	app := Quiet()
	var kept []*flint.Response
	app.Get("/<letter>", func(letter string) note { return note{strings.Repeat(letter, 2000)} }).
		After(func(_ *flint.Request, res *flint.Response) error { kept = append(kept, res); return nil })
	Do(app, "GET /a")
	for range 20 {
		Do(app, "GET /b")
	}
	assert.NotContains(t, string(kept[0].Body()), "b")
}
