package server

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

// A shutdown waits for ordinary requests, but a stream may never end by itself. So each request
// gets a context that the server can cancel, and a request that turns out to be a stream is put
// in Server.streams. A shutdown cancels the contexts of those, and no others.

// streamDelay is how long a shutdown lets a stream run that may end by itself.
const streamDelay = 2 * time.Second

// A stopper can cancel the context of a request. On HTTP/1, one stopper serves all requests of
// a connection in turn, so that a request need not allocate one.
type stopper struct {
	server   *Server
	cancel   context.CancelCauseFunc
	isStream atomic.Bool // the request is in server.streams
	finite   atomic.Bool // flushes do not make this request a stream
	spent    atomic.Bool // a shutdown has cancelled the context for an earlier request, or may yet
}

type stopperKey struct{}

// newStopper returns a context that holds the stopper and is cancelled by it.
func (s *Server) newStopper(ctx context.Context) (context.Context, *stopper) {
	ctx, cancel := context.WithCancelCause(ctx)
	st := &stopper{server: s, cancel: cancel}
	return context.WithValue(ctx, stopperKey{}, st), st
}

// errStopped is the cause with which a shutdown cancels the context of a stream.
var errStopped = fmt.Errorf("%w: the server is shutting down", context.Canceled)

// Stopped reports whether a shutdown has cancelled ctx, while the client is still there.
func Stopped(ctx context.Context) bool { return errors.Is(context.Cause(ctx), errStopped) }

// IsEventStream reports whether a Content-Type is that of server-sent events.
func IsEventStream(contentType string) bool {
	return strings.HasPrefix(strings.ToLower(contentType), "text/event-stream")
}

// Streaming marks the request of ctx as a stream, which a shutdown tells to stop: an
// endless one at once, and any other once it has had a moment to end by itself.
func Streaming(ctx context.Context, endless bool) {
	if s, ok := ctx.Value(stopperKey{}).(*stopper); ok {
		s.markStream(endless)
	}
}

// Finite marks the request of ctx as one that ends by itself, although it flushes.
func Finite(ctx context.Context) {
	if s, ok := ctx.Value(stopperKey{}).(*stopper); ok {
		s.finite.Store(true)
	}
}

func (s *stopper) markStream(endless bool) {
	if s.isStream.Swap(true) && !endless {
		return
	}
	s.server.streams.Store(s, endless)
	if s.server.draining.Load() { // Drain may have missed it
		s.stop(endless)
	}
}

// stop cancels the context for a shutdown.
func (s *stopper) stop(endless bool) {
	if endless {
		s.cancel(errStopped)
	} else {
		time.AfterFunc(min(streamDelay, s.server.Grace/2), func() { s.cancel(errStopped) })
	}
}

// endRequest makes the stopper ready for the connection's next request.
func (s *stopper) endRequest() {
	s.finite.Store(false)
	if s.isStream.Swap(false) {
		s.server.streams.Delete(s)
		s.spent.Store(s.server.draining.Load())
	}
}
