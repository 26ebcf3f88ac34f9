// Package flinttest tests an App in the test's own process, without a socket.
//
//	c := flinttest.New(t, newApp())
//	c.Post("/todos", flinttest.JSON(`{"title": "Buy milk"}`)).Status(201).JSONAt("id", 1)
//
// Each request passes through a real [http.Server] over a pipe in memory, so HEAD,
// streams, aborts and upgrades behave as they do in production.
package flinttest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/flint/flint"
)

// patience bounds the wait for an App at the end of a test.
const patience = 10 * time.Second

// A Client sends requests to one App on behalf of one test, and keeps its cookies.
// It is safe for concurrent use, though a request that gets no answer ends the test,
// which only the test's own goroutine may do.
type Client struct {
	t        testing.TB
	app      *flint.App
	defaults []Option
	jar      http.CookieJar
	log      *testLog

	mu    sync.Mutex
	open  map[*exchange]struct{}
	ended bool
}

// New boots app, and returns a client for it. A boot error fails the test. The options
// hold for every request. Until the test ends, the App's log goes to the test's.
//
// Tests may share an App, also in parallel, so the end of a test does not shut it
// down; see [Client.Shutdown].
func New(t testing.TB, app *flint.App, defaults ...Option) *Client {
	t.Helper()
	if app == nil {
		t.Fatal("flinttest.New: the App is nil; pass one made by flint.New")
	}
	jar, _ := cookiejar.New(nil) // it never fails
	c := &Client{
		t: t, app: app, defaults: slices.Clone(defaults), jar: jar,
		log: &testLog{t: t}, open: map[*exchange]struct{}{},
	}
	if s := c.settings(nil); s.err != nil {
		t.Fatalf("flinttest.New: %v", s.err)
	} else if s.hasBody() {
		t.Fatal("flinttest.New: a body belongs to one request; pass JSON, Form, File or Body to Post and its like")
	}
	t.Cleanup(c.end)
	c.log.watch(app)
	if err := app.Boot(); err != nil {
		t.Fatalf("flinttest.New: the App does not boot:\n%v", err)
	}
	c.log.watchMounted(app)
	return c
}

// Get sends a GET. See [Client.Do].
func (c *Client) Get(target string, opts ...Option) *Response {
	c.t.Helper()
	return c.Do(http.MethodGet, target, opts...)
}

// Post sends a POST. See [Client.Do].
func (c *Client) Post(target string, opts ...Option) *Response {
	c.t.Helper()
	return c.Do(http.MethodPost, target, opts...)
}

// Put sends a PUT. See [Client.Do].
func (c *Client) Put(target string, opts ...Option) *Response {
	c.t.Helper()
	return c.Do(http.MethodPut, target, opts...)
}

// Patch sends a PATCH. See [Client.Do].
func (c *Client) Patch(target string, opts ...Option) *Response {
	c.t.Helper()
	return c.Do(http.MethodPatch, target, opts...)
}

// Delete sends a DELETE. See [Client.Do].
func (c *Client) Delete(target string, opts ...Option) *Response {
	c.t.Helper()
	return c.Do(http.MethodDelete, target, opts...)
}

// Do sends a request, and returns once the whole answer is read and the Finish hooks
// have run. target is a path with an optional query, sent as it is written, or a whole
// URL to choose the scheme and the host. A request without a whole answer ends the test.
func (c *Client) Do(method, target string, opts ...Option) *Response {
	c.t.Helper()
	s := c.settings(opts)
	ctx := context.Background()
	if s.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, s.timeout, fmt.Errorf(
			"the answer and its Finish hooks took more than %s; read an endless stream with HTTPClient, or raise flinttest.Timeout", s.timeout))
		defer cancel()
	}
	req, sent, err := s.request(ctx, method, target)
	if err != nil {
		c.t.Fatalf("flinttest: %s %s: %v", method, target, err)
	}

	r := &Response{t: c.t, request: req, sent: sent}
	client := &http.Client{Jar: c.jar, Transport: transportFunc(func(req *http.Request) (*http.Response, error) {
		if r.request = req; req.Body == nil {
			r.sent = nil // a redirect has dropped it
		}
		r.exchange = newExchange(c, s.ip)
		return r.exchange.roundTrip(req)
	})}
	if !s.follow {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	if r.res, err = client.Do(req); err == nil {
		r.body, err = io.ReadAll(r.res.Body)
		err = errors.Join(err, r.res.Body.Close())
	}
	if err != nil {
		c.t.Fatalf("flinttest: no whole answer: %v\n%s", err, r.report())
	}
	return r
}

// HTTPClient returns a client that takes every URL, of any host, to the App. Give it to
// the code under test, so that the App stands in for a remote service, or use it to read
// a stream bit by bit. It follows redirects, and has this client's cookies, headers and
// address. The Finish hooks have run once a body is read to its end or closed.
//
// As over a network, the end of a request's context reaches the App but its values
// do not.
func (c *Client) HTTPClient() *http.Client {
	s := c.settings(nil)
	return &http.Client{Jar: c.jar, Transport: transportFunc(func(req *http.Request) (*http.Response, error) {
		req = req.Clone(req.Context())
		s.addTo(req)
		return newExchange(c, s.ip).roundTrip(req)
	})}
}

// Shutdown shuts the App down, which cleans up its services, and fails the test if that
// fails. For an App that no other test uses, write t.Cleanup(c.Shutdown).
func (c *Client) Shutdown() {
	c.t.Helper()
	c.hangUp()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if err := c.app.Shutdown(ctx); err != nil {
		c.t.Errorf("flinttest: shutting the App down: %v", err)
	}
}

func (c *Client) end() {
	c.mu.Lock()
	c.ended = true
	c.mu.Unlock()
	c.hangUp()
	c.log.close()
}

// hangUp ends the requests that are still open, and waits for the App to notice.
func (c *Client) hangUp() {
	c.mu.Lock()
	var open []*exchange
	for x := range c.open {
		open = append(open, x)
		_ = x.conn.Close()
	}
	clear(c.open)
	c.mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, x := range open {
		if x.wait(ctx) != nil {
			c.t.Errorf("flinttest: %s still runs %s after its client left; make the controller and its Finish hooks return", x.name, patience)
		}
	}
}

func (c *Client) track(x *exchange) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended {
		return errors.New("flinttest: the test of this client has ended; call flinttest.New in each test")
	}
	c.open[x] = struct{}{}
	return nil
}

func (c *Client) forget(x *exchange) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.open, x)
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
