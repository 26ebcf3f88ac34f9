package app_test

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

// These tests try the middleware of groups together with other features.

// deadline ends the context when it returns, as most middleware with a time limit does.
func deadline(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
		defer cancel()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

// forwarding returns a route that forwards /to/x to /x.
func forwarding(app *flint.App) *flint.Route {
	return app.Get("/to/<path...>", func(r *flint.Request, path string) (*flint.Response, error) {
		return app.Forward(r, "/"+path)
	})
}

func TestHeadOfAForwardThroughMiddlewareHasTheHeadersOfGet(t *testing.T) {
	app := Quiet()
	forwarding(app).Cache(flint.Cache{ETag: true})
	g := app.Group("").Use(deadline)
	g.Get("/text", Says("hello"))
	g.Get("/plain", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "hello") })
	g.Get("/stream", Returns(flint.Stream("text/plain", func(w io.Writer) error {
		_, err := io.WriteString(w, "hello")
		return err
	})))
	for _, path := range []string{"/to/text", "/to/plain", "/to/stream"} {
		get, head := Do(app, "GET "+path), Do(app, "HEAD "+path)
		get.Is(t, 200, "hello")
		head.Is(t, 200, "")
		assert.Equal(t, get.Header(), head.Header(), path)
	}
}

func TestAStreamStaysOneBehindAForwardThroughMiddleware(t *testing.T) {
	app := Quiet()
	forwarding(app)
	g := app.Group("").Use(deadline)
	g.Static("/files", Files("large.txt", strings.Repeat("x", 1<<20)))
	g.Get("/feed", func(ctx context.Context) *flint.Response {
		return flint.Stream("application/x-ndjson", func(w io.Writer) error {
			_, _ = io.WriteString(w, "1\n")
			<-ctx.Done()
			return ctx.Err()
		})
	})
	app.After(func(_ *flint.Request, res *flint.Response) error {
		assert.Zero(t, len(res.Body()))
		return nil
	})
	s := Listen(t, app)
	assert.Len(t, ReadAll(t, s.Get(t, "/to/files/large.txt").Body), 1<<20)
	_, err := io.ReadFull(s.Get(t, "/to/feed").Body, make([]byte, 2))
	assert.NoError(t, err)
}

func TestFinishHooksGetTheAnswerThatWasCutOff(t *testing.T) {
	app := Quiet()
	forwarding(app)
	app.Get("/plain", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	})
	app.Get("/stream", Returns(flint.Stream("text/plain", func(w io.Writer) error {
		_, _ = io.WriteString(w, "half")
		return errors.New("the disk has failed")
	}))).Use(deadline)
	finished := make(chan int, 1)
	app.Finish(func(_ *flint.Request, res *flint.Response) {
		assert.Empty(t, res.Body())
		finished <- res.Status()
	})
	s := Listen(t, app)
	for _, path := range []string{"/stream", "/to/stream", "/to/plain"} {
		_, err := io.ReadAll(s.Get(t, path).Body)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, path)
		assert.Equal(t, 200, Receive(t, finished), path)
	}
}

func TestASharedServiceOutlastsTheSubRequestThatMadeIt(t *testing.T) {
	type tx struct{ ctx context.Context }
	type key struct{}
	type slow struct{}
	app := Quiet(flint.WithTemplates(Files("page.html", `{{render "/quick"}}{{pause}}`)),
		flint.WithTemplateFuncs(map[string]any{"pause": func() string {
			time.Sleep(time.Second)
			return ""
		}}))
	var made *tx
	app.PerRequest(func(ctx context.Context) (*tx, func(error) error) {
		made = &tx{ctx}
		return made, func(error) error { return ctx.Err() } // as database/sql commits
	})
	app.PerRequest(func(ctx context.Context) (*slow, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	forwarding(app)
	app.Get("/save", func(tx *tx) any { return tx.ctx.Value(key{}) }).Use(deadline).
		Before(func(r *flint.Request) (*flint.Response, error) {
			r.SetContext(context.WithValue(r.Context(), key{}, "saved"))
			return nil, nil
		})
	app.Get("/page", Returns(flint.Render(200, "page.html", nil)))
	app.Get("/quick", func(*tx) string { return "quick" }).Timeout(time.Millisecond)
	app.Get("/slow", func(*slow) {}).Timeout(time.Millisecond)

	synctest.Test(t, func(t *testing.T) {
		Do(app, "GET /to/save").Is(t, 200, "saved")
		assert.Error(t, made.ctx.Err(), "it ends with the request")
		Do(app, "GET /page").Is(t, 200, "quick")
		Do(app, "GET /to/slow").Has(t, 503)
	})
}

func TestAFormOverTheLimitKeepsItsFieldsBehindMiddlewareThatWrapsTheBody(t *testing.T) {
	type post struct {
		Title string `form:"title"`
	}
	app := Quiet(flint.WithMaxBody(1000))
	app.Post("/", func(f flint.Form[post]) *flint.Response { return flint.Text(f.Status(), f.Field("title").Value) }).
		Use(func(next http.Handler) http.Handler { return http.MaxBytesHandler(next, 1<<20) })
	Send(app, "POST /", FormType, "title=report&text="+strings.Repeat("x", 2000)).Is(t, 422, "report")
	contentType, body := MultipartBody(t, 2000, "a.csv")
	Send(app, "POST /", contentType, body).Is(t, 422, "report")
}

func TestAForwardIsCompressedOnce(t *testing.T) {
	app := Quiet()
	compress := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Accept-Encoding") == "gzip" {
				w.Header().Set("Content-Encoding", "gzip")
				zipper := gzip.NewWriter(w)
				defer zipper.Close()
				w = zipping{w, zipper}
			}
			next.ServeHTTP(w, r)
		})
	}
	forwarding(app).Use(compress)
	app.Get("/text", Says("hello")).Use(compress)
	unzipped, err := gzip.NewReader(Do(app, "GET /to/text", "Accept-Encoding: gzip").Body)
	require.NoError(t, err)
	assert.Equal(t, "hello", ReadAll(t, unzipped))
}

