package problem_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type account struct{ ID int }

func stamp(_ *flint.Request, res *flint.Response) error {
	res.Header().Add("X-After", "yes")
	return nil
}

func TestDefaultErrorAnswers(t *testing.T) {
	app, log := Logged()
	app.Get("/abort", func() error { return fmt.Errorf("secret: %w", flint.Abort(409, "<taken>")) })
	app.Get("/fail", func() error { return errors.New("secret") })
	app.Get("/panic", func() { panic("secret") })

	res := Do(app, "GET /abort")
	assert.Equal(t, "application/problem+json", res.Get("Content-Type"))
	assert.JSONEq(t, `{"type":"about:blank","title":"Conflict","status":409,"detail":"<taken>"}`, res.Text())
	Do(app, "GET /abort", Browser).Has(t, 409, "<!DOCTYPE html>", "&lt;taken&gt;")
	assert.Empty(t, log.String(), "a 4xx is not logged")
	for _, path := range []string{"/fail", "/panic"} {
		for _, accept := range []string{Browser, "Accept: */*"} {
			res := Do(app, "GET "+path, accept)
			res.Has(t, 500)
			assert.NotContains(t, res.Text(), "secret")
			assert.NotContains(t, res.Text(), ".go")
		}
	}
	assert.Equal(t, 4, strings.Count(log.String(), "level=ERROR"))
	assert.Contains(t, log.String(), "problem_test.go")
}

func TestDebugErrorAnswers(t *testing.T) {
	app := Quiet(flint.WithDebug(true))
	app.Get("/panic", func() { panic("<boom>") }) // the line that is shown
	app.Get("/users/<id>", func() error { return fmt.Errorf("loading: %w", fs.ErrClosed) })
	Do(app, "GET /panic", Browser).Has(t, 500, "&lt;boom&gt;", "// the line that is shown", "problem_test.go:")
	Do(app, "GET /users/1").Has(t, 500, "loading: file already closed", `"type":"*errors.errorString"`)
	page := Do(app, "GET /usres/1", Browser).Text()
	assert.Less(t, strings.Index(page, "GET /users/"), strings.Index(page, "GET /panic"))
	assert.Contains(t, page, "Nearest routes")
}

func TestTheDebugPageShowsATemplatesLine(t *testing.T) {
	files := Files(
		"page.html", "<h1>\n{{template \"partials/name.html\" .}}",
		"partials/name.html", "<p>\r\n<b>{{.Nick}}</b>\r\n</p>",
		"outer.html", `{{render "/route"}}`,
		"edited.html", "fine",
	)
	app := Quiet(flint.WithDebug(true), flint.WithTemplates(files))
	app.Get("/route", Returns(account{})).Template("page.html")
	app.Get("/render", func() *flint.Response { return flint.Render(200, "page.html", account{}) })
	app.Get("/fragment", Returns(account{})).Template("outer.html")
	app.Get("/edited", Returns(account{})).Template("edited.html")
	for _, path := range []string{"/route", "/render", "/fragment"} {
		res := Do(app, "GET "+path, Browser)
		res.Has(t, 500, "partials/name.html:2<", `<span class="current"><i>2</i>&lt;b&gt;{{.Nick}}&lt;/b&gt;</span>`)
		assert.Equal(t, 1, strings.Count(res.Text(), "evaluate field Nick"), path)
		assert.NotContains(t, res.Text(), "<h2>Controller")
	}
	Do(app, "GET /route").Has(t, 500, `"at":"partials/name.html:2"`)

	for _, broken := range []string{"{{end}}", `{{if .ID}}<a href="{{end}}`} { // for the parser, and for the escaper
		files["edited.html"].Data = []byte("\n\n" + broken)
		Do(app, "GET /edited", Browser).Has(t, 500, `<span class="current"><i>3</i>{{`)
	}
}

func TestBootFaultsInDebug(t *testing.T) {
	app := Quiet(flint.WithDebug(true))
	app.Get("no-slash", func() {})
	assert.ErrorContains(t, app.Run("127.0.0.1:0"), "a pattern begins with a slash")
	Do(app, "GET /", Browser).Has(t, 500, "a pattern begins with a slash")
}

type quotaError struct{ left int }

func (e *quotaError) Error() string { return "over quota" }

func TestErrorHandlers(t *testing.T) {
	app, log := Logged(flint.WithTemplates(fstest.MapFS{"t.html": {Data: []byte("page")}}))
	fail := func(path string, err error) {
		app.Get(path, func() (account, error) { return account{}, err }).Template("t.html").Status(201)
	}
	fail("/quota", fmt.Errorf("wrapped: %w", &quotaError{3}))
	fail("/missing", fs.ErrNotExist)
	fail("/limit", &flint.Error{Status: 429, Header: http.Header{"Retry-After": {"7"}}})
	fail("/fails", flint.Abort(400, "first error"))
	app.Error(func(error) *flint.Response { return nil })
	app.Error(func(e *quotaError) *flint.Response { return flint.JSON(402, e.left) })
	app.Error(func(err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return flint.Abort(404, "translated")
		}
		return nil
	})
	app.Error(func(r *flint.Request, e *flint.Error) (map[string]string, error) {
		if e.Status == 400 {
			panic("second error")
		}
		return map[string]string{r.Method: e.Detail}, nil
	})
	app.After(stamp)

	Do(app, "GET /quota").Is(t, 402, "3")
	Do(app, "GET /missing").Is(t, 404, `{"GET":"translated"}`)
	res := Do(app, "GET /limit")
	assert.Equal(t, "429 7", fmt.Sprint(res.Code, " ", res.Get("Retry-After")))
	assert.Empty(t, log.String())

	res = Do(app, "GET /fails")
	res.Is(t, 500, "Internal Server Error\n")
	assert.Equal(t, "yes", res.Get("X-After"))
	assert.Contains(t, log.String(), "first error")
	assert.Contains(t, log.String(), "second error")
}

func TestAnErrorPageThatFailsAsItIsSentIsAPlain500(t *testing.T) {
	failing := func(why string) *flint.Response {
		return flint.Stream("text/plain", func(io.Writer) error { return errors.New(why) })
	}
	app, log := Logged()
	app.Error(func(error) *flint.Response { return failing("second failure") })
	app.Get("/", Returns(failing("first failure")))
	Do(app, "GET /").Is(t, 500, "Internal Server Error\n")
	assert.Regexp(t, "(?s)first failure.*second failure", log.String())
}

type goneError struct{}

func (goneError) Error() string { return "gone" }

func (goneError) HTTPStatus() int { return 410 }

func TestAnErrorHandlerKnowsTheLocaleAndAnyStatus(t *testing.T) {
	app := Quiet(flint.WithLocales("en", "fr"))
	app.Error(func(*flint.Error) error { return goneError{} })
	app.Error(func(r *flint.Request, _ goneError) string { return r.Locale() })
	Do(app, "GET /nowhere", "Accept-Language: fr").Is(t, 410, "fr")
}
