package flint_test

import (
	"context"
	"errors"
	"fmt"
	"io"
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
	"github.com/flint/flint/kernel"
)

type (
	store   struct{ name string }
	mailer  struct{ db *store }
	account struct{ ID int }
	clock   func() int
)

func (s *store) String() string { return s.name }

type providerFunc func(*flint.App) error

func (f providerFunc) Register(app *flint.App) error { return f(app) }

func controllerTaking[T any](app *flint.App) { app.Post("/", func(T) {}) }

func TestBootFaults(t *testing.T) {
	page := func(source string) func(*flint.App) {
		return func(app *flint.App) { app.Bundle("b", fstest.MapFS{"p.html": {Data: []byte(source)}}) }
	}
	for want, wire := range map[string]func(*flint.App){
		"write <name>":                func(app *flint.App) { app.Get("/a/{name}", echo) },
		`write <id:\d{2}>`:            func(app *flint.App) { app.Get(`/a/{id:\d{2}}`, echo) },
		"write <id>":                  func(app *flint.App) { app.Get("/a/:id", echo) },
		`write <id> or <id:\d+>`:      func(app *flint.App) { app.Get("/a/<int:id>", echo) },
		"write <rest...>":             func(app *flint.App) { app.Get("/a/*rest", echo) },
		`write "/a"`:                  func(app *flint.App) { app.Get("a", echo) },
		`names no method: write "/a"`: func(app *flint.App) { app.Get("GET /a", echo) },
		"flint.Replace[fmt.Stringer]": func(app *flint.App) { app.Provide(func() fmt.Stringer { return nil }); flint.Replace(app, &store{}) },
		"is malformed": func(app *flint.App) {
			input := reflect.StructOf([]reflect.StructField{{Name: "A", Type: reflect.TypeFor[int](), Tag: `json:"a", validate:"min=1"`}})
			app.Post("/", reflect.MakeFunc(reflect.FuncOf([]reflect.Type{input}, nil, false), nil).Interface())
		},
		"regexp of <a> is wrong":    func(app *flint.App) { app.Get("/<a:(>", echo) },
		"whole last segment":        func(app *flint.App) { app.Get("/<a...>/b", echo) },
		"two placeholders":          func(app *flint.App) { app.Get("/<a>/<a>", echo) },
		"duplicate: GET /<a> at ":   func(app *flint.App) { app.Get("/<a>", echo); app.Get("/<b>", echo) },
		"duplicate: /a at ":         func(app *flint.App) { app.Match("/a", echo); app.Put("/a", echo) },
		`name "n" is taken by`:      func(app *flint.App) { app.Get("/a", echo).Name("n"); app.Get("/b", echo).Name("n") },
		"the controller is nil":     func(app *flint.App) { app.Get("/", nil) },
		"int is no controller":      func(app *flint.App) { app.Get("/", 1) },
		`no controller is named "x`: func(app *flint.App) { app.Get("/", "x") },
		"all of them, in order":     func(app *flint.App) { app.Get("/<a>/<b>", func(string) {}) },
		"no placeholder left":       controllerTaking[string],
		"must return T, (T, error)": func(app *flint.App) { app.Get("/", func() (int, string) { return 0, "" }) },
		"return an iter.Seq":        func(app *flint.App) { app.Get("/", func() chan int { return nil }) },
		`default "x" of <a>`:        func(app *flint.App) { app.Get("/<a>", func(int) {}).Default("a", "x") },
		"Status(99)":                func(app *flint.App) { app.Get("/", echo).Status(99) },
		"the pattern has none":      func(app *flint.App) { app.Get("/", func(...string) {}) },
		"folder cannot be opened":   func(app *flint.App) { app.Static("/", os.DirFS("no-such-folder")) },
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
			A map[string]int `query:"a"`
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
		"names no placeholder": func(app *flint.App) { app.Get("/", echo).Convert("a", func(int) *store { return nil }) },
		`Convert("a") of GET`:  func(app *flint.App) { app.Get("/<a>", echo).Convert("a", func(int) store { return store{} }) },
		"string is no error":   func(app *flint.App) { app.Error(func(string) string { return "" }) },
		"View: a func()":       func(app *flint.App) { app.View(func() {}) },
		"no licence": func(app *flint.App) {
			app.Register(providerFunc(func(*flint.App) error { return errors.New("no licence") }))
		},
		"no such bundle":       func(app *flint.App) { app.Override("b", fstest.MapFS{}) },
		`no template "x.html"`: func(app *flint.App) { app.Get("/", echo).Template("x.html") },
		"needs a template":     func(app *flint.App) { app.Get("/", func() account { return account{} }).Formats("html") },
		`format "jsn" is unkn`: func(app *flint.App) { app.Get("/", echo).Formats("jsn") },
		"@b/p.html:2":          page("\n{{if}}"),
		`no such template "z"`: page(`{{template "z"}}`),
		`no route is named "r`: page(`{{if .}}{{url "r"}}{{end}}`),
		"ends inside a tag":    page(`<a href="`),
	} {
		app := quiet()
		wire(app)
		err := app.Boot()
		if assert.ErrorContains(t, err, want) {
			assert.Regexp(t, `_test\.go:\d+: `, err.Error())
		}
	}
	assert.ErrorContains(t, quiet(flint.WithTrustedProxies("10/8")).Boot(), `"10/8" is no network`)
	assert.ErrorContains(t, quiet(flint.WithTemplates(os.DirFS("no-such-folder"))).Boot(), "working directory")
	assert.ErrorContains(t, quiet(flint.WithTemplates(files("layouts/a.html", "", "p.html", `{{template "a.html"}}`))).Boot(), `write "layouts/a.html"`)
}

