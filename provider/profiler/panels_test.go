package profiler_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
	"github.com/flint/flint/provider/session"
)

// pageOf returns the page of a response's profile.
func (f fixture) pageOf(w *httptest.ResponseRecorder) string {
	f.t.Helper()
	page := f.get("/_profiler/" + f.profile(w).Token)
	require.Equal(f.t, 200, page.Code)
	return page.Body.String()
}

func TestSessionIsShownButNotTouched(t *testing.T) {
	f := newFixture(t, profiler.Config{}, flint.WithTemplates(fstest.MapFS{"a.html": {Data: []byte(`{{global "app"}}`)}}))
	f.App.Register(session.New(session.Config{}))
	f.On(flint.OnGlobals.Do(func(_ context.Context, g flint.Globals) (flint.Globals, error) {
		g.Values["app"] = "shop"
		return g, nil
	}))
	f.Get("/first", func(s *session.Session) {
		s.Set("kept", "keepme")
		s.Set("gone", true)
		s.Set("visits", 1)
		s.Set("reset_token", "Zq9")
		s.Set("user", map[string]string{"password": "Zq9"})
		s.AddFlash("notice", "Saved.")
	})
	f.Get("/second", func(s *session.Session) {
		s.Delete("gone")
		s.Set("visits", 2)
		s.Flashes()
		s.AddFlash("error", "No.")
	})
	f.Get("/loaded", func(*session.Session) {})
	f.Get("/unused", func() *flint.Response { return flint.Render(200, "a.html", nil) })
	w := f.get("/first")
	f.assertRedacted(w, "the session")
	cookie, _, _ := strings.Cut(w.Header().Get("Set-Cookie"), ";")

	w = f.get("/second", "Cookie", cookie)
	assert.Equal(t, `[{gone bool true removed} {kept string "keepme" } {reset_token string "[redacted]" } `+
		`{user map[string]string {"password":"[redacted]"} } {visits int 2 changed} `+
		`{notice flash "Saved." removed} {error flash "No." added}]`, fmt.Sprint(f.profile(w).Session))
	assert.Contains(t, f.pageOf(w), `data-panel="session"`)

	for path, entries := range map[string]int{"/loaded": 6, "/unused": 0, "/page": 0} {
		w = f.get(path, "Cookie", cookie)
		assert.Len(t, f.profile(w).Session, entries, path)
		assert.Less(t, w.Code, 300)
		assert.Empty(t, w.Header().Get("Set-Cookie")+w.Header().Get("Cache-Control"), path)
	}
}

func TestTheProfilerLinksNoSessionLibrary(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	require.NoError(t, err)
	assert.Contains(t, string(out), "httprouter")
	assert.NotContains(t, string(out), "gorilla")
}

func TestACollectorWinsOverABuiltInPanel(t *testing.T) {
	own := func(*flint.Request, *flint.Response) (any, string) { return "keepme", "own" }
	f := newFixture(t, profiler.Config{Collectors: []profiler.Collector{{Name: "SQL", Collect: own}, {Name: "Session", Collect: own}}})
	f.App.Register(session.New(session.Config{}))
	f.Get("/run", func(ctx context.Context, s *session.Session) {
		s.Set("a", 1)
		profiler.RecordSQL(ctx, "SELECT 1")(nil)
	})
	p := f.profile(f.get("/run"))
	assert.Len(t, p.SQL, 1)
	assert.Empty(t, p.Session)
	for _, path := range []string{"", "/toolbar"} {
		body := f.get("/_profiler/" + p.Token + path).Body.String()
		assert.Contains(t, body, "#collector-1")
		assert.NotContains(t, body, "#sql")
		assert.NotContains(t, body, "#session")
	}
}

