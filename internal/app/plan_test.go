package app_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

// stepsOf returns the built-in listeners that a request calls.
func stepsOf(app *flint.App, line string) string {
	var names []string
	r := NewRequest(line, nil)
	Serve(app, r.WithContext(event.WithTracer(r.Context(), func(_ context.Context, s event.Step) func(error) {
		if name, own := strings.CutPrefix(s.Name, "flint: "); own {
			names = append(names, name)
		}
		return func(error) {}
	})))
	return strings.Join(names, ", ")
}

func TestARouteTakesOnlyTheStepsThatItNeeds(t *testing.T) {
	app := Quiet()
	app.Get("/bare", Says("ok"))
	app.Get("/page", Returns(flint.HTML("<p>")))
	app.Get("/cached", Says("ok")).Cache(flint.Cache{MaxAge: time.Minute})
	app.Get("/formats", Returns([]int{1})).Formats("json", "xml")
	app.Get("/guarded", Says("ok")).Before(func(*flint.Request) (*flint.Response, error) { return nil, nil })
	app.Get("/french", func(r *flint.Request) string { r.SetLocale("fr"); return "oui" })
	require.NoError(t, app.Boot())

	for path, want := range map[string]string{
		"/bare":    "proxies, router, view",
		"/page":    "proxies, router, view, ESI",
		"/cached":  "proxies, router, route Before hooks, view, cache",
		"/formats": "proxies, router, format, view, format and locale headers",
		"/guarded": "proxies, router, route Before hooks, view, ESI",
		"/french":  "proxies, router, view, format and locale headers",
	} {
		assert.Equal(t, want, stepsOf(app, "GET "+path), path)
	}
}

func TestAListenerAddedAfterBootTakesEffect(t *testing.T) {
	app := Quiet()
	app.Get("/", Says("ok"))
	Do(app, "GET /").Is(t, 200, "ok")

	added := app.On(kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
		e.Response().SetContentType("text/html")
		e.Response().SetBodyString(`<esi:include src="/part" />`)
		return nil
	}))
	assert.Equal(t, `content="ESI/1.0"`, Do(app, "GET /").Get("Surrogate-Control"), "a step that the plan lacks")
	added.Remove()
	Do(app, "GET /").Is(t, 200, "ok")
}

// A priority that package flint forgets to hand over would be 0, which is that of the app's own listeners.
func TestEachBuiltInListenerHasItsPriority(t *testing.T) {
	listeners := Quiet().Events().Listeners()
	require.NotEmpty(t, listeners)
	for _, l := range listeners {
		if strings.HasPrefix(l.Name, "flint: ") {
			assert.NotZero(t, l.Priority, l.Name)
		}
	}
}
