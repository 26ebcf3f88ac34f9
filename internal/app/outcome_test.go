package app_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/kernel"
)

type unit struct{}

// withUnit gives app a per-request *unit, whose clean-up is end.
func withUnit(app *flint.App, end func(error) error) {
	app.PerRequest(func() (*unit, func(error) error, error) { return &unit{}, end, nil })
}

func TestCleanUpGetsTheOutcome(t *testing.T) {
	for name, use := range map[string][]middleware{"bare": nil, "in middleware": {passes}} {
		t.Run(name, func(t *testing.T) {
			var order []string
			app := Quiet()
			withUnit(app, func(err error) error {
				told := "commit"
				if err != nil {
					told = fmt.Sprint("rollback ", flint.AsError(err).Status)
				}
				if _, ok := errors.AsType[*kernel.PanicError](err); ok {
					told += " panic"
				}
				order = append(order, told)
				return err
			})
			app.After(func(*flint.Request, *flint.Response) error { order = append(order, "after"); return nil })
			g := app.Group("").Use(use...)
			g.Get("/ok", func(*unit) string { return "ok" })
			g.Get("/redirect", func(*unit) *flint.Response { return flint.Redirect("/ok") })
			g.Get("/error", func(*unit) error { return flint.Abort(409, "taken") })
			g.Get("/status", func(*unit) *flint.Response { return flint.JSON(422, "no") })
			g.Get("/panic", func(*unit) { panic("boom") })
			g.Get("/unencodable", func(*unit) []float64 { return []float64{math.NaN()} })
			g.Get("/handler", func(*unit) http.HandlerFunc {
				return func(w http.ResponseWriter, _ *http.Request) {
					http.Error(w, "no", http.StatusGone)
					order = append(order, "written")
				}
			})
			g.Get("/stream", func(*unit) *flint.Response {
				return flint.Stream("text/plain", func(io.Writer) error { order = append(order, "written"); return nil })
			})
			g.Get("/dry", func(*unit) *flint.Response {
				return flint.Stream("text/plain", func(io.Writer) error { return errors.New("dry") })
			})
			g.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/error") })
			g.Get("/unused", Says("ok"))

			for path, want := range map[string]string{
				"/ok": "commit, after, 200", "/redirect": "commit, after, 302", "/error": "rollback 409, after, 409",
				"/status": "rollback 422, after, 422", "/panic": "rollback 500 panic, after, 500",
				"/unencodable": "rollback 500, after, 500", "/handler": "after, written, rollback 410, 410",
				"/stream": "after, written, commit, 200", "/dry": "after, rollback 500, after, 500",
				"/forward": "rollback 409, after, 409", "/unused": "after, 200",
			} {
				order = nil
				status := Do(app, "GET "+path).Code
				assert.Equal(t, want, fmt.Sprint(strings.Join(order, ", "), ", ", status), path)
			}
		})
	}
}

func TestAFailedCleanUpIsTheAnswer(t *testing.T) {
	type outer struct{}
	var told error
	conflict := flint.Abort(409, "try again")
	app := Quiet()
	app.PerRequest(func() (*outer, func(error) error) {
		return &outer{}, func(err error) error { told = err; return nil }
	})
	withUnit(app, func(error) error { return conflict })
	app.After(stamp)
	app.Get("/ok", func(*outer, *unit) string { return "saved" })
	app.Get("/error", func(*outer, *unit) error { return flint.Abort(404, "none") })
	app.Get("/stream", func(*outer, *unit) *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error { _, err := io.WriteString(w, "saved"); return err })
	})
	for _, path := range []string{"/ok", "/error"} {
		told = nil
		got := Do(app, "GET "+path)
		got.Has(t, 409, "try again")
		assert.Equal(t, "yes", got.Get("X-After"))
		assert.Same(t, conflict, told, "what was made earlier must roll back too")
	}
	_, err := io.ReadAll(Listen(t, app).Get(t, "/stream").Body)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF, "a stream whose commit failed must not look whole")
}

