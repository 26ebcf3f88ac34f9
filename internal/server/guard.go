package server

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

// http.Server's ReadTimeout and WriteTimeout bound a whole request, so any value
// either cuts a long upload or stream, or lets a stalled client stay. The guard
// bounds only the time spent waiting for the client.

const (
	// minRate is the slowest upload that goes on for ever, in bytes a second.
	minRate = 500
	// chunk is how much a client must take within the stall time.
	chunk = 32 << 10
	// buffered is less than what net/http holds back before it touches the socket.
	buffered = 1 << 10
)

// A guard is the ResponseWriter of a request under Serve.
type guard struct {
	http.ResponseWriter
	watch      *watch
	body       *guardedBody
	writeStall time.Duration // 0: somebody else sets write deadlines
	pending    int           // bytes written so far, up to buffered
	http1      bool
}

type deadlines interface {
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// arm starts the clock for a write. Before its first, net/http reads what is left
// of the body, so that gets a deadline too.
func (g *guard) arm() {
	if d, ok := g.ResponseWriter.(deadlines); ok && g.writeStall > 0 {
		_ = d.SetWriteDeadline(time.Now().Add(g.writeStall))
	}
	if g.body != nil {
		g.limitDrain(time.Now().Add(g.body.stall))
	}
}

// disarm stops the clock, which would else end an idle stream.
func (g *guard) disarm() {
	if d, ok := g.ResponseWriter.(deadlines); ok && g.writeStall > 0 {
		_ = d.SetWriteDeadline(time.Time{})
	}
	g.limitDrain(time.Time{})
}

func (g *guard) limitDrain(t time.Time) {
	if b := g.body; b != nil && g.http1 && !b.reading.Load() {
		b.setDeadline(t)
	}
}

// fits reports whether a write of n bytes stays in net/http's buffer.
func (g *guard) fits(n int) bool {
	g.pending = min(g.pending+n, buffered)
	return g.pending < buffered
}

func (g *guard) Write(p []byte) (n int, err error) {
	if g.fits(len(p)) {
		return g.ResponseWriter.Write(p)
	}
	defer g.disarm()
	for first := true; err == nil && (first || n < len(p)); first = false {
		g.arm()
		var wrote int
		wrote, err = g.ResponseWriter.Write(p[n:min(n+chunk, len(p))])
		n += wrote
	}
	return n, err
}

func (g *guard) WriteString(s string) (int, error) {
	if g.fits(len(s)) {
		return io.WriteString(g.ResponseWriter, s)
	}
	return g.Write([]byte(s))
}

func (g *guard) Flush() { _ = g.FlushError() }

func (g *guard) FlushError() error {
	if g.Header()["Content-Length"] == nil {
		g.watch.flushed(IsEventStream(g.Header().Get("Content-Type")))
	}
	g.arm()
	defer g.disarm()
	return http.NewResponseController(g.ResponseWriter).Flush()
}

func (g *guard) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(g.ResponseWriter).Hijack()
	if err == nil {
		g.writeStall, g.body = 0, nil
		g.watch.stream(true)
	}
	return conn, rw, err
}

// SetWriteDeadline leaves write deadlines to the caller from now on.
func (g *guard) SetWriteDeadline(t time.Time) error {
	g.writeStall = 0
	return http.NewResponseController(g.ResponseWriter).SetWriteDeadline(t)
}

// SetReadDeadline leaves read deadlines to the caller from now on.
func (g *guard) SetReadDeadline(t time.Time) error {
	if g.body != nil {
		g.body.done.Store(true)
	}
	return http.NewResponseController(g.ResponseWriter).SetReadDeadline(t)
}

func (g *guard) Unwrap() http.ResponseWriter { return g.ResponseWriter }

// A guardedBody gives the client a credit of time. Waiting for it spends the credit,
// and each byte earns some back.
type guardedBody struct {
	io.ReadCloser
	w       deadlines
	stall   time.Duration
	credit  time.Duration
	http1   bool
	reading atomic.Bool
	done    atomic.Bool // deadlines are no longer this body's to set
}

func (b *guardedBody) setDeadline(t time.Time) {
	if !b.done.Load() {
		_ = b.w.SetReadDeadline(t)
	}
}

func (b *guardedBody) Read(p []byte) (int, error) {
	start := time.Now()
	b.reading.Store(true)
	b.setDeadline(start.Add(b.credit))
	n, err := b.ReadCloser.Read(p)
	b.reading.Store(false)
	b.credit = min(b.credit-time.Since(start)+time.Duration(n)*(time.Second/minRate), b.stall)
	// After a timeout the deadline stays, so that net/http does not wait for the rest.
	if err == nil || err == io.EOF {
		b.setDeadline(time.Time{})
	}
	if err != nil {
		b.done.Store(true)
	}
	return n, err
}

// Close may read the rest of the body.
func (b *guardedBody) Close() error {
	if b.http1 {
		b.setDeadline(time.Now().Add(b.stall))
	}
	return b.ReadCloser.Close()
}
