package flinttest_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

func serving(pattern string, fn any) *flint.App {
	app := flint.New()
	app.Match(pattern, fn)
	return app
}

func TestWhereARequestComesFrom(t *testing.T) {
	app := serving("/<path...>", func(r *flint.Request) string {
		return fmt.Sprint(r.Method, " ", r.Scheme(), "://", r.Host, r.RequestURI, " ", r.ClientIP())
	})
	c := flinttest.New(t, app)
	c.Get("/a%2Fb?x=1").Body("GET http://localhost/a%2Fb?x=1 127.0.0.1")
	c.Put("https://shop.test:8443/a", flinttest.ClientIP("2001:db8::1")).Body("PUT https://shop.test:8443/a 2001:db8::1")
	c.Patch("/a", flinttest.Header("host", "other.test")).Body("PATCH http://other.test/a 127.0.0.1")
	c.Do("HEAD", "/a").Status(200).Body("")
	flinttest.New(t, app, flinttest.BaseURL("https://shop.test/v1/"), flinttest.ClientIP("192.0.2.1")).
		Delete("/a").Body("DELETE https://shop.test/v1/a 192.0.2.1")
}

func TestARequestsOptionsWinOverTheClients(t *testing.T) {
	app := serving("/", func(r *flint.Request) string {
		user, password, _ := r.BasicAuth()
		return fmt.Sprint(r.Header["X-Tag"], r.Header["Cookie"], user, password)
	})
	c := flinttest.New(t, app, flinttest.Header("x-tag", "a", "b"), flinttest.Cookie("k", "1"))
	c.Get("/").Body("[a b] [k=1]")
	c.Get("/", flinttest.Header("X-Tag", "c"), flinttest.Cookie("k", "2"), flinttest.BasicAuth("u", "p")).Body("[c] [k=2]up")
	c.Get("/", flinttest.Header("X-Tag")).Body("[] [k=1]")

	res, err := c.HTTPClient().Get("http://remote.test/")
	require.NoError(t, err)
	defer res.Body.Close()
	assert.NoError(t, iotest.TestReader(res.Body, []byte("[a b] [k=1]")))
}

func TestBodies(t *testing.T) {
	type input struct {
		Name  string                  `form:"name" json:"name"`
		Files []*multipart.FileHeader `form:"file"`
	}
	c := flinttest.New(t, serving("/", func(in input) (string, error) {
		for _, f := range in.Files {
			in.Name += fmt.Sprintf(" %s %s %d", f.Filename, f.Header.Get("Content-Type"), f.Size)
		}
		return in.Name, nil
	}))
	name := flinttest.Form(url.Values{"name": {"a&b"}})
	c.Post("/", flinttest.JSON(map[string]string{"name": "a"})).Body("a")
	c.Post("/", flinttest.JSON(`{"name":`)).Status(400)
	c.Post("/", name).Body("a&b")
	c.Post("/", name, flinttest.File("file", `"é".png`, []byte("123")), flinttest.File("file", "big", make([]byte, 2<<20))).
		Body(`a&b "é".png image/png 3 big application/octet-stream 2097152`)
	c.Post("/", flinttest.Body("text/csv", "a")).Status(415)
	c.Post("/", flinttest.JSON("{}"), flinttest.Header("Content-Type", "text/csv")).Status(415)
	c.Post("/", flinttest.JSON(strings.Repeat(" ", 11<<20))).Status(413)
}

func TestCookiesAndRedirects(t *testing.T) {
	app := flint.New()
	app.Post("/login", func() *flint.Response {
		res := flint.Redirect("/me")
		res.SetCookie(&http.Cookie{Name: "user", Value: "ada"})
		return res
	})
	app.Get("/me", func(r *flint.Request) string { return r.Header.Get("Cookie") })
	app.Post("/echo", func(in []int) []int { return in })

	c := flinttest.New(t, app)
	c.Post("/login").Status(303).Header("Location", "/me")
	c.Get("/me").Body("user=ada")
	c.Get("http://other.test/me").Body("")

	other := flinttest.New(t, app)
	other.Get("/me").Body("")
	res := other.Post("/login", flinttest.FollowRedirects()).Status(200).Body("user=ada")
	assert.Equal(t, "/me", res.HTTP().Request.URL.Path)
	other.Post("/echo/", flinttest.JSON("[1]"), flinttest.FollowRedirects()).JSON("[1]")
}

func TestFinishHooksHaveRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var finished atomic.Int32
		child := serving("/text", func() string { return "text" })
		child.Get("/none", func() {})
		child.Finish(func(*flint.Request, *flint.Response) {
			time.Sleep(time.Second)
			finished.Add(1)
		})
		app := flint.New()
		app.Mount("/child", child)
		c := flinttest.New(t, app)

		c.Get("/child/text")
		assert.EqualValues(t, 1, finished.Load())
		c.Get("/child/none").Status(204)
		assert.EqualValues(t, 2, finished.Load())
		c.Do("HEAD", "/child/text")
		assert.EqualValues(t, 3, finished.Load())
		res, err := c.HTTPClient().Get("http://localhost/child/text")
		require.NoError(t, err)
		require.NoError(t, res.Body.Close())
		assert.EqualValues(t, 4, finished.Load())
	})
}

func TestAStreamIsReadBitByBitAndEndsWithTheTest(t *testing.T) {
	next, ended := make(chan int), false
	app := serving("/", func(ctx context.Context) iter.Seq[int] {
		return func(yield func(int) bool) {
			for n := 0; yield(n); {
				select {
				case n = <-next:
				case <-ctx.Done():
					ended = true
					return
				}
			}
		}
	})
	var client *http.Client
	t.Run("reader", func(t *testing.T) {
		client = flinttest.New(t, app, flinttest.Header("Accept", "application/x-ndjson")).HTTPClient()
		res, err := client.Get("http://localhost/")
		require.NoError(t, err)
		lines := bufio.NewScanner(res.Body)
		require.True(t, lines.Scan())
		next <- 7
		require.True(t, lines.Scan())
		assert.Equal(t, "7", lines.Text())
	})
	assert.True(t, ended)
	_, err := client.Get("http://localhost/")
	assert.ErrorContains(t, err, "has ended")
}

func TestAnAbortedStreamIsAReadError(t *testing.T) {
	app := serving("/", func() *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error {
			_, _ = io.WriteString(w, "half")
			return errors.New("the disk is gone")
		})
	})
	res, err := flinttest.New(t, app).HTTPClient().Get("http://localhost/")
	require.NoError(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	assert.Equal(t, "half", string(body))
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)

	failed := run(func(t *fakeT) { flinttest.New(t, app).Get("/") })
	require.True(t, failed.fatal)
	assert.Regexp(t, `(?s)no whole answer.*< half.*server error: .*the disk is gone`, failed.failures[0])
}

func TestAStandInGetsTheEndOfAContextButNotItsValues(t *testing.T) {
	type key struct{}
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "secret"))
	seen := make(chan any, 1)
	app := serving("/", func(ctx context.Context) {
		cancel()
		<-ctx.Done()
		seen <- ctx.Value(key{})
	})
	req, err := http.NewRequestWithContext(ctx, "GET", "https://remote.test/", nil)
	require.NoError(t, err)
	_, err = flinttest.New(t, app).HTTPClient().Do(req)
	assert.ErrorIs(t, err, context.Canceled)
	assert.Nil(t, <-seen)
}

func TestAFailingRequestBodyIsTheCallersError(t *testing.T) {
	broken := errors.New("broken")
	c := flinttest.New(t, serving("/", func([]int) {}))
	_, err := c.HTTPClient().Post("http://localhost/", "application/json", iotest.ErrReader(broken))
	assert.ErrorContains(t, err, "broken")
}