func TestAPageLinksToTheRequestThatRedirected(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Post("/forms/save", func(r *flint.Request) *flint.Response { return flint.Redirect(r.Query("to")) })
	post := func(to string) string { return f.profile(f.do(request("POST", "/forms/save?to="+to, ""))).Token }
	from := func(target string, header ...string) string {
		return f.profile(f.get(target, header...)).RedirectedFrom
	}

	for _, to := range []string{"/page", "../page%23top", "http://localhost/page"} {
		token := post(to)
		assert.Empty(t, from("/page?other"))
		assert.Empty(t, from("/page", "User-Agent", "another client"))
		assert.Equal(t, token, from("/page"), to)
		assert.Empty(t, from("/page"), "a reload")
	}
	post("http://other.test/page")
	assert.Empty(t, from("/page"))

	token := post("/page")
	assert.Contains(t, f.pageOf(f.get("/page")), `href="/_profiler/`+token+`">POST /forms/save`)
}

func TestAFormShowsItsFaults(t *testing.T) {
	type signUp struct {
		Name     string `form:"name"`
		Age      int    `form:"age"`
		Password string `form:"password"`
	}
	f := newFixture(t, profiler.Config{})
	f.Post("/join", func(form flint.Form[signUp]) *flint.Response { return flint.Text(form.Status(), "") })
	post := func(age string) *httptest.ResponseRecorder {
		body := "name=keepme&password=Zq9&age=" + age
		return f.do(request("POST", "/join", body, "Content-Type", "application/x-www-form-urlencoded"))
	}
	w := post("old")
	f.assertRedacted(w, "a refused form")
	require.Len(t, f.profile(w).Faults, 1)
	assert.Equal(t, "age", f.profile(w).Faults[0].Name)
	w = post("30")
	f.assertRedacted(w, "a valid form")
	assert.Len(t, f.profile(w).Inputs, 1)
}

func TestPlacesOpenTheEditor(t *testing.T) {
	dir, err := os.Getwd()
	require.NoError(t, err)
	f := newFixture(t, profiler.Config{Editor: "goland://open?file={file}&line={line}"})
	assert.Regexp(t, `href="goland://open\?file=[^"]*/`+filepath.Base(dir)+`/helpers_test\.go&amp;line=\d+"`, f.pageOf(f.get("/page")))

	_, err = f.Import([]byte(`{"format":"flint-profile","version":1,"profile":{"token":"aaaaaaaaaaaaa","logs":[{"source":"/a b&c.go:7"}]}}`))
	require.NoError(t, err)
	assert.Contains(t, f.get("/_profiler/aaaaaaaaaaaaa").Body.String(), `"goland://open?file=/a%20b%26c.go&amp;line=7"`)
	assert.ErrorContains(t, newFixture(t, profiler.Config{Editor: "vim"}).Boot(), `Config.Editor "vim"`)
}

func TestErrorsShowTheirLines(t *testing.T) {
	staff := func(*flint.Request) bool { return true }
	f := newFixture(t, profiler.Config{Allow: staff}, flint.WithTemplates(fstest.MapFS{".env": {Data: []byte("Zq9")}}))
	f.Get("/panic", func() { panic("oops") })                  // the first mark
	f.Get("/fail", func() error { return errors.New("oops") }) // the second mark
	assert.Regexp(t, `class="current">.*the first mark`, f.pageOf(f.get("/panic")))
	assert.Regexp(t, `class="current">.*the second mark`, f.pageOf(f.get("/fail")))
	remote := f.get("/_profiler/"+f.profile(f.get("/panic")).Token, "X-Forwarded-For", "192.0.2.1")
	assert.Equal(t, 200, remote.Code)
	assert.NotContains(t, remote.Body.String(), "the first mark", "without debug, the code stays on this machine")

	outside := filepath.Join(t.TempDir(), "other.go")
	require.NoError(t, os.WriteFile(outside, []byte("Zq9"), 0o600))
	p := &profiler.Profile{Token: "aaaaaaaaaaaaa", Errors: []profiler.Failure{{Message: "template: .env:1: oops"}, {Stack: []profiler.Frame{
		{Source: outside + ":1"}, {Source: strings.Repeat("../", 20) + outside + ":1"}, {Source: "../../go.mod:1"},
	}}}}
	data, err := f.Export(p)
	require.NoError(t, err)
	_, err = f.Import(data)
	require.NoError(t, err)
	assert.NotContains(t, f.get("/_profiler/"+p.Token).Body.String(), `class="excerpt"`)
}