func TestBootWarnsOfSuspectWiring(t *testing.T) {
	app, log := logged(flint.WithTemplates(files("p.html", "")))
	app.Get("/void", func() {}).Template("p.html")
	app.Get("/files/*", echo)
	app.Get("/hidden", returns([]*mailer{}))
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
	app, log := logged()
	app.Get("/{a}", echo)
	app.Get("/b", func(*store, *mailer) {})
	app.Get("/fine", echo)
	assert.Len(t, regexp.MustCompile(`app_test\.go:\d+`).FindAllString(app.Boot().Error(), -1), 3)
	do(app, "GET /fine").is(t, 500, "Internal Server Error\n")
	do(app, "GET /fine").has(t, 500)
	assert.Equal(t, 1, strings.Count(log.String(), "level=ERROR"))
}

func TestChangesAfterBoot(t *testing.T) {
	app := quiet()
	group := app.Group("/g")
	app.On(flint.OnBoot.Do(func(_ context.Context, app *flint.App) error { app.Get("/late", says("late")); return nil }))
	do(app, "GET /late").is(t, 200, "late")
	for _, change := range []func(){
		func() { app.Get("/x", echo) }, func() { app.Provide(&store{}) }, func() { group.Before(deny) }, func() { flint.Replace(app, &store{}) },
	} {
		func() {
			defer func() { assert.Contains(t, recover(), "after boot") }()
			change()
		}()
	}
	app.Before(deny)
	do(app, "GET /late").has(t, 403)
}

func TestArguments(t *testing.T) {
	app := quiet()
	app.Provide(&store{"db"})
	app.Provide(clock(func() int { return 12 }))
	app.Get("/all/<n>/<ok>/<f>", func(db *store, n int8, ctx context.Context, ok bool, hr *http.Request, f float64, a *flint.App, now clock) string {
		return fmt.Sprint(db, n, ctx == hr.Context(), ok, f, a == app, now(), " ", hr.PathValue("n"))
	})
	app.Get("/rest/<a>/<p...>", func(a string, p ...string) []string { return append(p, a) })
	app.Get("/typed/<id>", flint.Typed(func(_ *flint.Request, id int) (account, error) { return account{id}, nil }))
	app.Get("/none", flint.Typed(func(*flint.Request, struct{}) (string, error) { return "", flint.Abort(410, "gone") }))
	do(app, "GET /all/5/true/1.5").is(t, 200, "db 5 true true 1.5 true 12 5")
	for _, path := range []string{"/all/300/true/1", "/all/1/maybe/1", "/all/1/true/NaN", "/typed/x"} {
		do(app, "GET "+path).has(t, 404)
	}
	do(app, "GET /rest/a/b%2Fc/d").is(t, 200, `["b/c","d","a"]`)
	do(app, "GET /rest/a/").is(t, 200, `["a"]`)
	do(app, "GET /typed/7").is(t, 200, `{"ID":7}`)
	do(app, "GET /none").has(t, 410, "gone")
}

func TestListenersSwapControllersAndArguments(t *testing.T) {
	app := quiet()
	app.Get("/a/<name>", func(name string) string { return "a " + name })
	app.Get("/t/<name>", flint.Typed(func(_ *flint.Request, name string) (string, error) { return "t " + name, nil }))
	app.Get("/b/<name>", says("b")).Set("swap", true)
	app.On(
		kernel.OnController.Do(func(_ context.Context, e *kernel.ControllerEvent) error {
			if e.Meta("swap") != nil {
				e.SetController(func(_ context.Context, name string) string { return "swapped " + name })
			}
			return nil
		}),
		kernel.OnArguments.Do(func(_ context.Context, e *kernel.ArgumentsEvent) error {
			args := e.Arguments()
			args[len(args)-1] = strings.ToUpper(args[len(args)-1].(string))
			e.SetArguments(args)
			return nil
		}))
	do(app, "GET /a/x").is(t, 200, "a X")
	do(app, "GET /t/x").is(t, 200, "t X")
	do(app, "GET /b/x").is(t, 200, "swapped X")
}

