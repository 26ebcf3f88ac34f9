package server

import (
	"context"
	"net"
	"net/http"
	"sync/atomic"
)

// A connection is what the server knows of one open connection.
type connection struct {
	conn    net.Conn
	stopper *stopper // cancels the connection's context, and so that of its HTTP/1 request

	state       atomic.Int32
	noMore      atomic.Bool // a shutdown need not wait for a further request
	resetOnExit atomic.Bool // a part of an HTTP/1.0 response without a length is out
}

// The states of a connection. It leaves the first one once, so that a shutdown never
// closes it under a request.
const (
	unused  int32 = iota // it has not brought a request yet
	used                 // it has
	dropped              // a shutdown has given up on it
)

type connectionKey struct{}

// admit reports whether a request on the connection may run.
func (c *connection) admit(r *http.Request) bool {
	if c.state.Load() == unused && c.state.CompareAndSwap(unused, used) && r.ProtoMajor > 1 {
		c.noMore.Store(true) // HTTP/2 tells a client which requests to repeat
	}
	return c.state.Load() == used
}

// trackConnections keeps s.conns up to date. The hooks that the app has set still run.
func (s *Server) trackConnections() {
	connContext, connState := s.http.ConnContext, s.http.ConnState
	s.http.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if connContext != nil {
			ctx = connContext(ctx, conn)
		}
		if s.Stall > 0 {
			limitUnsent(socket(conn))
		}
		c := &connection{conn: conn}
		ctx, c.stopper = s.newStopper(ctx)
		s.conns.Store(conn, c)
		return context.WithValue(ctx, connectionKey{}, c)
	}
	s.http.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			c, ok := s.conns.LoadAndDelete(conn)
			if ok && state == http.StateClosed {
				c.(*connection).stopper.cancel(nil)
			}
		}
		if connState != nil {
			connState(conn, state)
		}
	}
}

// connections yields each open connection.
func (s *Server) connections(yield func(*connection) bool) {
	s.conns.Range(func(_, c any) bool { return yield(c.(*connection)) })
}
