package flint_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

const browser = "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"

// patience bounds every wait for something that must happen.
const patience = 20 * time.Second

type logBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.String()
}

func logged(opts ...flint.Option) (*flint.App, *logBuffer) {
	log := &logBuffer{}
	return flint.New(append(opts, flint.WithLogger(slog.New(slog.NewTextHandler(log, nil))))...), log
}

func quiet(opts ...flint.Option) *flint.App {
	app, _ := logged(opts...)
	return app
}

// newRequest reads "METHOD target" and headers written as "Name: value".
func newRequest(line string, body io.Reader, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, body)
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		r.Header.Add(name, value)
	}
	return r
}

type answer struct{ *httptest.ResponseRecorder }

func serve(h http.Handler, r *http.Request) answer {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return answer{w}
}

func do(h http.Handler, line string, headers ...string) answer {
	return serve(h, newRequest(line, nil, headers...))
}

func send(h http.Handler, line, contentType, body string, headers ...string) answer {
	r := newRequest(line, strings.NewReader(body), headers...)
	if contentType != "" {
		r.Header.Set("Content-Type", contentType)
	}
	return serve(h, r)
}

func (a answer) text() string           { return a.Body.String() }
func (a answer) get(name string) string { return strings.Join(a.Result().Header.Values(name), ", ") }

func (a answer) is(t *testing.T, status int, body string) {
	t.Helper()
	assert.Equal(t, status, a.Code, a.text())
	assert.Equal(t, body, a.text())
}

func (a answer) has(t *testing.T, status int, parts ...string) {
	t.Helper()
	assert.Equal(t, status, a.Code, a.text())
	for _, part := range parts {
		assert.Contains(t, a.text(), part)
	}
}

// faults returns "in name" for each listed fault.
func (a answer) faults(t *testing.T) []string {
	t.Helper()
	var problem struct{ Errors []flint.Fault }
	require.NoError(t, json.Unmarshal(a.Body.Bytes(), &problem))
	var names []string
	for _, f := range problem.Errors {
		assert.NotEmpty(t, f.Detail)
		names = append(names, f.In+" "+f.Name)
	}
	return names
}

func says(s string) func() string { return func() string { return s } }

func deny(*flint.Request) (*flint.Response, error) { return nil, flint.Abort(403, "no entry") }

func receive[T any](t *testing.T, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(patience):
		require.FailNow(t, "nothing arrived")
		panic("unreachable")
	}
}

// A running is an App that serves on loopback.
type running struct {
	addr, url string
	cancel    context.CancelFunc
	done      chan error
}

func listen(t *testing.T, app *flint.App) *running {
	t.Helper()
	require.NoError(t, app.Boot())
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	s := &running{l.Addr().String(), "http://" + l.Addr().String(), cancel, make(chan error, 1)}
	go func() {
		s.done <- app.Serve(ctx, l)
		close(s.done)
	}()
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, receive(t, s.done))
	})
	return s
}

func (s *running) dial(t *testing.T, request string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", s.addr)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, request)
	require.NoError(t, err)
	return conn
}

func (s *running) get(t *testing.T, path string, headers ...string) *http.Response {
	t.Helper()
	r := newRequest("GET "+s.url+path, nil, headers...)
	r.RequestURI, r.Body = "", nil
	res, err := (&http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}).Do(r)
	require.NoError(t, err)
	t.Cleanup(func() { res.Body.Close() })
	return res
}

func readAll(t *testing.T, r io.Reader) string {
	t.Helper()
	data, err := io.ReadAll(r)
	assert.NoError(t, err)
	return string(data)
}
