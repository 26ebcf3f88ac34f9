package kernel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/flint/flint/internal/httpx"
)

// ErrClientGone is wrapped by the error of a write that did not reach the client.
var ErrClientGone = errors.New("kernel: the client has gone")

func gone(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrClientGone, err)
}

// Send writes the response to w. A body without a type goes out as text, so
// that a browser never takes it for HTML.
//
// After an error, look at [Response.Sent]. If the status is out, abort the
// connection by panicking with [http.ErrAbortHandler], so that the answer cannot
// pass for a whole one.
func (res *Response) Send(w http.ResponseWriter, r *Request) error {
	if res.extra != nil && res.extra.done {
		return res.extra.failure
	}
	res, err := res.ownedBy(r)
	if err != nil {
		return err
	}
	size, isHead := len(res.body)+len(res.text), r.Method == http.MethodHead
	switch {
	case !httpx.BodyAllowed(res.status), isHead && res.Streamed():
		res.writeHeader(w, -1)
	case res.Streamed():
		return res.sendStream(w, r)
	case isHead && size == 0 && res.header["Content-Length"] != nil:
		res.writeHeader(w, -1) // whoever left the body out knows its length
	case size == 0 || r.dropsBody():
		res.writeHeader(w, size)
	case res.text != "":
		res.writeHeader(w, size)
		_, err = io.WriteString(w, res.text)
	default:
		res.writeHeader(w, size)
		_, err = w.Write(res.body)
	}
	return gone(err)
}

// dropsBody reports whether r is a HEAD whose body nobody needs. What a sub-request writes through
// middleware becomes a response again, and needs its body for the same headers as GET's.
func (r *Request) dropsBody() bool {
	return r.Method == http.MethodHead && (r.IsMain() || r.writer == nil)
}

// writeHeader sends the status and headers. A negative size is unknown.
func (res *Response) writeHeader(w http.ResponseWriter, size int) {
	h, hasBody := w.Header(), httpx.BodyAllowed(res.status)
	if res.header != nil {
		res.copyHeader(h)
	} else if res.contentType[0] != "" && hasBody {
		h["Content-Type"] = res.contentType[:]
	}
	if h["Content-Type"] == nil && hasBody && (size > 0 || res.extra != nil && res.extra.stream != nil) {
		if _, withheld := res.header["Content-Type"]; !withheld {
			h.Set("Content-Type", "text/plain; charset=utf-8")
		}
	}
	if size >= 0 && res.header["Trailer"] == nil {
		res.length[0] = strconv.Itoa(size)
		h["Content-Length"] = res.length[:]
	}
	res.sent = true
	w.WriteHeader(res.status)
}

// copyHeader adds the response's header map to h, which holds the headers of middleware.
func (res *Response) copyHeader(h http.Header) {
	if res.extra != nil && res.extra.complete {
		clear(h)
	}
	for name, values := range res.header {
		// These two are lists that middleware may have begun.
		if (name == "Set-Cookie" || name == "Vary") && h[name] != nil {
			values = slices.Concat(h[name], values)
		}
		h[name] = slices.Clip(values)
	}
	if res.status >= http.StatusOK && !httpx.BodyAllowed(res.status) {
		delete(h, "Content-Type")
		delete(h, "Content-Length")
	}
}

func (res *Response) sendStream(w http.ResponseWriter, r *Request) (err error) {
	defer Recover(&err)
	s := &streamWriter{w: w, res: res, ctx: r.Context(), sized: res.header["Content-Length"] != nil}
	if err := res.extra.stream(s); err != nil {
		return err
	}
	s.begin()
	return s.err
}

// A streamWriter holds the status back until the first byte, so that a stream
// that fails at once can still become an error page.
type streamWriter struct {
	w     http.ResponseWriter
	res   *Response
	ctx   context.Context
	sized bool
	err   error // the first failed write, which the stream may have ignored
}

func (s *streamWriter) begin() {
	if !s.res.sent {
		s.res.writeHeader(s.w, -1)
	}
}

func (s *streamWriter) setTrailers(trailers http.Header) { setTrailers(s.w.Header(), trailers) }

// Write sends p at once. When the context has ended it still does, for a last
// word, and then returns the context's error to stop a loop.
func (s *streamWriter) Write(p []byte) (n int, err error) {
	s.begin()
	if s.err == nil {
		n, err = s.w.Write(p)
		s.err = gone(err)
	}
	if !s.sized {
		s.Flush()
	}
	if s.err != nil {
		return n, s.err
	}
	return n, s.ctx.Err()
}

// Flush sends the status and whatever is buffered.
func (s *streamWriter) Flush() {
	s.begin()
	if s.err != nil {
		return
	}
	if err := http.NewResponseController(s.w).Flush(); !errors.Is(err, http.ErrNotSupported) {
		s.err = gone(err)
	}
}
