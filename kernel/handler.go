package kernel

import (
	"bufio"
	"context"
	"errors"
	"maps"
	"net"
	"net/http"

	"github.com/flint/flint/internal/httpx"
)

// A plain handler writes its own answer, so there is no Response to hand to the
// listeners when it returns. The bridge makes one of its status and headers just
// before its first byte, dispatches kernel.response, and then gets out of the
// way. If a listener fails or brings another body, the handler's writes are
// refused, and the request ends as any other does.

var errReplaced = errors.New("kernel: a kernel.response listener replaced this handler's response")

// A bridge is the ResponseWriter of a plain handler.
type bridge struct {
	k      *Kernel
	r      *Request
	ctx    context.Context // as the handler began
	w      http.ResponseWriter
	header http.Header // the handler's
	res    *Response   // set by WriteHeader, and then by the listeners
	err    error       // from the listeners
	state  bridgeState
	amend  func(*Response) // nil unless a listener of kernel.view has asked for it
}

type bridgeState int

const (
	waiting  bridgeState = iota // the handler has not written its first byte
	passing                     // its writes go to the client
	refusing                    // a listener has failed, or has brought another body
)

func newBridge(k *Kernel, r *Request, w http.ResponseWriter, header http.Header) *bridge {
	return &bridge{k: k, r: r, ctx: r.Context(), w: w, header: header}
}

// serve runs a plain handler inside Handle. amend is that of [ViewEvent.Amend], or nil.
func (k *Kernel) serve(r *Request, h http.Handler, amend func(*Response)) (*Response, error) {
	if r.writer == nil {
		res, err := record(r, h)
		if err != nil {
			return nil, err
		}
		return k.respond(&r.stage, res.amended(r, amend), nil)
	}
	b := newBridge(k, r, r.writer, r.writer.Header().Clone())
	b.amend = amend
	return b.end(b.run(h))
}

// end returns the response of a handler that has returned, or has panicked with err.
func (b *bridge) end(err error) (*Response, error) {
	k, r := b.k, b.r
	// To return without a word is how a handler gives up on a client that has gone.
	if err == nil && b.res == nil && b.state == waiting && errors.Is(r.Context().Err(), context.Canceled) {
		return nil, r.Context().Err()
	}
	// An empty body says nothing of the length that GET would have.
	if err == nil && r.Method == http.MethodHead {
		b.begin()
	}
	switch {
	case b.state == refusing:
		if err != nil {
			k.report(r, http.StatusInternalServerError, err)
		}
		return b.res, b.err
	case b.state == passing:
		b.res.extra.failure = err
		setTrailers(b.w.Header(), trailersOf(b.header))
		return b.res, nil
	case err != nil:
		return nil, err
	}
	b.WriteHeader(http.StatusOK)
	b.res.extra.direct = false
	setTrailers(b.res.header, trailersOf(b.header))
	return k.respond(&r.stage, b.res, nil)
}

func (b *bridge) run(h http.Handler) (err error) {
	done := traceController(b.r, h)
	defer func() {
		// A proxy aborts when its writes are refused, but there is an answer to send.
		if b.state == refusing {
			_ = recover()
		}
		done(err)
	}()
	defer Recover(&err)
	h.ServeHTTP(b, b.r.HTTP())
	return nil
}

func (b *bridge) Header() http.Header { return b.header }

func (b *bridge) WriteHeader(status int) {
	if b.res != nil || b.state != waiting {
		return
	}
	if status >= 100 && !httpx.IsFinal(status) {
		b.inform(status)
		return
	}
	res := &Response{owner: b.r, status: status, header: b.header.Clone(), extra: &extras{direct: true, complete: true}}
	b.res = res.amended(b.r, b.amend)
}

// inform sends an interim response, such as 103 Early Hints.
func (b *bridge) inform(status int) {
	h := b.w.Header()
	before := h.Clone()
	maps.Copy(h, b.header)
	b.w.WriteHeader(status)
	clear(h)
	maps.Copy(h, before)
}

// open runs the listeners once, and reports whether the handler may write.
func (b *bridge) open(status int) bool {
	if b.state == waiting {
		b.WriteHeader(status)
		own := b.res
		b.state = refusing
		b.res, b.err = b.k.respond(&b.r.stage, own, nil)
		if b.res == own && own.extra != nil && own.extra.direct {
			b.state = passing
			own.extra.done = true
		}
		if b.r.writer != nil { // a listener may have wrapped it
			b.w = b.r.writer
		}
	}
	return b.state == passing
}

func (b *bridge) begin() bool {
	if !b.open(http.StatusOK) {
		return false
	}
	if !b.res.sent {
		b.res.writeHeader(b.w, -1)
	}
	return true
}

func (b *bridge) Write(p []byte) (int, error) {
	if !b.begin() {
		return 0, errReplaced
	}
	// A server needs HEAD's body to work out its headers, and then drops it.
	// Other writers, such as a recorder, would keep it.
	if !httpx.BodyAllowed(b.res.status) || b.r.dropsBody() && b.r.Context().Value(http.ServerContextKey) == nil {
		return len(p), nil
	}
	return b.w.Write(p)
}

func (b *bridge) Flush() { _ = b.FlushError() }

func (b *bridge) FlushError() error {
	if !b.begin() {
		return errReplaced
	}
	return http.NewResponseController(b.w).Flush()
}

func (b *bridge) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if !canHijack(b.w) {
		return nil, nil, http.ErrNotSupported
	}
	// A handler that wrote no status will write its own on the connection.
	wroteStatus := b.res != nil
	if !b.open(http.StatusSwitchingProtocols) {
		return nil, nil, errReplaced
	}
	if wroteStatus {
		b.begin()
	}
	b.res.sent = true
	return http.NewResponseController(b.w).Hijack()
}

// Unwrap lets an http.ResponseController set deadlines.
func (b *bridge) Unwrap() http.ResponseWriter { return b.w }

// canHijack asks the innermost writer, as wrappers offer Hijack regardless.
func canHijack(w http.ResponseWriter) bool {
	for {
		wrapper, ok := w.(interface{ Unwrap() http.ResponseWriter })
		if !ok {
			_, ok := w.(http.Hijacker)
			return ok
		}
		w = wrapper.Unwrap()
	}
}

// CloseNotify implements http.CloseNotifier, without which gin's streams panic.
func (b *bridge) CloseNotify() <-chan bool { return closeNotify(b.ctx) }

func closeNotify(ctx context.Context) <-chan bool {
	closed := make(chan bool, 1)
	context.AfterFunc(ctx, func() { closed <- true })
	return closed
}
