package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func TestAShutdownAnswersEveryOrderThatItTakes(t *testing.T) {
	secure, h2 := withTLS(t)
	var plain http.Protocols
	plain.SetUnencryptedHTTP2(true)
	h2c := flint.WithServer(func(s *http.Server) { s.Protocols = &plain })
	for name, c := range map[string]struct {
		scheme    string
		major     int
		transport *http.Transport
		opts      []flint.Option
	}{
		"HTTP/1.1":           {"http", 1, &http.Transport{MaxIdleConnsPerHost: 32}, nil},
		"HTTP/2":             {"https", 2, h2, []flint.Option{secure}},
		"HTTP/2 without TLS": {"http", 2, &http.Transport{Protocols: &plain}, []flint.Option{h2c}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for round := range 20 {
				var taken, answered atomic.Int32
				app, busy := quiet(c.opts...), make(chan struct{})
				app.Post("/orders", func(order) string {
					if taken.Add(1) == 100 {
						close(busy)
					}
					return "taken"
				})
				s, transport := listen(t, app), c.transport.Clone()
				client := &http.Client{Transport: transport, Timeout: patience}
				post := func() bool {
					res, err := client.Post(c.scheme+"://"+s.addr+"/orders", "application/json", strings.NewReader(`{"item":"tea"}`))
					if err != nil {
						return false
					}
					defer res.Body.Close()
					body, _ := io.ReadAll(res.Body)
					if string(body) == "taken" && res.ProtoMajor == c.major {
						answered.Add(1)
					}
					return true
				}
				require.True(t, post()) // HTTP/2 clients then share its connection
				var clients sync.WaitGroup
				for range 32 {
					clients.Go(func() {
						for more := true; more; {
							more = post()
						}
					})
				}
				receive(t, busy)
				s.cancel()
				clients.Wait()
				transport.CloseIdleConnections()
				require.NoError(t, s.wait())
				require.Equal(t, taken.Load(), answered.Load(), "round %d", round)
			}
		})
	}
}

func TestARequestAfterAStoppedStreamHasALiveContext(t *testing.T) {
	app := quiet()
	app.Get("/events", func(ctx context.Context) *flint.Response {
		return flint.Stream("text/event-stream", func(io.Writer) error { <-ctx.Done(); return ctx.Err() })
	})
	app.Post("/orders", func(ctx context.Context) (string, error) { return "taken", ctx.Err() })
	s := listen(t, app)
	dial(t, s.addr, "") // a silent connection keeps the shutdown waiting
	conn := dial(t, s.addr, "GET /events HTTP/1.1\r\nHost: x\r\n\r\n")
	answers := bufio.NewReader(conn)
	events, err := http.ReadResponse(answers, nil)
	require.NoError(t, err)
	fmt.Fprint(conn, "POST /orders HTTP/1.1\r\nHost: x\r\n\r\n")

	s.cancel()
	_, err = io.ReadAll(events.Body)
	require.NoError(t, err)
	res, err := http.ReadResponse(answers, nil)
	require.NoError(t, err)
	assert.Equal(t, http.StatusOK, res.StatusCode)
	assert.True(t, res.Close, "the client is told to go elsewhere")
}

// A pipeListener accepts the connections that are sent to it. Unlike a socket, it lets the clock of synctest advance.
type pipeListener struct {
	conns chan net.Conn
	once  sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.conns) })
	return nil
}

func (*pipeListener) Addr() net.Addr { return &net.UnixAddr{Name: "pipe"} }

func TestARequestThatEndsJustWithinTheGraceIsNotCutOff(t *testing.T) {
	const grace = time.Second
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		app := quiet(flint.WithShutdownGrace(grace))
		app.Get("/", func() string {
			stop()
			time.Sleep(grace - 20*time.Millisecond)
			return "done"
		})
		client, server := net.Pipe()
		l := &pipeListener{conns: make(chan net.Conn, 1)}
		l.conns <- server
		served := make(chan error)
		go func() { served <- app.Serve(ctx, l) }()

		fmt.Fprint(client, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")
		answer, err := io.ReadAll(client)
		require.NoError(t, err)
		assert.Contains(t, string(answer), "done")
		assert.NoError(t, <-served)
	})
}