func TestServices(t *testing.T) {
	var events []string
	note := func(s string) func() { return func() { events = append(events, s) } }
	app := quiet()
	app.Provide(func(db *store) (*mailer, func(), error) { return &mailer{db}, note("close mailer"), nil })
	app.Provide(func() (*store, func()) { note("open store")(); return &store{"real"}, note("close store") })
	app.Provide(func() io.Writer { panic("a replaced constructor must not run") })
	flint.Replace(app, io.Discard)
	app.On(flint.OnShutdown.Do(func(context.Context, *flint.App) error { note("shutdown")(); return nil }))

	m, err := flint.Service[*mailer](app)
	require.NoError(t, err)
	assert.Equal(t, "real", m.db.name)
	app.Get("/", func(w io.Writer, again *mailer) bool { return w == io.Discard && again == m })
	do(app, "GET /").is(t, 200, "true")
	_, err = flint.Service[*account](app)
	assert.ErrorContains(t, err, "*flint_test.account")

	require.NoError(t, errors.Join(app.Shutdown(t.Context()), app.Shutdown(t.Context())))
	assert.Equal(t, []string{"open store", "shutdown", "close mailer", "close store"}, events)
}

func TestAFailedBootCleansUp(t *testing.T) {
	app, closed, boom := quiet(), false, errors.New("boom")
	app.Provide(func() (*store, func()) { return &store{}, func() { closed = true } })
	app.Provide(func(*store) (*mailer, error) { return nil, boom })
	assert.ErrorIs(t, app.Boot(), boom)
	assert.True(t, closed)
}

func TestPerRequest(t *testing.T) {
	events := make(chan string, 20)
	app := quiet()
	app.PerRequest(func(context.Context) (*store, func()) {
		events <- "open"
		return &store{"tx"}, func() { events <- "close" }
	})
	app.PerRequest(func(r *flint.Request) (clock, error) {
		if r.Query("deny") != "" {
			return nil, flint.Abort(401, "who?")
		}
		return func() int { return len(r.URL.Path) }, nil
	})
	app.PerRequest(func(id int) *account { return &account{id} })
	app.Finish(func(*flint.Request, *flint.Response) { events <- "finish" })
	app.Get("/idle", says("idle"))
	app.Get("/inner/<id>", func(now clock, db *store, a *account) string { return fmt.Sprint(db, a.ID, now()) })
	app.Get("/outer/<id>", func(r *flint.Request, _ *store, _ *account, _ clock) (*flint.Response, error) {
		return app.Forward(r, "/inner/22")
	}).
		Before(func(r *flint.Request) (*flint.Response, error) {
			_, err := flint.Value[*store](r)
			return nil, err
		})

	do(app, "GET /outer/1").is(t, 200, "tx 22 9")
	assert.Equal(t, []string{"open", "finish", "close"}, []string{receive(t, events), receive(t, events), receive(t, events)})
	do(app, "GET /idle").is(t, 200, "idle")
	assert.Equal(t, "finish", receive(t, events))
	do(app, "GET /inner/1?deny=1").has(t, 401)
}

func TestConvert(t *testing.T) {
	app, calls := quiet(), 0
	app.Provide(&store{})
	find := func(id int, _ *store) (*account, error) {
		if calls++; id == 0 {
			return nil, nil
		}
		return &account{id}, nil
	}
	users := app.Group("/u").Convert("user", find)
	users.Get("/<user>/posts/<n>", func(n int, a *account) []int { return []int{a.ID, n} })
	users.Get("/<user>/secret", func(*account) {}).Before(deny)
	users.Get("/<user>/pay/<to>", func(from, to *account) []int { return []int{from.ID, to.ID} }).Convert("to", find)
	users.Get("", says("list"))
	do(app, "GET /u/1/secret").has(t, 403)
	assert.Zero(t, calls, "a converter runs after the guards")
	do(app, "GET /u/1/posts/2").is(t, 200, "[1,2]")
	do(app, "GET /u/1/pay/3").is(t, 200, "[1,3]")
	do(app, "GET /u/0/posts/2").has(t, 404)
	do(app, "GET /u/x/posts/2").has(t, 404)
	do(app, "GET /u").is(t, 200, "list")
}

func TestLogger(t *testing.T) {
	app, log := logged(flint.WithDebug(true))
	var heard []string
	app.On(flint.OnLog.Do(func(_ context.Context, r slog.Record) error { heard = append(heard, r.Message); return event.Stop }))
	app.Get("/", func(ctx context.Context) {
		app.Logger().With("a", 1).WithGroup("g").InfoContext(ctx, "loud", "b", 2)
		app.Logger().DebugContext(ctx, "soft")
	})
	do(app, "GET /")
	assert.Equal(t, []string{"loud", "soft", "request"}, heard)
	assert.Contains(t, log.String(), "msg=loud a=1 g.b=2")
	assert.Contains(t, log.String(), "method=GET path=/ status=204")
	assert.NotContains(t, log.String(), "soft")
}
