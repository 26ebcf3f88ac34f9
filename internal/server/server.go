// Package server runs an http.Server with safe deadlines, and shuts it down so that
// requests finish and streams stop.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Defaults for the http.Server.
const (
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
	// linger is how long a shutdown lets a stream run that may end by itself.
	linger = 2 * time.Second
)

// Config says how to serve.
type Config struct {
	Handler      http.Handler
	Logger       *slog.Logger
	Stall, Grace time.Duration
	Configure    []func(*http.Server)
}

// A Server serves one listener.
type Server struct {
	http     *http.Server
	inner    http.Handler
	listener net.Listener
	log      *slog.Logger
	stall    time.Duration
	grace    time.Duration
	tls      bool
	streams  streams
	conns    sync.Map // net.Conn to *watch
	served   chan error
	draining atomic.Bool
	life     context.Context // ends with Drain
	end      context.CancelFunc
}

// Start serves l in the background.
func Start(c Config, l net.Listener) *Server {
	srv := &http.Server{
		Handler:           c.Handler,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(c.Logger.Handler(), slog.LevelWarn),
	}
	for _, configure := range c.Configure {
		configure(srv)
	}
	s := &Server{
		http: srv, inner: srv.Handler, listener: l, log: c.Logger,
		stall: c.Stall, grace: c.Grace, served: make(chan error, 1),
	}
	s.life, s.end = context.WithCancel(context.Background())
	s.tls = srv.TLSConfig != nil
	s.streams.open, s.streams.linger = map[*watch]bool{}, min(linger, c.Grace/2)
	srv.Handler = http.HandlerFunc(s.serveHTTP)
	s.track()
	go func() {
		switch config := srv.TLSConfig; {
		case config == nil:
			s.served <- srv.Serve(l)
		case config.Certificates == nil && config.GetCertificate == nil && config.GetConfigForClient == nil:
			s.served <- errors.New("the server's TLSConfig has no certificate; set Certificates or GetCertificate")
		default:
			s.served <- srv.ServeTLS(l, "", "")
		}
		close(s.served)
	}()
	return s
}

func (s *Server) track() {
	connContext, connState := s.http.ConnContext, s.http.ConnState
	s.http.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if connContext != nil {
			ctx = connContext(ctx, conn)
		}
		ctx, w := newWatch(ctx, &s.streams)
		w.conn = conn
		s.conns.Store(conn, w)
		return ctx
	}
	s.http.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			if w, ok := s.conns.LoadAndDelete(conn); ok && state == http.StateClosed {
				w.(*watch).end()
			}
		}
		if connState != nil {
			connState(conn, state)
		}
	}
}

// URL returns an address at which a browser on this machine reaches the server.
func (s *Server) URL() string {
	addr, ok := s.listener.Addr().(*net.TCPAddr)
	if !ok {
		return s.listener.Addr().String()
	}
	host := addr.String()
	if addr.IP.IsUnspecified() {
		host = fmt.Sprintf("localhost:%d", addr.Port)
	}
	if s.tls {
		return "https://" + host
	}
	return "http://" + host
}

// Failed yields the error that ends serving before Drain does.
func (s *Server) Failed() <-chan error { return s.served }

func (s *Server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	conn := r.Context().Value(watchKey{}).(*watch)
	if !conn.admit(r) {
		panic(http.ErrAbortHandler) // the connection is closed, so no answer could arrive
	}
	g := &guard{ResponseWriter: w, server: s, watch: conn, http1: r.ProtoMajor == 1, http10: isHTTP10(r)}
	switch {
	case !g.http1: // the connection's context is that of many requests
		var ctx context.Context
		ctx, g.watch = newWatch(r.Context(), &s.streams)
		r = r.WithContext(ctx)
		defer g.watch.end()
	case conn.told.Load(): // the connection's context was ended to stop an earlier stream
		var ctx context.Context
		ctx, g.watch = newWatch(context.WithoutCancel(r.Context()), &s.streams)
		g.watch.conn = conn.conn
		r = r.WithContext(ctx)
		defer g.watch.end()
		defer context.AfterFunc(s.life, g.watch.end)()
	}
	if s.http.WriteTimeout == 0 {
		g.writeStall = s.stall
	}
	if d, ok := w.(deadlines); ok && s.http.ReadTimeout == 0 && s.stall > 0 && r.ContentLength != 0 {
		g.body = &guardedBody{ReadCloser: r.Body, w: d, stall: s.stall, credit: s.stall, http1: g.http1}
		// net/http looks at the body of its own request to see whether the rest is worth reading.
		r = r.WithContext(r.Context())
		r.Body = g.body
	}
	returned := false
	defer func() {
		g.begin()
		g.arm() // for what net/http still has to send
		if g.body != nil {
			g.body.done.Store(true)
		}
		g.settle(returned && !g.stalled)
		g.watch.release()
	}()
	s.inner.ServeHTTP(g, r)
	returned = true
}
