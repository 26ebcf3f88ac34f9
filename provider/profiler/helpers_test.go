package profiler_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

const page = flint.HTML("<!DOCTYPE html><body><p>a </body> in the text</p></BODY ></html>")

// A fixture is an App with a profiler.
type fixture struct {
	*flint.App
	*profiler.Profiler
	t testing.TB
}

func newFixture(t testing.TB, c profiler.Config, opts ...flint.Option) fixture {
	f := fixture{flint.New(append([]flint.Option{flint.WithLogger(slog.New(slog.DiscardHandler))}, opts...)...), profiler.New(c), t}
	f.App.Register(f.Profiler)
	f.Get("/hello/<name>", hello).Name("hello")
	f.Get("/page", func() flint.HTML { return page })
	return f
}

func hello(name string) string { return "Hello " + name }

// request returns one from this machine. header is name, value, name, value.
func request(method, target, body string, header ...string) *http.Request {
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	r.RemoteAddr, r.Host = "127.0.0.1:5000", "localhost"
	for i := 0; i < len(header); i += 2 {
		r.Header.Add(header[i], header[i+1])
	}
	return r
}

func (f fixture) do(r *http.Request) *httptest.ResponseRecorder {
	f.t.Helper()
	require.NoError(f.t, f.Boot())
	w := httptest.NewRecorder()
	f.ServeHTTP(w, r)
	return w
}

func (f fixture) get(target string, header ...string) *httptest.ResponseRecorder {
	f.t.Helper()
	return f.do(request("GET", target, "", header...))
}

func (f fixture) profile(w *httptest.ResponseRecorder) *profiler.Profile {
	f.t.Helper()
	p, err := f.FromResponse(w.Result())
	require.NoError(f.t, err)
	return p
}

func (f fixture) serve() *httptest.Server {
	require.NoError(f.t, f.Boot())
	server := httptest.NewServer(f.App)
	f.t.Cleanup(server.Close)
	return server
}

func readAll(t testing.TB, r io.Reader) string {
	data, err := io.ReadAll(r)
	require.NoError(t, err)
	return string(data)
}

// outline returns the timeline, indented by depth.
func outline(p *profiler.Profile) string {
	var b strings.Builder
	for _, s := range p.Timeline {
		b.WriteString(strings.Repeat(" ", s.Depth) + s.Kind + " " + s.Name + "\n")
	}
	return b.String()
}

func messages(p *profiler.Profile) (all []string) {
	for _, l := range p.Logs {
		all = append(all, l.Message)
	}
	return all
}
