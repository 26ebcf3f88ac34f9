package server_test

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

// opaque hides Hijack and Unwrap, and recovers from every panic, as much middleware does.
func opaque(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() { _ = recover() }()
		next.ServeHTTP(struct {
			http.ResponseWriter
			http.Flusher
		}{w, w.(http.Flusher)}, r)
	})
}

const wholeSize = 1 << 20

// addStreams adds routes that fail once the client has seen their header, and one that succeeds.
func addStreams(app *flint.App, seen <-chan struct{}) {
	app.Get("/error", func() *flint.Response {
		return flint.Stream("text/csv", func(w io.Writer) error {
			fmt.Fprint(w, "half")
			<-seen
			return errors.New("the rest is gone")
		})
	})
	app.Get("/panic", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "half")
		w.(http.Flusher).Flush()
		<-seen
		panic("the rest is gone")
	})
	app.Get("/whole", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("x", wholeSize)) })
}

func TestAFailedStreamNeverLooksWhole(t *testing.T) {
	secure, transport := withTLS(t)
	trust := &tls.Config{RootCAs: transport.TLSClientConfig.RootCAs, ServerName: "example.com"}
	for _, server := range []string{"Serve", "Serve with TLS", "own", "own with TLS"} {
		for _, middleware := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, middleware %t", server, middleware), func(t *testing.T) {
				app, child, seen := quiet(), quiet(), make(chan struct{}, 1)
				if server == "Serve with TLS" {
					app = quiet(secure)
				}
				if middleware {
					app.Use(opaque)
				}
				addStreams(app, seen)
				addStreams(child, seen)
				app.Mount("/child", child)
				addr := startAs(t, server, app)
				get := func(path, proto string) io.Reader {
					conn := dial(t, addr, "")
					if strings.HasSuffix(server, "TLS") {
						conn = tls.Client(conn, trust)
					}
					fmt.Fprintf(conn, "GET %s %s\r\nHost: x\r\n\r\n", path, proto)
					res, err := http.ReadResponse(bufio.NewReader(conn), nil)
					require.NoError(t, err)
					return res.Body
				}
				for proto, want := range map[string]error{"HTTP/1.0": syscall.ECONNRESET, "HTTP/1.1": io.ErrUnexpectedEOF} {
					for _, path := range []string{"/error", "/panic", "/child/error"} {
						body := get(path, proto)
						seen <- struct{}{}
						_, err := io.ReadAll(body)
						if proto == "HTTP/1.0" && strings.HasSuffix(server, "TLS") {
							assert.ErrorContains(t, err, "bad record MAC", path)
						} else {
							assert.ErrorIs(t, err, want, "%s %s", path, proto)
						}
					}
					n, err := io.Copy(io.Discard, get("/whole", proto))
					assert.NoError(t, err)
					assert.EqualValues(t, wholeSize, n)
				}
			})
		}
	}
}

func startAs(t *testing.T, server string, app *flint.App) (addr string) {
	if strings.HasPrefix(server, "Serve") {
		return listen(t, app).addr
	}
	own := httptest.NewUnstartedServer(app)
	t.Cleanup(own.Close)
	if strings.HasSuffix(server, "TLS") {
		own.StartTLS()
	} else {
		own.Start()
	}
	return own.Listener.Addr().String()
}

func TestAStreamThatAShutdownCutsOffIsReset(t *testing.T) {
	app, never := quiet(flint.WithShutdownGrace(50*time.Millisecond)), make(chan struct{})
	defer close(never)
	addStreams(app, never)
	s := listen(t, app)
	res, err := http.ReadResponse(bufio.NewReader(dial(t, s.addr, "GET /error HTTP/1.0\r\n\r\n")), nil)
	require.NoError(t, err)
	s.cancel()
	_, err = io.ReadAll(res.Body)
	assert.ErrorIs(t, err, syscall.ECONNRESET)
}

func TestAStalledAnswerIsResetThoughItsHandlerReturns(t *testing.T) {
	app, ended := quiet(flint.WithStallTimeout(100*time.Millisecond)), make(chan struct{})
	app.Get("/", func(w http.ResponseWriter, _ *http.Request) {
		defer close(ended)
		_, _ = w.Write(make([]byte, 64<<20))
	})
	conn := dial(t, listen(t, app).addr, "GET / HTTP/1.0\r\n\r\n")
	receive(t, ended)
	_, err := io.Copy(io.Discard, conn)
	assert.ErrorIs(t, err, syscall.ECONNRESET)
}
