package flint_test

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

type component string

func (c component) Render(_ context.Context, w io.Writer) error {
	_, err := io.WriteString(w, string(c))
	return err
}

type closer struct {
	io.Reader
	closed atomic.Int32
}

func (c *closer) Close() error { c.closed.Add(1); return nil }

func returns[T any](v T) func() T { return func() T { return v } }

func files(nameAndText ...string) fstest.MapFS {
	m := fstest.MapFS{}
	for pair := range slices.Chunk(nameAndText, 2) {
		m[pair[0]] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	return m
}

func TestResults(t *testing.T) {
	for want, controller := range map[string]any{
		"200 text/plain; charset=utf-8 <b>":  says("<b>"),
		"200 text/html; charset=utf-8 <b>":   returns(flint.HTML("<b>")),
		"200 text/html; charset=utf-8 <i>":   returns(component("<i>")),
		"200 application/octet-stream bytes": returns([]byte("bytes")),
		"200 application/octet-stream read":  returns(strings.NewReader("read")),
		`200 application/json {"ID":1}`:      returns(&account{1}),
		"200 application/json []":            returns([]int(nil)),
		"200 application/json {}":            returns(map[string]any(nil)),
		"200 application/json [null]":        returns([][]int{nil}),
		"200 application/json 0":             returns(0),
		"200 application/json [1,2]":         returns(slices.Values([]int{1, 2})),
		"201 application/json []":            returns(flint.JSON(201, []int(nil))),
		"204  ":                              func() *flint.Error { return nil },
	} {
		app := quiet()
		app.Get("/", controller)
		res := do(app, "GET /", browser)
		assert.Equal(t, want, fmt.Sprint(res.Code, " ", res.get("Content-Type"), " ", res.text()))
	}
}

func TestResultsThatCannotBeSent(t *testing.T) {
	for want, controller := range map[string]any{
		"nil *flint_test.account":  returns((*account)(nil)),
		"nil *kernel.Response":     returns((*flint.Response)(nil)),
		"GET / (view_test.go:":     returns[any](nil),
		"which is not a nil error": returns[error]((*flint.Error)(nil)),
		"invalid Cookie.Name": func() *flint.Response {
			res := flint.Text(200, "")
			res.SetCookie(&http.Cookie{Name: "a b"})
			return res
		},
		"+Inf":                    returns([]float64{1, math.Inf(1)}),
		"NaN":                     returns(flint.JSON(200, math.NaN())),
		"half.html":               returns(flint.Render(200, "half.html", 1)),
		`no template \"none.html`: returns(flint.Render(200, "none.html", 1)),
		"at once":                 returns(flint.Stream("text/plain", func(io.Writer) error { return errors.New("at once") })),
	} {
		app, log := logged(flint.WithTemplates(files("half.html", "first half {{.Missing}}")))
		app.Get("/", controller)
		do(app, "GET /").is(t, 500, `{"type":"about:blank","title":"Internal Server Error","status":500}`)
		assert.Contains(t, log.String(), want)
	}
}

func TestStatusAndViews(t *testing.T) {
	app := quiet()
	app.View(func(a account) *store { return &store{fmt.Sprint("account ", a.ID)} })
	app.View(func(r *flint.Request, s fmt.Stringer) (string, error) { return r.Method + " " + s.String(), nil })
	app.View(func(int) *flint.Response { return nil })
	app.Post("/chain", returns(account{1})).Status(201)
	app.Post("/pass", returns(7))
	app.Post("/void", func() {}).Status(202)
	app.Post("/own", returns(flint.Text(200, "own"))).Status(201)
	do(app, "POST /chain").is(t, 201, "POST account 1")
	do(app, "POST /pass").is(t, 200, "7")
	do(app, "POST /void").is(t, 202, "")
	do(app, "POST /own").is(t, 200, "own")
}

func TestFormats(t *testing.T) {
	app := quiet(flint.WithTemplates(files("a.html", "id {{.ID}}")))
	app.Get("/a/<id>.<_format>", func(id int) account { return account{id} }).Default("_format", "").Formats("html", "json", "xml").Template("a.html")
	app.Get("/list", returns([]account{{1}, {2}})).Formats("xml")
	app.Get("/raw.<_format>", func() *flint.Response { return flint.Text(200, "") }).After(func(r *flint.Request, res *flint.Response) error {
		res.SetBodyString(r.Format())
		return nil
	})
	const xmlHead = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	for accept, want := range map[string]string{
		"Accept: */*": "id 1", browser: "id 1", "Accept: application/json, */*": `{"ID":1}`, "Accept: text/html;q=0, */*": `{"ID":1}`,
		"Accept: text/xml": xmlHead + "<account><ID>1</ID></account>",
	} {
		res := do(app, "GET /a/1", accept)
		res.is(t, 200, want)
		assert.Equal(t, "Accept", res.get("Vary"))
	}
	res := do(app, "GET /a/1.json", browser)
	res.is(t, 200, `{"ID":1}`)
	assert.Empty(t, res.get("Vary"))
	do(app, "GET /a/1", "Accept: image/png").has(t, 406, "application/json")
	do(app, "GET /a/1.csv").has(t, 406)
	do(app, "GET /list").is(t, 200, xmlHead+"<items><account><ID>1</ID></account><account><ID>2</ID></account></items>")
	do(app, "GET /raw.csv").is(t, 200, "csv")
}

func TestLocale(t *testing.T) {
	app := quiet(flint.WithLocales("en", "pt-BR"), flint.WithTemplates(files("p.html", `{{locale}} {{render "/l"}} {{url "page" "n" 2}}`)))
	app.Get("/l", (*flint.Request).Locale)
	app.Get("/<_locale>/page/<n>", func(n int) int { return n }).Template("p.html").Name("page")
	res := do(app, "GET /l", "Accept-Language: de, pt;q=0.5")
	assert.Equal(t, "pt-BR pt-BR Accept-Language", res.text()+" "+res.get("Content-Language")+" "+res.get("Vary"))
	do(app, "GET /pt-br/page/1", "Accept-Language: en").is(t, 200, "pt-BR pt-BR /pt-BR/page/2")
	do(app, "GET /xx/page/1").has(t, 404)
	app.Before(func(r *flint.Request) (*flint.Response, error) { r.SetLocale("fr"); return nil, nil }, flint.Early)
	do(app, "GET /l").is(t, 200, "fr")
}

func TestRedirect(t *testing.T) {
	app := quiet()
	app.Match("/", returns(flint.Redirect("/é\r\nSet-Cookie: a=b")))
	for method, status := range map[string]int{"GET": 302, "POST": 303, "DELETE": 303, "HEAD": 302} {
		res := do(app, method+" /")
		assert.Equal(t, status, res.Code)
		assert.Equal(t, "/%C3%A9%0D%0ASet-Cookie:%20a=b", res.get("Location"))
	}
}

//go:embed go.mod
var embedded embed.FS

func TestFile(t *testing.T) {
	modified := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	app := quiet()
	app.After(stamp)
	app.Get("/f/<name>", func(name string) *flint.Response {
		return flint.File(fstest.MapFS{"a.txt": {Data: []byte("0123456789"), ModTime: modified}, "page": {Data: []byte("<html>")}}, name)
	})
	app.Static("/e", embedded)

	whole := do(app, "GET /f/a.txt")
	whole.is(t, 200, "0123456789")
	assert.Equal(t, "10 yes", whole.get("Content-Length")+" "+whole.get("X-After"))
	assert.Equal(t, whole.Header(), do(app, "HEAD /f/a.txt").Header())
	do(app, "GET /f/a.txt", "Range: bytes=2-4").is(t, 206, "234")
	do(app, "GET /f/a.txt", "Range: bytes=2-4", `If-Range: "old"`).is(t, 200, "0123456789")
	do(app, "GET /f/a.txt", "If-Modified-Since: "+modified.Format(http.TimeFormat)).is(t, 304, "")
	assert.Equal(t, "bytes */10", do(app, "GET /f/a.txt", "Range: bytes=50-").get("Content-Range"))
	assert.Equal(t, "application/octet-stream", do(app, "GET /f/page").get("Content-Type"))
	do(app, "GET /f/..%2Fa.txt").has(t, 404)
	do(app, "GET /f/none").has(t, 404)

	several := do(app, "GET /f/a.txt", "Range: bytes=0-1,8-9")
	_, params, err := mime.ParseMediaType(several.get("Content-Type"))
	require.NoError(t, err)
	parts := multipart.NewReader(several.Body, params["boundary"])
	for _, want := range []string{"01", "89"} {
		part, err := parts.NextPart()
		require.NoError(t, err)
		assert.Equal(t, want, readAll(t, part))
	}

	do(app, "GET /e/go.mod", "If-None-Match: "+do(app, "GET /e/go.mod").get("ETag")).is(t, 304, "")
	do(app, "GET /e/go.mod", "Range: bytes=0-5").is(t, 206, "module")
}

func TestDownloadAndReaders(t *testing.T) {
	for name, want := range map[string]string{`a.sh";x=.txt`: `a.sh";x=.txt`, "résumé.pdf": "résumé.pdf", "a\r\nb/c": "a__b_c"} {
		app, content := quiet(), &closer{Reader: strings.NewReader("data")}
		app.Get("/", returns(flint.Download(name, content)))
		res := do(app, "GET /")
		res.is(t, 200, "data")
		_, params, err := mime.ParseMediaType(res.get("Content-Disposition"))
		require.NoError(t, err)
		assert.Equal(t, map[string]string{"filename": want}, params)
		assert.EqualValues(t, 1, content.closed.Load())
	}
	for _, request := range []string{"GET /", "HEAD /", "GET /?fail=1"} {
		app, content := quiet(), &closer{Reader: strings.NewReader("data")}
		app.Get("/", returns(content)).After(func(r *flint.Request, _ *flint.Response) error {
			if r.Query("fail") != "" {
				return errors.New("failed")
			}
			return nil
		})
		do(app, request)
		assert.EqualValues(t, 1, content.closed.Load(), request)
	}
}

func TestCache(t *testing.T) {
	app := quiet()
	public := app.Group("").Cache(flint.Cache{MaxAge: time.Minute, SharedMaxAge: time.Hour, ETag: true, Vary: []string{"X-Tenant"}})
	public.Match("/", says("page"))
	public.Get("/error", echo).Before(deny)
	public.Get("/login", echo).Before(func(*flint.Request) (*flint.Response, error) { return flint.Redirect("/"), nil })
	public.Get("/never", echo).Cache(flint.Cache{NoStore: true})
	app.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/") })
	app.After(func(r *flint.Request, res *flint.Response) error {
		if r.Query("cookie") != "" {
			res.SetCookie(&http.Cookie{Name: "a", Value: "b"})
		}
		return nil
	}, flint.Late)
	for request, want := range map[string]string{
		"GET /": "public, max-age=60, s-maxage=3600", "POST /": "", "GET /error": "no-store", "GET /never": "no-store",
		"GET /login": "no-store", "GET /?cookie=1": "private, max-age=60", "GET /forward?cookie=1": "private, max-age=60",
	} {
		assert.Equal(t, want, do(app, request).get("Cache-Control"), request)
	}
	tag := do(app, "GET /").get("ETag")
	res := do(app, "GET /", `If-None-Match: "other", W/`+tag)
	res.is(t, 304, "")
	assert.Equal(t, tag+" X-Tenant", res.get("ETag")+" "+res.get("Vary"))
	do(app, "GET /", `If-None-Match: "other"`).is(t, 200, "page")
}

func TestARelayedAnswerIsPublicOnlyIfItIsMeantForAll(t *testing.T) {
	public := flint.Cache{Public: true, MaxAge: time.Hour}
	guard := func(*flint.Request) (*flint.Response, error) { return flint.Redirect("/login"), nil }
	setCookie := func(_ *flint.Request, res *flint.Response) error {
		res.SetCookie(&http.Cookie{Name: "id", Value: "1"})
		return nil
	}
	app, child := quiet(), quiet()
	app.Static("/pages", fstest.MapFS{"oops.txt": {Data: []byte("sorry")}}).Cache(public)
	app.Error(func(r *flint.Request, _ error) (*flint.Response, error) { return app.Forward(r, "/pages/oops.txt") })
	app.Get("/broken", func() error { return io.ErrUnexpectedEOF })
	app.Get("/sub", func(r *flint.Request) (*flint.Response, error) {
		sub, _ := r.Sub("/pages/oops.txt")
		return app.Kernel().Handle(sub)
	}).After(setCookie)
	app.Get("/guarded", says("secret")).Before(guard)
	app.Get("/alias", forwarding(app, "/guarded")).Cache(public)
	child.Get("/guarded", says("secret")).Before(guard)
	child.Get("/open", says("open"))
	app.Get("/relay", forwarding(app, "/m/own")).After(setCookie)
	child.Get("/own", says("own")).Cache(public)
	app.Mount("/m", child).Cache(public)
	for path, want := range map[string]string{
		"/sub": "private, max-age=3600", "/broken": "no-store", "/alias": "no-store", "/m/guarded": "no-store",
		"/m/open": "public, max-age=3600", "/guarded": "", "/relay": "private, max-age=3600",
	} {
		assert.Equal(t, want, do(app, "GET "+path).get("Cache-Control"), path)
	}
	do(app, "GET /broken", "If-None-Match: *").is(t, 500, "sorry")
	do(app, "GET /broken", "Range: bytes=0-1").is(t, 500, "sorry")
}