type zipping struct {
	http.ResponseWriter
	zipper io.Writer
}

func (w zipping) Write(p []byte) (int, error) { return w.zipper.Write(p) }

func TestGivingUpOnAClientThatHasGoneIsA499(t *testing.T) {
	giveUp := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	queue := func(http.Handler) http.Handler { return http.HandlerFunc(giveUp) }
	var fragment int
	record := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fragment = Serve(next, r).Code })
	}
	app, log := Logged(flint.WithRequestLog(), flint.WithTemplates(Files("page.html", `{{render "/part"}}`)))
	app.Get("/plain", giveUp)
	app.Get("/queued", Says("never")).Use(queue)
	app.Get("/page", Returns(flint.Render(200, "page.html", nil)))
	app.Get("/part", func(ctx context.Context) error { return ctx.Err() }).Use(record)
	front, frontLog := Logged(flint.WithRequestLog())
	front.Use(queue)

	gone, leave := context.WithCancel(t.Context())
	leave()
	for _, path := range []string{"/plain", "/queued", "/page"} {
		assert.Equal(t, 499, Serve(app, NewRequest("GET "+path, nil).WithContext(gone)).Code, path)
		assert.Contains(t, log.String(), "path="+path+" status=499")
	}
	assert.Equal(t, 499, fragment)
	Serve(front, NewRequest("GET /", nil).WithContext(gone))
	assert.Contains(t, frontLog.String(), "status=499")
}

func TestMiddlewareThatStripsAPrefixLeavesTheRouteAsItMatched(t *testing.T) {
	app, child := Quiet(), Quiet()
	child.Get("/a/b", flint.BasePath)
	g := app.Group("/v1").Use(func(next http.Handler) http.Handler { return http.StripPrefix("/v1", next) })
	g.Get("/plain", func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.URL.Path) }).Name("plain")
	g.Get("/rest/<path...>", func(path ...string) string { return strings.Join(path, " ") })
	g.Get("/away", Returns(flint.RedirectTo("plain")))
	g.Static("/files", Files("a/b.txt", "text", "a/index.html", "index"))
	g.Mount("/child", child)

	Do(app, "GET /v1/plain").Is(t, 200, "/plain")
	Do(app, "GET /v1/rest/a/b").Is(t, 200, "a b")
	Do(app, "GET /v1/files/a/b.txt").Is(t, 200, "text")
	Do(app, "GET /v1/child/a/b").Is(t, 200, "/v1/child")
	for path, location := range map[string]string{"away": "plain", "files/a": "files/a/", "child": "child/"} {
		assert.Equal(t, "/v1/"+location, Do(app, "GET /v1/"+path).Get("Location"))
	}
}

func TestARetryGetsANewTransaction(t *testing.T) {
	type tx struct{ number int }
	type store struct{ *tx }
	type row struct{ *tx }
	app := Quiet()
	begun, committed := 0, 0
	app.PerRequest(func() (*tx, func(error) error) {
		begun++
		made := &tx{begun}
		return made, func(outcome error) error {
			if outcome == nil {
				committed = made.number
			}
			return nil
		}
	})
	app.PerRequest(func(tx *tx) *store { return &store{tx} })
	app.Post("/<id>", func(r *row, s *store) error {
		if r.number == 1 || s.number == 1 {
			return errors.New("deadlock")
		}
		return nil
	}).Convert("id", func(_ int, tx *tx) *row { return &row{tx} }).Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, 500, Serve(next, r).Code)
			next.ServeHTTP(w, r)
		})
	})
	Do(app, "POST /7").Is(t, 204, "")
	assert.Equal(t, 2, committed)
}

func TestMiddlewareReadsAFormThatStandsForDelete(t *testing.T) {
	type removal struct {
		Reason string `form:"reason"`
	}
	app := Quiet(flint.WithMethodOverride())
	app.Delete("/", func(in removal) string { return in.Reason }).Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "secret", r.PostFormValue("token"))
			next.ServeHTTP(w, r)
		})
	})
	Send(app, "POST /", FormType, "_method=DELETE&token=secret&reason=old").Is(t, 200, "old")
	Send(app, "POST /?_method=DELETE", FormType, "token=secret&reason=old").Is(t, 200, "old")
}
