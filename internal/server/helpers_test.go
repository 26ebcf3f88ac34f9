package server_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

const patience = 30 * time.Second

type order struct {
	Item string `json:"item"`
}

func quiet(opts ...flint.Option) *flint.App {
	return flint.New(append(opts, flint.WithLogger(slog.New(slog.DiscardHandler)))...)
}

// A running is an App under Serve.
type running struct {
	addr   string
	cancel context.CancelFunc
	wait   func() error // for Serve
}

func listen(t *testing.T, app *flint.App) running {
	t.Helper()
	require.NoError(t, app.Boot())
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- app.Serve(ctx, l) }()
	s := running{l.Addr().String(), cancel, sync.OnceValue(func() error { return <-done })}
	t.Cleanup(func() { _ = s.wait() })
	return s
}

func dial(t *testing.T, addr, request string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	fmt.Fprint(conn, request)
	return conn
}

// withTLS returns the option for HTTPS, and a transport that trusts it and prefers HTTP/2.
func withTLS(t *testing.T) (flint.Option, *http.Transport) {
	donor := httptest.NewUnstartedServer(nil)
	donor.EnableHTTP2 = true
	donor.StartTLS()
	t.Cleanup(donor.Close)
	option := flint.WithServer(func(s *http.Server) { s.TLSConfig = donor.TLS.Clone() })
	return option, donor.Client().Transport.(*http.Transport)
}

func receive[T any](t *testing.T, c <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(patience):
		require.FailNow(t, "nothing arrived")
	}
	return v
}
