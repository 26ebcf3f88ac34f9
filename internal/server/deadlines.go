package server

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

// http.Server's ReadTimeout and WriteTimeout bound a whole request, so any value either cuts a
// long upload or stream, or lets a stalled client stay. Here a deadline is set before each read
// or write and cleared after it, so that only the time spent waiting for the client counts.

const (
	// chunk is the most that is written under one deadline.
	chunk = 32 << 10
	// buffered is less than what net/http holds back before it touches the socket.
	// A response that is smaller needs no deadline until it ends.
	buffered = 1 << 10
)

// A responseWriter is the http.ResponseWriter of a request under Serve. It sets the deadlines,
// and notices that the request has become a stream.
type responseWriter struct {
	http.ResponseWriter
	conn        *connection
	stopper     *stopper
	body        *deadlineBody // nil if there is no body, or somebody else sets read deadlines
	limitWrites bool          // false if somebody else sets write deadlines
	written     int           // bytes written so far, up to buffered
	http10      bool          // the end of the connection may be all that ends the response
	headerDone  bool          // the header can no longer change
	timedOut    bool          // a write has timed out
}

// startClock precedes a write that may wait for the client.
func (w *responseWriter) startClock() { w.setDeadlines(time.Now().Add(w.stopper.server.Stall)) }

// stopClock follows it, as the deadlines would else end an idle stream.
func (w *responseWriter) stopClock() { w.setDeadlines(time.Time{}) }

// setDeadlines covers the body too, as net/http reads what is left of that before its first write.
func (w *responseWriter) setDeadlines(t time.Time) {
	if w.limitWrites {
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(t)
	}
	if w.body != nil {
		w.body.limitDiscard(t)
	}
}

// fits reports whether a write of n bytes stays in net/http's buffer.
func (w *responseWriter) fits(n int) bool {
	w.written = min(w.written+n, buffered)
	return w.written < buffered
}

// finishHeader runs before the header is sent. During a shutdown it tells the client to take its next
// request elsewhere.
func (w *responseWriter) finishHeader() {
	if !w.headerDone && w.stopper.server.draining.Load() {
		w.Header().Set("Connection", "close")
		w.conn.noMore.Store(true)
	}
	w.headerDone = true
}

func (w *responseWriter) WriteHeader(status int) {
	switch {
	case status == http.StatusSwitchingProtocols:
		w.headerDone = true
	case status >= http.StatusOK:
		w.finishHeader()
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *responseWriter) Write(p []byte) (n int, err error) {
	w.finishHeader()
	if w.fits(len(p)) {
		return w.ResponseWriter.Write(p)
	}
	w.beginPartial()
	defer w.stopClock()
	for {
		w.startClock()
		wrote, err := w.ResponseWriter.Write(p[n:min(n+chunk, len(p))])
		n += wrote
		if err != nil || n == len(p) {
			return n, w.noteTimeout(err)
		}
	}
}

// noteTimeout remembers a write that timed out, as a plain handler may ignore the error.
func (w *responseWriter) noteTimeout(err error) error {
	w.timedOut = w.timedOut || errors.Is(err, os.ErrDeadlineExceeded)
	return err
}

func (w *responseWriter) WriteString(s string) (int, error) {
	w.finishHeader()
	if w.fits(len(s)) {
		return io.WriteString(w.ResponseWriter, s)
	}
	return w.Write([]byte(s))
}

func (w *responseWriter) Flush() { _ = w.FlushError() }

func (w *responseWriter) FlushError() error {
	w.finishHeader()
	w.beginPartial()
	if w.Header()["Content-Length"] == nil && !w.stopper.finite.Load() {
		w.stopper.markStream(IsEventStream(w.Header().Get("Content-Type")))
	}
	w.startClock()
	defer w.stopClock()
	return w.noteTimeout(http.NewResponseController(w.ResponseWriter).Flush())
}

func (w *responseWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil {
		w.endPartial(true)
		w.stopper.markStream(true)
		// The connection is the caller's now, with its deadlines.
		if w.body != nil {
			w.body.stopDeadlines()
		}
		w.limitWrites = false
		w.headerDone = true
		w.http10 = false
	}
	return conn, rw, err
}

// SetWriteDeadline leaves write deadlines to the caller from now on.
func (w *responseWriter) SetWriteDeadline(t time.Time) error {
	w.limitWrites = false
	return http.NewResponseController(w.ResponseWriter).SetWriteDeadline(t)
}

// SetReadDeadline leaves read deadlines to the caller from now on.
func (w *responseWriter) SetReadDeadline(t time.Time) error {
	if w.body != nil {
		w.body.stopDeadlines()
	}
	return http.NewResponseController(w.ResponseWriter).SetReadDeadline(t)
}

func (w *responseWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
