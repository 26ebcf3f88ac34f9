// Package apptest holds what the tests of several packages share. It sees an App as a user does,
// through the public API. Only tests import it.
//
//	app := Quiet()
//	app.Get("/", Says("ok"))
//	Do(app, "GET /").Is(t, 200, "ok")
package apptest

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

// MultipartBody returns a form with a title, and a file of that size under each name.
func MultipartBody(t testing.TB, size int, files ...string) (contentType, body string) {
	var out bytes.Buffer
	w := multipart.NewWriter(&out)
	require.NoError(t, w.WriteField("title", "report"))
	for _, name := range files {
		part, err := w.CreatePart(textproto.MIMEHeader{"Content-Disposition": {multipart.FileContentDisposition("file", name)}, "Content-Type": {"text/csv"}})
		require.NoError(t, err)
		_, err = part.Write(bytes.Repeat([]byte("x"), size))
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return w.FormDataContentType(), out.String()
}

// Browser is the Accept header of a browser.
const Browser = "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"

// Patience bounds every wait for something that must happen.
const Patience = 20 * time.Second

// LogBuffer is a log that several goroutines may write.
type LogBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (l *LogBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.Write(p)
}

func (l *LogBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.String()
}

// Logged returns an App with its log.
func Logged(opts ...flint.Option) (*flint.App, *LogBuffer) {
	log := &LogBuffer{}
	return flint.New(append(opts, flint.WithLogger(slog.New(slog.NewTextHandler(log, nil))))...), log
}

// Quiet returns an App whose log nobody sees.
func Quiet(opts ...flint.Option) *flint.App {
	app, _ := Logged(opts...)
	return app
}

// NewRequest reads "METHOD target" and headers written as "Name: value".
func NewRequest(line string, body io.Reader, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, body)
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		r.Header.Add(name, value)
	}
	return r
}

// Answer is a recorded response.
type Answer struct{ *httptest.ResponseRecorder }

// Serve has h answer r.
func Serve(h http.Handler, r *http.Request) Answer {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return Answer{w}
}

// Do sends a request without a body.
func Do(h http.Handler, line string, headers ...string) Answer {
	return Serve(h, NewRequest(line, nil, headers...))
}

// Send sends a request with a body.
func Send(h http.Handler, line, contentType, body string, headers ...string) Answer {
	r := NewRequest(line, strings.NewReader(body), headers...)
	if contentType != "" {
		r.Header.Set("Content-Type", contentType)
	}
	return Serve(h, r)
}

// Text returns the body.
func (a Answer) Text() string { return a.Body.String() }

// Get returns the lines of a header, joined.
func (a Answer) Get(name string) string { return strings.Join(a.Result().Header.Values(name), ", ") }

// Is asserts the status and the whole body.
func (a Answer) Is(t *testing.T, status int, body string) {
	t.Helper()
	assert.Equal(t, status, a.Code, a.Text())
	assert.Equal(t, body, a.Text())
}

// Has asserts the status, and parts of the body.
func (a Answer) Has(t *testing.T, status int, parts ...string) {
	t.Helper()
	assert.Equal(t, status, a.Code, a.Text())
	for _, part := range parts {
		assert.Contains(t, a.Text(), part)
	}
}

// Faults returns "in name" for each listed fault.
func (a Answer) Faults(t *testing.T) []string {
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

// Says returns a controller that answers with s.
func Says(s string) func() string { return func() string { return s } }

// Deny is a Before hook that lets nobody in.
func Deny(*flint.Request) (*flint.Response, error) { return nil, flint.Abort(403, "no entry") }

// Receive returns the next value of c, or fails the test.
func Receive[T any](t *testing.T, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(Patience):
		require.FailNow(t, "nothing arrived")
		panic("unreachable")
	}
}

// A Running is an App that serves on loopback.
type Running struct {
	Addr, URL string
	Cancel    context.CancelFunc
	Done      chan error
}

// Listen serves app until the test ends.
func Listen(t *testing.T, app *flint.App) *Running {
	t.Helper()
	require.NoError(t, app.Boot())
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	s := &Running{l.Addr().String(), "http://" + l.Addr().String(), cancel, make(chan error, 1)}
	go func() {
		s.Done <- app.Serve(ctx, l)
		close(s.Done)
	}()
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, Receive(t, s.Done))
	})
	return s
}

// Dial opens a connection and sends request on it.
func (s *Running) Dial(t *testing.T, request string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", s.Addr)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(Patience)))
	_, err = io.WriteString(conn, request)
	require.NoError(t, err)
	return conn
}

// Get sends a GET on a connection of its own.
func (s *Running) Get(t *testing.T, path string, headers ...string) *http.Response {
	t.Helper()
	r := NewRequest("GET "+s.URL+path, nil, headers...)
	r.RequestURI, r.Body = "", nil
	res, err := (&http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}).Do(r)
	require.NoError(t, err)
	t.Cleanup(func() { res.Body.Close() })
	return res
}

// ReadAll returns all that r yields.
func ReadAll(t *testing.T, r io.Reader) string {
	t.Helper()
	data, err := io.ReadAll(r)
	assert.NoError(t, err)
	return string(data)
}

// The types of bodies.
const (
	JSONType = "application/json"
	FormType = "application/x-www-form-urlencoded"
)

// Echo answers with the route and its values.
func Echo(r *flint.Request) string {
	out := r.Pattern
	for _, name := range r.Scope().PathNames() {
		out += " " + r.PathValue(name)
	}
	return out
}

// Returns returns a controller whose result is v.
func Returns[T any](v T) func() T { return func() T { return v } }

// Files returns a file system of names and texts, given in turn.
func Files(nameAndText ...string) fstest.MapFS {
	m := fstest.MapFS{}
	for pair := range slices.Chunk(nameAndText, 2) {
		m[pair[0]] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	return m
}
