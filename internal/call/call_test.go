package call_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

type (
	store   struct{ name string }
	mailer  struct{ db *store }
	account struct{ ID int }
	clock   func() int
)

func (s *store) String() string { return s.name }

func TestArguments(t *testing.T) {
	app := Quiet()
	app.Provide(&store{"db"})
	app.Provide(clock(func() int { return 12 }))
	app.Get("/all/<n>/<ok>/<f>", func(db *store, n int8, ctx context.Context, ok bool, hr *http.Request, f float64, a *flint.App, now clock) string {
		return fmt.Sprint(db, n, ctx == hr.Context(), ok, f, a == app, now(), " ", hr.PathValue("n"))
	})
	app.Get("/rest/<a>/<p...>", func(a string, p ...string) []string { return append(p, a) })
	app.Get("/typed/<id>", flint.Typed(func(_ *flint.Request, id int) (account, error) { return account{id}, nil }))
	app.Get("/none", flint.Typed(func(*flint.Request, struct{}) (string, error) { return "", flint.Abort(410, "gone") }))
	Do(app, "GET /all/5/true/1.5").Is(t, 200, "db 5 true true 1.5 true 12 5")
	for _, path := range []string{"/all/300/true/1", "/all/1/maybe/1", "/all/1/true/NaN", "/typed/x"} {
		Do(app, "GET "+path).Has(t, 404)
	}
	Do(app, "GET /rest/a/b%2Fc/d").Is(t, 200, `["b/c","d","a"]`)
	Do(app, "GET /rest/a/").Is(t, 200, `["a"]`)
	Do(app, "GET /typed/7").Is(t, 200, `{"ID":7}`)
	Do(app, "GET /none").Has(t, 410, "gone")
}

func TestListenersSwapControllersAndArguments(t *testing.T) {
	app := Quiet()
	app.Get("/a/<name>", func(name string) string { return "a " + name })
	app.Get("/t/<name>", flint.Typed(func(_ *flint.Request, name string) (string, error) { return "t " + name, nil }))
	app.Get("/b/<name>", Says("b")).Set("swap", true)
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
	Do(app, "GET /a/x").Is(t, 200, "a X")
	Do(app, "GET /t/x").Is(t, 200, "t X")
	Do(app, "GET /b/x").Is(t, 200, "swapped X")
}

func TestServices(t *testing.T) {
	var events []string
	note := func(s string) func() { return func() { events = append(events, s) } }
	app := Quiet()
	app.Provide(func(db *store) (*mailer, func(), error) { return &mailer{db}, note("close mailer"), nil })
	app.Provide(func() (*store, func()) { note("open store")(); return &store{"real"}, note("close store") })
	app.Provide(func() io.Writer { panic("a replaced constructor must not run") })
	flint.Replace(app, io.Discard)
	app.On(flint.OnShutdown.Do(func(context.Context, *flint.App) error { note("shutdown")(); return nil }))

	m, err := flint.Service[*mailer](app)
	require.NoError(t, err)
	assert.Equal(t, "real", m.db.name)
	app.Get("/", func(w io.Writer, again *mailer) bool { return w == io.Discard && again == m })
	Do(app, "GET /").Is(t, 200, "true")
	_, err = flint.Service[*account](app)
	assert.ErrorContains(t, err, "*call_test.account")

	require.NoError(t, errors.Join(app.Shutdown(t.Context()), app.Shutdown(t.Context())))
	assert.Equal(t, []string{"open store", "shutdown", "close mailer", "close store"}, events)
}

func TestAFailedBootCleansUp(t *testing.T) {
	app, closed, boom := Quiet(), false, errors.New("boom")
	app.Provide(func() (*store, func()) { return &store{}, func() { closed = true } })
	app.Provide(func(*store) (*mailer, error) { return nil, boom })
	assert.ErrorIs(t, app.Boot(), boom)
	assert.True(t, closed)
}

func TestPerRequest(t *testing.T) {
	events := make(chan string, 20)
	app := Quiet()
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
	app.Get("/idle", Says("idle"))
	app.Get("/inner/<id>", func(now clock, db *store, a *account) string { return fmt.Sprint(db, a.ID, now()) })
	app.Get("/outer/<id>", func(r *flint.Request, _ *store, _ *account, _ clock) (*flint.Response, error) {
		return app.Forward(r, "/inner/22")
	}).
		Before(func(r *flint.Request) (*flint.Response, error) {
			_, err := flint.Value[*store](r)
			return nil, err
		})

	Do(app, "GET /outer/1").Is(t, 200, "tx 22 9")
	assert.Equal(t, []string{"open", "finish", "close"}, []string{Receive(t, events), Receive(t, events), Receive(t, events)})
	Do(app, "GET /idle").Is(t, 200, "idle")
	assert.Equal(t, "finish", Receive(t, events))
	Do(app, "GET /inner/1?deny=1").Has(t, 401)
}

func TestConvert(t *testing.T) {
	app, calls := Quiet(), 0
	app.Provide(&store{})
	find := func(id int, _ *store) (*account, error) {
		if calls++; id == 0 {
			return nil, nil
		}
		return &account{id}, nil
	}
	users := app.Group("/u").Convert("user", find)
	users.Get("/<user>/posts/<n>", func(n int, a *account) []int { return []int{a.ID, n} })
	users.Get("/<user>/secret", func(*account) {}).Before(Deny)
	users.Get("/<user>/pay/<to>", func(from, to *account) []int { return []int{from.ID, to.ID} }).Convert("to", find)
	users.Get("", Says("list"))
	Do(app, "GET /u/1/secret").Has(t, 403)
	assert.Zero(t, calls, "a converter runs after the guards")
	Do(app, "GET /u/1/posts/2").Is(t, 200, "[1,2]")
	Do(app, "GET /u/1/pay/3").Is(t, 200, "[1,3]")
	Do(app, "GET /u/0/posts/2").Has(t, 404)
	Do(app, "GET /u/x/posts/2").Has(t, 404)
	Do(app, "GET /u").Is(t, 200, "list")
}

func TestNamedControllers(t *testing.T) {
	app := Quiet()
	app.Get("/hi/<name>", "greet")
	app.Controller("greet", func(name string) string { return "Hi " + name })
	app.Controller("closed", Says("closed"))
	app.Before(func(r *flint.Request) (*flint.Response, error) {
		if r.Query("closed") != "" {
			r.Set(kernel.ControllerAttr, "closed")
		}
		return nil, nil
	}, flint.Early)
	Do(app, "GET /hi/Ada").Is(t, 200, "Hi Ada")
	Do(app, "GET /no/route?closed=1").Is(t, 200, "closed")
}
