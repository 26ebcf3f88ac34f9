package session_test

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/session"
	"github.com/flint/flint/provider/session/storetest"
)

const secret = "0123456789abcdef0123456789abcdef"

// newApp returns an App whose /get/<key> shows a value with its type.
func newApp(c session.Config, opts ...flint.Option) *flint.App {
	if c.Store == nil && c.Secret == nil {
		c.Secret = []byte(secret)
	}
	app := flint.New(opts...)
	app.Register(session.New(c))
	app.Get("/get/<key>", func(key string, s *session.Session) string { return fmt.Sprintf("%T %[1]v", s.Get(key)) })
	app.Get("/set/<key>", func(key string, s *session.Session) { s.Set(key, 1) })
	return app
}

func cookieOf(t *testing.T, res *flinttest.Response) flinttest.Option {
	t.Helper()
	cookies := res.HTTP().Cookies()
	require.Len(t, cookies, 1)
	return flinttest.Cookie(cookies[0].Name, cookies[0].Value)
}

func TestStores(t *testing.T) {
	for name, c := range map[string]struct {
		config  session.Config
		revokes bool
	}{
		"default":        {session.Config{Secret: []byte(secret)}, false},
		"gorilla cookie": {session.Config{Store: sessions.NewCookieStore([]byte(secret), []byte(secret))}, false},
		"gorilla files":  {session.Config{Store: sessions.NewFilesystemStore(t.TempDir(), []byte(secret))}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			storetest.Run(t, c.config, c.revokes)
		})
	}
}

func TestWrongConfigIsABootError(t *testing.T) {
	good := []byte(secret)
	for want, c := range map[string]session.Config{
		"Config.Secret is too short, at 31 bytes": {Secret: good[1:]},
		"Config.OldSecrets[1] is too short":       {Secret: good, OldSecrets: [][]byte{good, nil}},
		"OldSecrets is set but Secret is empty":   {Secret: []byte{}, OldSecrets: [][]byte{good}},
		"Store would not use Secret":              {Secret: good, Store: sessions.NewCookieStore(good)},
		"MaxAge is 3.6µs":                         {MaxAge: 3600},
		"invalid Cookie.Name":                     {Name: "my session"},
		"invalid Cookie.Domain":                   {Domain: "https://example.com"},
		"begin it with a slash":                   {Path: "shop"},
		"browsers drop a cookie named __Host-id":  {Name: "__Host-id", Path: "/shop"},
	} {
		err := newApp(c).Boot()
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "/get/", "the controllers are not at fault")
	}
	app := newApp(session.Config{})
	app.Register(session.New(session.Config{}))
	assert.ErrorContains(t, app.Boot(), "register the provider once")
}

func TestNoSecretMeansARandomOneAndAWarning(t *testing.T) {
	var log bytes.Buffer
	none := session.Config{Secret: []byte{}}
	c := flinttest.New(t, newApp(none, flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil)))))
	assert.Regexp(t, "WARN.*no secret", log.String())
	cookie := cookieOf(t, c.Get("/set/n"))
	c.Get("/get/n").Body("int 1")
	flinttest.New(t, newApp(none)).Get("/get/n", cookie).Body("<nil> <nil>")
}

func TestSecretsRotate(t *testing.T) {
	next := []byte(strings.ToUpper(secret))
	old := cookieOf(t, flinttest.New(t, newApp(session.Config{})).Get("/set/n"))
	resealed := cookieOf(t, flinttest.New(t, newApp(session.Config{Secret: next, OldSecrets: [][]byte{[]byte(secret)}})).Get("/set/m", old))

	c := flinttest.New(t, newApp(session.Config{Secret: next}))
	c.Get("/get/n", resealed).Body("int 1")
	c.Get("/get/n", old).Body("<nil> <nil>")
}

func TestCookieIsBoundToEveryByteAndToItsName(t *testing.T) {
	value := flinttest.New(t, newApp(session.Config{})).Get("/set/n").HTTP().Cookies()[0].Value
	c := flinttest.New(t, newApp(session.Config{}))
	for i := range value {
		other := "A"
		if value[i] == 'A' {
			other = "B"
		}
		c.Get("/get/n", flinttest.Cookie("session", value[:i]+other+value[i+1:])).Body("<nil> <nil>")
	}
	c.Get("/get/n", flinttest.Header("Cookie", "session=another-apps; session="+value)).Body("int 1")
	flinttest.New(t, newApp(session.Config{Name: "other"})).Get("/get/n", flinttest.Cookie("other", value)).Body("<nil> <nil>")
}

func TestSecureFollowsATrustedProxyOnly(t *testing.T) {
	c := flinttest.New(t, newApp(session.Config{}, flint.WithTrustedProxies("10.0.0.0/8")), flinttest.Header("X-Forwarded-Proto", "https"))
	assert.False(t, c.Get("/set/a").HTTP().Cookies()[0].Secure)
	assert.True(t, c.Get("/set/b", flinttest.ClientIP("10.0.0.1")).HTTP().Cookies()[0].Secure)
}