func TestUpgradesAndEarlyHints(t *testing.T) {
	app := serving("/echo", func(w http.ResponseWriter, _ *http.Request) {
		conn, rw, err := http.NewResponseController(w).Hijack()
		if assert.NoError(t, err) {
			defer conn.Close()
			_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n")
			_, _ = io.Copy(conn, rw)
		}
	})
	app.Get("/hints", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.WriteHeader(http.StatusAccepted)
	})
	c := flinttest.New(t, app)
	c.Get("/hints").Status(202)

	res, err := c.HTTPClient().Get("http://localhost/echo")
	require.NoError(t, err)
	defer res.Body.Close()
	_, err = io.WriteString(res.Body.(io.Writer), "ping\n")
	require.NoError(t, err)
	line, err := bufio.NewReader(res.Body).ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "ping\n", line)
}

func TestEachTestGetsItsOwnLog(t *testing.T) {
	child := serving("/<who>", func(ctx context.Context, who string, app *flint.App) { app.Logger().DebugContext(ctx, "hello "+who) })
	app := flint.New()
	app.Mount("/child", child)
	var inner *fakeT
	outer := run(func(t *fakeT) {
		c := flinttest.New(t, app)
		inner = run(func(t *fakeT) {
			flinttest.New(t, app).Get("/child/inner")
			c.Get("/child/outer")
			app.Logger().Info("for all")
		})
		app.Logger().Info("late")
	})
	assert.Equal(t, "level=DEBUG msg=\"hello inner\"\nlevel=INFO msg=\"for all\"\n", inner.log.String())
	assert.Equal(t, "level=DEBUG msg=\"hello outer\"\nlevel=INFO msg=\"for all\"\nlevel=INFO msg=late\n", outer.log.String())
	assert.False(t, flint.OnLog.HasListeners(app.Events()))
	assert.False(t, flint.OnLog.HasListeners(child.Events()))
}

func TestParallelTestsShareAnAppUntilOneShutsItDown(t *testing.T) {
	type store struct{ closed atomic.Bool }
	db := &store{}
	app := serving("/<n>", func(n string, _ *store) error { return errors.New(n) })
	app.Provide(func() (*store, func()) { return db, func() { db.closed.Store(true) } })
	t.Run("group", func(t *testing.T) {
		for n := range 16 {
			t.Run(fmt.Sprint(n), func(t *testing.T) {
				t.Parallel()
				assert.EqualError(t, flinttest.New(t, app).Get(fmt.Sprint("/", n)).Status(500).Err(), fmt.Sprint(n))
			})
		}
	})
	assert.False(t, db.closed.Load())
	flinttest.New(t, app).Shutdown()
	assert.True(t, db.closed.Load())
}

func TestPlainHTTPTestNeedsNoHelp(t *testing.T) {
	app := serving("/<name>", func(name string) string { return "Hello " + name })
	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("GET", "/recorder", nil))
	assert.Equal(t, "Hello recorder", w.Body.String())

	server := httptest.NewServer(app)
	defer server.Close()
	res, err := server.Client().Get(server.URL + "/server")
	require.NoError(t, err)
	defer res.Body.Close()
	assert.NoError(t, iotest.TestReader(res.Body, []byte("Hello server")))
}

func TestRedirectsAreFollowedBelowABasePath(t *testing.T) {
	app := flint.New(flint.WithBasePath("/shop/"))
	app.Get("/go", func(r *flint.Request) *flint.Response { return flint.Redirect(r.Query("to")) })
	app.Get("/<path...>", func(r *flint.Request) string { return flint.BasePath(r) + " " + r.URL.RequestURI() })
	c := flinttest.New(t, app, flinttest.FollowRedirects())
	for to, want := range map[string]string{
		"/shop/a%2Fb?c=d": "/a%2Fb?c=d",
		"/shop/shop/a":    "/shop/a",
		"/shop":           "/",
		"/shop?c=d":       "/?c=d",
		"/shopping":       "/shopping",
	} {
		c.Get("/go?to=" + url.QueryEscape(to)).Body("/shop " + want)
	}
	c.Get("/shop/a").Body("/shop /shop/a")
}
