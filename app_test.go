package flint_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	. "github.com/flint/flint/internal/apptest"
)

type store struct{ name string }

type mailer struct{ db *store } //nolint:unused // A result without an exported field gets a warning.

type account struct{ ID int }

func (s *store) String() string { return s.name }

type span struct {
	From int `query:"from"`
	To   int `query:"to"`
}

func (s *span) Validate() error {
	if s.From > s.To {
		return errors.New("from must not be after to")
	}
	return nil
}

type providerFunc func(*flint.App) error

func (f providerFunc) Register(app *flint.App) error { return f(app) }

func controllerTaking[T any](app *flint.App) { app.Post("/", func(T) {}) }

func TestBootFaults(t *testing.T) {
	page := func(source string) func(*flint.App) {
		return func(app *flint.App) { app.Bundle("b", fstest.MapFS{"p.html": {Data: []byte(source)}}) }
	}
	for want, wire := range map[string]func(*flint.App){
		"write <name>":                func(app *flint.App) { app.Get("/a/{name}", Echo) },
		`write <id:\d{2}>`:            func(app *flint.App) { app.Get(`/a/{id:\d{2}}`, Echo) },
		"write <id>":                  func(app *flint.App) { app.Get("/a/:id", Echo) },
		`write <id> or <id:\d+>`:      func(app *flint.App) { app.Get("/a/<int:id>", Echo) },
		"write <rest...>":             func(app *flint.App) { app.Get("/a/*rest", Echo) },
		`write "/a"`:                  func(app *flint.App) { app.Get("a", Echo) },
		`names no method: write "/a"`: func(app *flint.App) { app.Get("GET /a", Echo) },
		"flint.Replace[fmt.Stringer]": func(app *flint.App) { app.Provide(func() fmt.Stringer { return nil }); flint.Replace(app, &store{}) },
		"is malformed": func(app *flint.App) {
			input := reflect.StructOf([]reflect.StructField{{Name: "A", Type: reflect.TypeFor[int](), Tag: `json:"a", validate:"min=1"`}})
			app.Post("/", reflect.MakeFunc(reflect.FuncOf([]reflect.Type{input}, nil, false), nil).Interface())
		},
		"regexp of <a> is wrong":    func(app *flint.App) { app.Get("/<a:(>", Echo) },
		"whole last segment":        func(app *flint.App) { app.Get("/<a...>/b", Echo) },
		"two placeholders":          func(app *flint.App) { app.Get("/<a>/<a>", Echo) },
		"duplicate: GET /<a> at ":   func(app *flint.App) { app.Get("/<a>", Echo); app.Get("/<b>", Echo) },
		"duplicate: /a at ":         func(app *flint.App) { app.Match("/a", Echo); app.Put("/a", Echo) },
		`name "n" is taken by`:      func(app *flint.App) { app.Get("/a", Echo).Name("n"); app.Get("/b", Echo).Name("n") },
		"the controller is nil":     func(app *flint.App) { app.Get("/", nil) },
		"int is no controller":      func(app *flint.App) { app.Get("/", 1) },
		`no controller is named "x`: func(app *flint.App) { app.Get("/", "x") },
		"all of them, in order":     func(app *flint.App) { app.Get("/<a>/<b>", func(string) {}) },
		"no placeholder left":       controllerTaking[string],
		"must return T, (T, error)": func(app *flint.App) { app.Get("/", func() (int, string) { return 0, "" }) },
		"return an iter.Seq":        func(app *flint.App) { app.Get("/", func() chan int { return nil }) },
		`default "x" of <a>`:        func(app *flint.App) { app.Get("/<a>", func(int) {}).Default("a", "x") },
		"Status(99)":                func(app *flint.App) { app.Get("/", Echo).Status(99) },
		"the pattern has none":      func(app *flint.App) { app.Get("/", func(...string) {}) },
		"folder cannot be opened":   func(app *flint.App) { app.Static("/", os.DirFS("no-such-folder")) },
		`"missing": stat`:           func(app *flint.App) { app.Static("/", os.DirFS("missing")) },
		"<_locale> goes to no para": func(app *flint.App) { app.Get("/<_locale>/a", func(string) {}) },
		"<_format> goes to no para": func(app *flint.App) { app.Get("/<a>.<_format>", func(_, _ string) {}) },
		"no service of type *flint": controllerTaking[*store],
		"takes no http.ResponseWri": controllerTaking[http.ResponseWriter],
		"neither an input nor a se": controllerTaking[store],
		"not a pointer": controllerTaking[*struct {
			A int `json:"a"`
		}],
		"field B of": controllerTaking[struct {
			A int `query:"a"`
			B int
		}],
		"no such placeholder": controllerTaking[struct {
			A int `path:"a"`
		}],
		`default "x" must be a whole`: controllerTaking[struct {
			A int `query:"a" default:"x"`
		}],
		`unknown option "needed"`: controllerTaking[struct {
			A int `query:"a,needed"`
		}],
		"cannot be read from the query": controllerTaking[struct {
			A chan int `query:"a"`
		}],
		"lies inside the JSON body": controllerTaking[[]struct {
			Admin bool `header:"X-Admin"`
		}],
		"validate.New()": controllerTaking[[]struct {
			A int `json:"a" validate:"min=1"`
		}],
		"implements it":    func(app *flint.App) { app.Provide(&store{}); controllerTaking[fmt.Stringer](app) },
		"use a pointer":    func(app *flint.App) { app.Provide(store{}) },
		"provided twice":   func(app *flint.App) { app.Provide(&store{}); app.PerRequest(func() *store { return nil }) },
		"Replace[*flint_t": func(app *flint.App) { flint.Replace(app, &store{}) },
		"returned nil":     func(app *flint.App) { app.Provide(func() *store { return nil }) },
		"panic: no disk":   func(app *flint.App) { app.Provide(func() *store { panic("no disk") }) },
		"*flint_test.store -> *flint_test.mailer -> *flint_test.store": func(app *flint.App) {
			app.Provide(func(*mailer) *store { return nil })
			app.Provide(func(*store) *mailer { return nil })
		},
		"cycle: *flint_test.mailer -> *flint_test.mailer": func(app *flint.App) { app.PerRequest(func(*mailer) *mailer { return nil }) },
		"belongs to one request": func(app *flint.App) {
			app.PerRequest(func() *store { return nil })
			app.Provide(func(*store) *mailer { return nil })
		},
		"names no placeholder": func(app *flint.App) { app.Get("/", Echo).Convert("a", func(int) *store { return nil }) },
		`Convert("a") of GET`:  func(app *flint.App) { app.Get("/<a>", Echo).Convert("a", func(int) store { return store{} }) },
		"string is no error":   func(app *flint.App) { app.Error(func(string) string { return "" }) },
		"View: a func()":       func(app *flint.App) { app.View(func() {}) },
		"no licence": func(app *flint.App) {
			app.Register(providerFunc(func(*flint.App) error { return errors.New("no licence") }))
		},
		"no such bundle":       func(app *flint.App) { app.Override("b", fstest.MapFS{}) },
		`no template "x.html"`: func(app *flint.App) { app.Get("/", Echo).Template("x.html") },
		"needs a template":     func(app *flint.App) { app.Get("/", func() account { return account{} }).Formats("html") },
		`format "jsn" is unkn`: func(app *flint.App) { app.Get("/", Echo).Formats("jsn") },
		"@b/p.html:2":          page("\n{{if}}"),
		`no such template "z"`: page(`{{template "z"}}`),
		`no route is named "r`: page(`{{if .}}{{url "r"}}{{end}}`),
		"ends inside a tag":    page(`<a href="`),
	} {
		app := flint.New(flint.WithLogger(slog.New(slog.DiscardHandler))) // some faults name this line
		wire(app)
		err := app.Boot()
		if assert.ErrorContains(t, err, want) {
			assert.Regexp(t, `_test\.go:\d+: `, err.Error())
		}
	}
	assert.ErrorContains(t, Quiet(flint.WithTrustedProxies("10/8")).Boot(), `"10/8" is no network`)
	assert.ErrorContains(t, Quiet(flint.WithTemplates(os.DirFS("no-such-folder"))).Boot(), "working directory")
	assert.ErrorContains(t, Quiet(flint.WithTemplates(Files("layouts/a.html", "", "p.html", `{{template "a.html"}}`))).Boot(), `write "layouts/a.html"`)
}