type (
	cart struct {
		Items []string
		Count *int
		Next  *cart
		note  string
	}
	stranger struct{ N int }
)

func init() { gob.RegisterName("shop.Cart", cart{}) }

func TestValuesComeBackAsTheyWereSet(t *testing.T) {
	for _, v := range []any{cart{Items: []string{"tea"}}, float32(0), uint64(math.MaxUint64), math.NaN(), map[string]int{"a": 1}, []any{nil, 1}, 'x'} {
		app := newApp(session.Config{})
		app.Get("/", func(s *session.Session) { s.Set("v", v) })
		c := flinttest.New(t, app)
		c.Get("/").Status(204)
		c.Get("/get/v").Body(fmt.Sprintf("%T %[1]v", v))
	}
}

func TestSettingAnEqualMapSavesNothing(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) { s.Set("v", map[string]int{"a": 1, "b": 2, "c": 3, "d": 4}) })
	c := flinttest.New(t, app)
	cookieOf(t, c.Get("/"))
	for range 30 {
		c.Get("/").Header("Set-Cookie", "")
	}
}

func TestValuesAreCopies(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) {
		list := []int{1}
		s.Set("v", list)
		list[0] = 2
		s.Get("v").([]int)[0] = 3
		_, ok := session.Value[string](s, "v")
		assert.False(t, ok)
		s.Set("nil", 1)
		s.Set("nil", nil)
		assert.Equal(t, []string{"v"}, s.Keys())
		assert.Equal(t, "session", fmt.Sprintf("%+v", s))
	})
	c := flinttest.New(t, app)
	c.Get("/").Status(204)
	c.Get("/get/v").Body("[]int [1]")
}

func TestWhatCannotBeStoredIsA500(t *testing.T) {
	loop := &cart{}
	loop.Next = loop
	for want, v := range map[string]any{
		"gob.Register at start-up":             stranger{1},
		`Set("v", chan int)`:                   make(chan int),
		`Set("v", func())`:                     func() {},
		"nil pointer":                          (*cart)(nil),
		"v.note would be lost":                 cart{note: "x"},
		"v.Count would come back as nil":       cart{Count: new(0)},
		"come back as a session_test.cart":     &cart{},
		"it holds itself":                      *loop,
		`the largest part is the value of "v"`: strings.Repeat("x", 3100),
	} {
		app := newApp(session.Config{})
		app.Get("/", func(s *session.Session) *flint.Response {
			s.Delete("n")
			s.Set("v", v)
			return flint.Redirect("/done")
		})
		c := flinttest.New(t, app)
		c.Get("/set/n")
		res := c.Get("/").Status(500).Contains("session").Header("Set-Cookie", "").Header("Location", "")
		assert.ErrorContains(t, res.Err(), want)
		c.Get("/get/n").Body("int 1")
	}
}

func TestTooLargeForAGorillaStoreIsA500(t *testing.T) {
	app := newApp(session.Config{Store: sessions.NewCookieStore([]byte(secret))})
	app.Get("/", func(s *session.Session) { s.Set("v", strings.Repeat("x", 5000)) })
	assert.ErrorContains(t, flinttest.New(t, app).Get("/").Status(500).Err(), "too long")
}

func TestCookieHoldsWhatTheManualSays(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) { s.Set("v", strings.Repeat("<", 2800)) })
	flinttest.New(t, app).Get("https://localhost/").Status(204)
}

func TestSavedOnEveryKindOfAnswer(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		result func() any
	}{
		"error":    {418, func() any { return flint.Abort(418, "") }},
		"panic":    {500, func() any { panic("boom") }},
		"redirect": {302, func() any { return flint.Redirect("/") }},
		"handler":  {404, func() any { return http.NotFoundHandler() }},
		"stream that fails at once": {500, func() any {
			return flint.Stream("text/plain", func(io.Writer) error { return errors.New("boom") })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			app := newApp(session.Config{})
			app.Get("/", func(s *session.Session) any { s.Set("n", 1); return c.result() })
			client := flinttest.New(t, app)
			cookieOf(t, client.Get("/").Status(c.status))
			client.Get("/get/n").Body("int 1")
		})
	}
}

func TestHooksAndSubRequestsShareTheSession(t *testing.T) {
	count := func(r *flint.Request) error {
		s, err := flint.Value[*session.Session](r)
		n, _ := session.Value[int](s, "n")
		s.Set("n", n+1)
		return err
	}
	app := newApp(session.Config{})
	app.Get("/inner", count)
	app.Get("/", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/inner") }).
		Before(func(r *flint.Request) (*flint.Response, error) { return nil, count(r) }).
		After(func(r *flint.Request, _ *flint.Response) error { return count(r) })
	c := flinttest.New(t, app)
	cookieOf(t, c.Get("/"))
	c.Get("/get/n").Body("int 3")
}

func TestGoroutinesShareTheSession(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) int {
		var wg sync.WaitGroup
		for n := range 20 {
			wg.Go(func() { s.Set(fmt.Sprint(n), n); s.AddFlash("", ""); s.Flashes() })
		}
		wg.Wait()
		return len(s.Keys())
	})
	flinttest.New(t, app).Get("/").JSON(20)
}

