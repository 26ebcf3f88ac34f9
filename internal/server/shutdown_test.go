package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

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