func TestCleanUpOfAnAbortedRequest(t *testing.T) {
	outcomes := make(chan error, 1)
	app := Quiet()
	withUnit(app, func(err error) error { outcomes <- err; return nil })
	app.Get("/", func(*unit) { panic(http.ErrAbortHandler) })
	assert.Panics(t, func() { Do(app, "GET /") })
	require.ErrorIs(t, Receive(t, outcomes), http.ErrAbortHandler)
}

func TestOnlyPerRequestTakesAnOutcome(t *testing.T) {
	app := Quiet()
	app.Provide(func() (*unit, func(error) error) { return nil, nil })
	require.ErrorContains(t, app.Boot(), "PerRequest")
}

func TestTheBodyComesBeforeServices(t *testing.T) {
	type row struct{}
	type note struct {
		Title string `json:"title" form:"title"`
	}
	formType, form := MultipartBody(t, 10)
	for contentType, body := range map[string]string{JSONType: `{"title":"x"}`, FormType: "title=x", formType: form} {
		for _, path := range []string{"/service", "/converter/1", "/hook"} {
			source := strings.NewReader(body)
			app := Quiet()
			app.PerRequest(func() *unit {
				assert.Zero(t, source.Len(), "%s %s", path, contentType)
				return &unit{}
			})
			app.Post("/service", func(_ *unit, in note) string { return in.Title })
			app.Post("/converter/<row>", func(_ *row, in note) string { return in.Title }).
				Convert("row", func(string, *unit) *row { return &row{} })
			app.Post("/hook", func(in note) string { return in.Title }).Before(func(r *flint.Request) (*flint.Response, error) {
				_, err := flint.Value[*unit](r)
				return nil, err
			})
			got := Serve(app, NewRequest("POST "+path, source, "Content-Type: "+contentType))
			assert.Equal(t, 200, got.Code)
			assert.NotEmpty(t, got.Text())
		}
	}
}

func TestFaultsOfAConstructorJoinTheControllers(t *testing.T) {
	type page struct {
		Size int `query:"size"`
	}
	type filter struct {
		Year int `query:"year"`
	}
	app := Quiet()
	app.PerRequest(func(page) *unit { return &unit{} })
	app.Get("/a", func(*unit, filter) {})
	app.Get("/b", func(filter, *unit) {})
	for _, path := range []string{"/a", "/b"} {
		assert.ElementsMatch(t, []string{"query size", "query year"}, Do(app, "GET "+path+"?size=x&year=y").Faults(t))
	}
}

func TestASlowCleanUpDoesNotDelayTheAnswer(t *testing.T) {
	release, cleaned := make(chan struct{}), make(chan struct{}, 2)
	app := Quiet()
	app.PerRequest(func() (*unit, func()) {
		return &unit{}, func() {
			select {
			case <-release:
			case <-time.After(5 * time.Second):
				t.Error("the answer waited for the clean-up")
			}
			cleaned <- struct{}{}
		}
	})
	app.Get("/text", func(*unit) string { return "ok" })
	app.Get("/stream", func(*unit) io.Reader { return io.LimitReader(strings.NewReader("ok"), 2) })
	s := Listen(t, app)
	assert.Equal(t, "ok", ReadAll(t, s.Get(t, "/text").Body))
	assert.Equal(t, "ok", ReadAll(t, s.Get(t, "/stream").Body))
	close(release)
	Receive(t, cleaned)
	Receive(t, cleaned)
}

func TestAsError(t *testing.T) {
	assert.Nil(t, flint.AsError(nil))
	assert.Equal(t, &flint.Error{Status: 500}, flint.AsError(errors.New("password=hunter2")))
	cause := &flint.Error{Status: 409, Detail: "taken", Err: errors.New("UNIQUE users.email")}
	assert.Equal(t, &flint.Error{Status: 409, Detail: "taken"}, flint.AsError(fmt.Errorf("saving: %w", cause)))
}