func TestFailedSaveSpoilsAnErrorHandlersRedirect(t *testing.T) {
	app := newApp(session.Config{})
	app.Error(func(r *flint.Request, _ error) (*flint.Response, error) {
		s, err := flint.Value[*session.Session](r)
		s.AddFlash("error", strings.Repeat("x", 5000))
		return flint.Redirect("/"), err
	})
	res := flinttest.New(t, app).Get("/nowhere").Status(500).Header("Location", "").Contains("too large for a cookie")
	assert.ErrorContains(t, res.Err(), "the flash messages")
}

func TestLateChangeIsLogged(t *testing.T) {
	var log bytes.Buffer
	app := newApp(session.Config{}, flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	app.Get("/", func(s *session.Session) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			s.Set("early", 1)
			fmt.Fprint(w, "begun")
			s.Set("late", 1)
		}
	})
	c := flinttest.New(t, app)
	c.Get("/").Body("begun")
	assert.Regexp(t, `ERROR.*after the response had begun.*Set late`, log.String())
	c.Get("/get/early").Body("int 1")
}

func TestChangeInAFinishHookIsLogged(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/", func() {})
	app.Finish(func(r *flint.Request, _ *flint.Response) {
		s, _ := flint.Value[*session.Session](r)
		s.Set("late", 1)
	})
	var logged []string
	app.On(flint.OnLog.Do(func(_ context.Context, record slog.Record) error {
		logged = append(logged, record.Message)
		return nil
	}))
	flinttest.New(t, app).Get("/").Status(204)
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Contains(t, strings.Join(logged, "\n"), "is lost")
}

func TestResponseThatUsedTheSessionIsPrivate(t *testing.T) {
	app := newApp(session.Config{}, flint.WithTemplates(fstest.MapFS{
		"flash.html": {Data: []byte(`{{range (global "session").Flashes}}{{.Message}}{{end}}`)},
		"embed.html": {Data: []byte(`{{render "/get/n"}}`)},
		"other.html": {Data: []byte(`{{global "other"}}`)},
	}))
	g := app.Group("").Cache(flint.Cache{MaxAge: time.Minute, SharedMaxAge: time.Hour, ETag: true})
	g.Get("/read", func(s *session.Session) []string { return s.Keys() })
	g.Get("/unread", func(*session.Session) string { return "" })
	g.Get("/stream", func(s *session.Session) *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error { _, err := fmt.Fprint(w, s.Get("n")); return err })
	})
	g.Get("/page/<name>", func(name string) *flint.Response { return flint.Render(200, name+".html", nil) })

	c := flinttest.New(t, app)
	for _, path := range []string{"/read", "/stream", "/page/flash", "/page/embed"} {
		c.Get(path).Status(200).Header("Cache-Control", "private, max-age=60").Header("Vary", "Cookie")
	}
	c.Get("/read", flinttest.Header("If-None-Match", "*")).Status(304).Header("Cache-Control", "private, max-age=60").Header("Vary", "Cookie")
	c.Get("/get/n").Header("Cache-Control", "private")
	for _, path := range []string{"/unread", "/page/other"} {
		c.Get(path).Header("Cache-Control", "public, max-age=60, s-maxage=3600").Header("Vary", "")
	}
}

func TestStoreThatIsDownIsA503(t *testing.T) {
	dir := t.TempDir()
	app := newApp(session.Config{Store: sessions.NewFilesystemStore(dir, []byte(secret))},
		flint.WithTemplates(fstest.MapFS{"page.html": {Data: []byte(`{{(global "session").Get "n"}}`)}}))
	app.Get("/act", func(*session.Session) { t.Error("the controller ran without its session") })
	app.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) })
	app.Get("/open", func() string { return "open" })
	c := flinttest.New(t, app)
	c.Get("/set/n")

	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	require.Len(t, files, 1)
	require.NoError(t, errors.Join(os.Rename(files[0], files[0]+".away"), os.Mkdir(files[0], 0o700)))
	for _, path := range []string{"/act", "/page"} {
		c.Get(path).Status(503).Header("Retry-After", "1").Header("Set-Cookie", "").NotContains("session_")
	}
	c.Get("/open").Status(200)

	require.NoError(t, errors.Join(os.Remove(files[0]), os.Rename(files[0]+".away", files[0])))
	c.Get("/page").Body("1")
}

func TestCookieSurvivesALaterListenerThatFails(t *testing.T) {
	app := newApp(session.Config{})
	app.On(kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
		if e.Err() == nil {
			return errors.New("boom")
		}
		return nil
	}).Priority(session.Priority - 1))
	cookieOf(t, flinttest.New(t, app).Get("/set/n").Status(500))
}
