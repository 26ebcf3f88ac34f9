package profiler_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

func echoBody(r *http.Request) ([]byte, error) { return io.ReadAll(r.Body) }

func TestBodiesUpToTheCap(t *testing.T) {
	f := newFixture(t, profiler.Config{MaxBody: 5}, flint.WithMaxBody(20))
	f.Post("/echo", echoBody)
	w := f.do(request("POST", "/echo", "abcdéfgh"))
	p := f.profile(w)
	assert.Equal(t, "abcdéfgh", w.Body.String())
	for _, m := range []profiler.Message{p.Request, p.Response} {
		assert.Equal(t, []any{"abcd", int64(9), "Cut after 5 B, which is Config.MaxBody."}, []any{m.Body, m.Size, m.Note})
	}
	assert.Contains(t, f.profile(f.do(request("POST", "/echo", "\x00\x01"))).Request.Note, "not UTF-8")
	assert.Equal(t, 413, f.do(request("POST", "/echo", strings.Repeat("x", 21))).Code)

	f = newFixture(t, profiler.Config{MaxBody: -1})
	assert.Empty(t, f.profile(f.get("/page")).Response.Body)
}

func dial(t *testing.T, f fixture, head string) (net.Conn, *bufio.Reader) {
	conn, err := net.Dial("tcp", f.serve().Listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
	_, err = io.WriteString(conn, head)
	require.NoError(t, err)
	return conn, bufio.NewReader(conn)
}

func TestAnUnreadBodyIsNotAskedFor(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Post("/refuse", func() error { return flint.Abort(403, "no") })
	_, in := dial(t, f, "POST /refuse HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\nExpect: 100-continue\r\n\r\n")
	res, err := http.ReadResponse(in, nil)
	require.NoError(t, err)
	assert.Equal(t, 403, res.StatusCode)
	p, err := f.FromResponse(res)
	require.NoError(t, err)
	assert.Equal(t, "The app did not read this body.", p.Request.Note)
}

func TestHijack(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/socket", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusSwitchingProtocols)
		if conn, rw, err := w.(http.Hijacker).Hijack(); assert.NoError(t, err) {
			defer conn.Close()
			line, _ := rw.ReadString('\n')
			_, _ = io.WriteString(conn, line)
		}
	})
	conn, in := dial(t, f, "GET /socket HTTP/1.1\r\nHost: localhost\r\n\r\n")
	res, err := http.ReadResponse(in, nil)
	require.NoError(t, err)
	p, err := f.FromResponse(res)
	require.NoError(t, err)
	assert.Equal(t, 101, p.Status)
	_, _ = io.WriteString(conn, "ping\n")
	assert.Equal(t, "ping\n", readAll(t, in))
}

func TestTheProfileIsThereWhileTheHandlerRuns(t *testing.T) {
	f, release := newFixture(t, profiler.Config{}), make(chan struct{})
	f.Get("/stream", func() *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error {
			_, _ = io.WriteString(w, "first ")
			<-release
			_, err := io.WriteString(w, "last")
			return err
		})
	})
	f.Get("/large", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat("x", 20000))
		<-release
		_, _ = io.WriteString(w, "last")
	})
	server := f.serve()
	for _, path := range []string{"/stream", "/large"} {
		res, err := server.Client().Get(server.URL + path)
		require.NoError(t, err)
		_, err = f.FromResponse(res)
		assert.NoError(t, err)
		release <- struct{}{}
		body := readAll(t, res.Body)
		p, err := f.FromResponse(res)
		require.NoError(t, err)
		assert.Equal(t, body, p.Response.Body)
	}
}

func TestAFailureAfterTheFirstByteIsKept(t *testing.T) {
	f := newFixture(t, profiler.Config{OnlyExceptions: true})
	f.Get("/stream", func() *flint.Response {
		return flint.Stream("text/plain", func(w io.Writer) error {
			_, _ = io.WriteString(w, "half")
			return errors.New("the rest is gone")
		})
	})
	assert.PanicsWithValue(t, http.ErrAbortHandler, func() { f.get("/stream") })
	found, err := f.Find(profiler.Query{})
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Errors[0].Message, "the rest is gone")
}

func TestFinishHooksJoinTheProfileLater(t *testing.T) {
	f, release := newFixture(t, profiler.Config{}), make(chan struct{})
	f.Finish(func(r *flint.Request, _ *flint.Response) {
		<-release
		f.Logger().InfoContext(r.Context(), "mail sent")
	})
	w := f.get("/page")
	assert.Empty(t, f.profile(w).Logs)
	close(release)
	require.NoError(t, f.Shutdown(context.Background()))
	assert.Equal(t, []string{"mail sent"}, messages(f.profile(w)))
	assert.Contains(t, outline(f.profile(w)), "\nevent kernel.terminate\n")
}

func TestMiddlewareStillSeesTheRoute(t *testing.T) {
	f, pattern := newFixture(t, profiler.Config{}), ""
	f.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, r); pattern = r.Pattern })
	})
	f.get("/hello/you")
	assert.Equal(t, "/hello/<name>", pattern)
}
