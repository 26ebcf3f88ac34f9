package proxy_test

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func newApp(log io.Writer, proxies ...string) *flint.App {
	logger := slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	app := flint.New(flint.WithLogger(logger), flint.WithTrustedProxies(proxies...))
	app.Get("/", func(r *flint.Request) string { return r.Scheme() + " " + r.ClientIP().String() })
	return app
}

func TestAProxyOnAUnixSocket(t *testing.T) {
	for _, c := range []struct{ trusted, network, chain, want, warning string }{
		{"unix", "unix", "198.51.100.1, 203.0.113.7", "https 203.0.113.7", ""},
		{"unix", "unix", "203.0.113.7, unix:", "https 203.0.113.7", ""},
		{"unix 10.0.0.0/8", "unix", "203.0.113.7, 10.0.0.1", "https 203.0.113.7", ""},
		{"unix", "unix", "", "https invalid IP", ""},
		{"127.0.0.1", "unix", "203.0.113.7", "http invalid IP", "peer=unix"},
		{"unix", "tcp", "203.0.113.7", "http 127.0.0.1", "peer=127.0.0.1"},
	} {
		addr := map[string]string{"tcp": "127.0.0.1:0", "unix": filepath.Join(t.TempDir(), "s")}[c.network]
		l, err := net.Listen(c.network, addr)
		require.NoError(t, err)
		var log strings.Builder
		app, done := newApp(&log, strings.Fields(c.trusted)...), make(chan error, 1)
		ctx, stop := context.WithCancel(t.Context())
		go func() { done <- app.Serve(ctx, l) }()
		transport := &http.Transport{
			DisableKeepAlives: true,
			DialContext:       func(context.Context, string, string) (net.Conn, error) { return net.Dial(c.network, l.Addr().String()) },
		}
		for range 3 {
			req, err := http.NewRequest(http.MethodGet, "http://localhost/", nil)
			require.NoError(t, err)
			req.Header = http.Header{"X-Forwarded-For": {c.chain}, "X-Forwarded-Proto": {"https"}}
			res, err := transport.RoundTrip(req)
			require.NoError(t, err)
			body, err := io.ReadAll(res.Body)
			require.NoError(t, err)
			assert.Equal(t, c.want, string(body), c)
		}
		stop()
		require.NoError(t, <-done)
		if c.warning == "" {
			assert.Empty(t, log.String())
		} else {
			assert.Equal(t, 1, strings.Count(log.String(), "WithTrustedProxies"), c)
			assert.Contains(t, log.String(), c.warning)
		}
	}
}

func TestNoWarningWhileAnAppBelievesTheHeaders(t *testing.T) {
	for _, trusted := range [][2][]string{{{"192.0.2.1"}, nil}, {nil, {"192.0.2.1"}}} {
		var log strings.Builder
		app := newApp(&log, trusted[0]...)
		app.Mount("/child", newApp(&log, trusted[1]...))
		app.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
		r, w := httptest.NewRequest(http.MethodGet, "/child/", nil), httptest.NewRecorder()
		r.Header.Set("X-Forwarded-For", "203.0.113.7")
		app.ServeHTTP(w, r)
		assert.Equal(t, "http 203.0.113.7", w.Body.String())
		assert.Empty(t, log.String())
	}
}
