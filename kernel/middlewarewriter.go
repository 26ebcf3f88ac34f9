package kernel

import (
	"bufio"
	"io"
	"net"
	"net/http"

	"github.com/flint/flint/internal/httpx"
)

// This file makes a wrappedRequest the ResponseWriter of its Middleware. What the middleware writes
// before it calls the next handler is its own answer, which goes through kernel.response like that
// of a plain handler. What it writes afterwards has been through that event, and passes unchanged.

// use notes the status that a write implies, and calls write with the writer that it goes to.
func (wr *wrappedRequest) use(status int, write func(http.ResponseWriter)) {
	wr.mu.Lock()
	if wr.status == 0 && httpx.IsFinal(status) {
		wr.status = status
	}
	if wr.attempted {
		wr.mu.Unlock()
		write(wr.w)
		return
	}
	defer wr.mu.Unlock()
	write(wr.own)
}

func (wr *wrappedRequest) Header() http.Header { return wr.w.Header() }

func (wr *wrappedRequest) WriteHeader(status int) {
	wr.use(status, func(w http.ResponseWriter) { w.WriteHeader(status) })
}

func (wr *wrappedRequest) Write(p []byte) (n int, err error) {
	wr.use(http.StatusOK, func(w http.ResponseWriter) { n, err = w.Write(p) })
	return n, err
}

func (wr *wrappedRequest) WriteString(s string) (n int, err error) {
	wr.use(http.StatusOK, func(w http.ResponseWriter) { n, err = io.WriteString(w, s) })
	return n, err
}

func (wr *wrappedRequest) Flush() { _ = wr.FlushError() }

func (wr *wrappedRequest) FlushError() (err error) {
	wr.use(http.StatusOK, func(w http.ResponseWriter) { err = http.NewResponseController(w).Flush() })
	return err
}

func (wr *wrappedRequest) Hijack() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	wr.use(0, func(w http.ResponseWriter) { conn, rw, err = http.NewResponseController(w).Hijack() })
	return conn, rw, err
}

// CloseNotify implements http.CloseNotifier.
func (wr *wrappedRequest) CloseNotify() <-chan bool { return wr.own.CloseNotify() }

// Unwrap lets an http.ResponseController set deadlines.
func (wr *wrappedRequest) Unwrap() http.ResponseWriter { return wr.w }