func TestPagesOutliveABrokenPartial(t *testing.T) {
	files := fstest.MapFS{"partials/a.html": {Data: []byte("fine")}}
	f := newFixture(t, profiler.Config{InterceptRedirects: true}, flint.WithDebug(true), flint.WithTemplates(files))
	f.Get("/go", func() *flint.Response { return flint.Redirect("/page") })
	token := f.profile(f.get("/page")).Token
	files["partials/a.html"] = &fstest.MapFile{Data: []byte("{{if}}")}
	for path, status := range map[string]int{
		"/_profiler": 200, "/_profiler/routes": 200, "/_profiler/" + token: 200, "/_profiler/aaaaaaaaaaaaa": 404, "/go": 200,
	} {
		w := f.get(path, "Accept", "text/html")
		assert.Equal(t, status, w.Code, path)
		assert.Contains(t, w.Body.String(), "does without them: template: partials/a.html:1", path)
	}
	assert.Contains(t, f.get("/_profiler/"+token+"/toolbar").Body.String(), "Debug toolbar")
}

func TestThePagesStayOutOfTheLog(t *testing.T) {
	for _, option := range []flint.Option{flint.WithDebug(true), flint.WithRequestLog()} {
		var log strings.Builder
		f := newFixture(t, profiler.Config{}, option, flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		token := f.profile(f.get("/page")).Token
		for _, path := range []string{"", "/assets/toolbar.js", "/" + token, "/" + token + "/toolbar"} {
			require.Equal(t, 200, f.get("/_profiler"+path).Code)
		}
		assert.Contains(t, log.String(), "path=/page")
		assert.NotContains(t, log.String(), "/_profiler")
	}
}

func TestBehindAProxyOnThisMachine(t *testing.T) {
	const xff = "X-Forwarded-For"
	for _, trusted := range [][]flint.Option{nil, {flint.WithTrustedProxies("127.0.0.1")}} {
		f := newFixture(t, profiler.Config{}, append(trusted, flint.WithDebug(true))...)
		check := func(local bool, r *http.Request) {
			page := r.Clone(t.Context())
			page.URL.Path = "/page"
			assert.Equal(t, local, f.do(r).Code == 200, r.Header)
			assert.Equal(t, local, strings.Contains(f.do(page).Body.String(), "toolbar.js"), r.Header)
		}
		for _, header := range [][]string{
			{xff, "127.0.0.1"}, {xff, "::1, 127.0.0.1"},
			{xff, "[::1]:5000", "Via", "HTTP/1.1 localhost:8090", "Origin", "http://localhost:8090"},
		} {
			check(true, request("GET", "/_profiler", "", header...))
		}
		for _, header := range [][]string{
			{xff, "192.0.2.1:5000", "Via", "HTTP/1.1 localhost:8090"},
			{xff, "127.0.0.1, 192.0.2.1"}, {xff, "192.0.2.1, 127.0.0.1"}, {xff, "127.0.0.1", xff, "192.0.2.1"},
			{xff, ""}, {xff, "unknown"}, {xff, "localhost"}, {"Via", "1.1 localhost"},
			{xff, "127.0.0.1", "Via", "1.1 varnish"}, {xff, "127.0.0.1", "X-Real-IP", "192.0.2.1"},
			{xff, "127.0.0.1", "Origin", "https://other.test"}, {xff, "127.0.0.1", "Origin", "null"},
		} {
			check(false, request("GET", "/_profiler", "", header...))
		}
		stranger := request("GET", "/_profiler", "", xff, "127.0.0.1")
		stranger.RemoteAddr = "192.0.2.1:5000"
		check(false, stranger)
	}
}