func TestBootWarnsOfSuspectWiring(t *testing.T) {
	app, log := Logged(flint.WithTemplates(Files("p.html", "")))
	app.Get("/void", func() {}).Template("p.html")
	app.Get("/files/*", Echo)
	app.Get("/hidden", Returns([]*mailer{}))
	app.Get("/gin", func(struct {
		Q string `form:"q" binding:"required"`
	}) {
	})
	app.Get("/fine", func(span) []account { return nil })
	require.NoError(t, app.Boot())
	for _, advice := range []string{"struct{}{}", "<path...>", "no exported field", "`validate:", "`query:"} {
		assert.Contains(t, log.String(), advice)
	}
	assert.Equal(t, 5, strings.Count(log.String(), "level=WARN"))
}

func TestBootReportsEveryFaultOnceAndAnswers500(t *testing.T) {
	app, log := Logged()
	app.Get("/{a}", Echo)
	app.Get("/b", func(*store, *mailer) {})
	app.Get("/fine", Echo)
	assert.Len(t, regexp.MustCompile(`app_test\.go:\d+`).FindAllString(app.Boot().Error(), -1), 3)
	Do(app, "GET /fine").Is(t, 500, "Internal Server Error\n")
	Do(app, "GET /fine").Has(t, 500)
	assert.Equal(t, 1, strings.Count(log.String(), "level=ERROR"))
}

func TestChangesAfterBoot(t *testing.T) {
	app := Quiet()
	group := app.Group("/g")
	app.On(flint.OnBoot.Do(func(_ context.Context, app *flint.App) error { app.Get("/late", Says("late")); return nil }))
	Do(app, "GET /late").Is(t, 200, "late")
	for _, change := range []func(){
		func() { app.Get("/x", Echo) }, func() { app.Provide(&store{}) }, func() { group.Before(Deny) }, func() { flint.Replace(app, &store{}) },
	} {
		func() {
			defer func() { assert.Contains(t, recover(), "after boot") }()
			change()
		}()
	}
	app.Before(Deny)
	Do(app, "GET /late").Has(t, 403)
}

func TestLogger(t *testing.T) {
	app, log := Logged(flint.WithDebug(true))
	var heard []string
	app.On(flint.OnLog.Do(func(_ context.Context, r slog.Record) error { heard = append(heard, r.Message); return event.Stop }))
	app.Get("/", func(ctx context.Context) {
		app.Logger().With("a", 1).WithGroup("g").InfoContext(ctx, "loud", "b", 2)
		app.Logger().DebugContext(ctx, "soft")
	})
	Do(app, "GET /")
	assert.Equal(t, []string{"loud", "soft", "request"}, heard)
	assert.Contains(t, log.String(), "msg=loud a=1 g.b=2")
	assert.Contains(t, log.String(), "method=GET path=/ status=204")
	assert.NotContains(t, log.String(), "soft")
}
