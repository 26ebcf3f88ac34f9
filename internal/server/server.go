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
	"time"
)

// Defaults for the http.Server.
const (
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
	// firstRequest is how long a shutdown waits for a connection that was accepted to
	// bring its request.
	firstRequest = time.Second
	// linger is how long a shutdown lets a stream run that may end by itself.
	linger = 2 * time.Second
	poll   = 5 * time.Millisecond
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
	stall    time.Duration
	tls      bool
	streams  streams
	conns    sync.Map // net.Conn to *watch
	served   chan error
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
	s := &Server{http: srv, inner: srv.Handler, listener: l, stall: c.Stall, served: make(chan error, 1)}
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
		s.conns.Store(conn, w)
		return ctx
	}
	s.http.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			if w, ok := s.conns.LoadAndDelete(conn); ok && state == http.StateClosed {
				w.(*watch).cancel()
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
	g := &guard{ResponseWriter: w, watch: r.Context().Value(watchKey{}).(*watch), http1: r.ProtoMajor == 1}
	if !g.watch.used.Load() {
		g.watch.used.Store(true)
	}
	if !g.http1 { // the connection's context is that of many requests
		var ctx context.Context
		ctx, g.watch = newWatch(r.Context(), &s.streams)
		r = r.WithContext(ctx)
		defer g.watch.cancel()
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
	defer func() {
		g.arm() // for what net/http still has to send
		if g.body != nil {
			g.body.done.Store(true)
		}
		g.watch.release()
	}()
	s.inner.ServeHTTP(g, r)
}

// Drain stops accepting, tells streams to stop, and waits for all requests. If ctx
// ends first, it closes their connections.
func (s *Server) Drain(ctx context.Context) error {
	_ = s.listener.Close()
	_ = <-s.served                     //nolint:staticcheck // It says only that the listener is closed.
	s.http.SetKeepAlivesEnabled(false) // so that no request inherits the context of a stopped stream
	s.streams.stop()

	// Shutdown drops a request that arrives after it has begun, even on a connection
	// that was accepted before.
	brief, cancel := context.WithTimeout(ctx, firstRequest)
	defer cancel()
	if waitFor(brief, func() bool { return len(s.silent()) == 0 }) != nil {
		for _, conn := range s.silent() {
			_ = conn.Close()
		}
	}

	err := s.http.Shutdown(ctx)
	if err == nil || errors.Is(err, net.ErrClosed) {
		err = waitFor(ctx, s.streams.none) // Shutdown does not know hijacked connections
	}
	if err != nil {
		_ = s.http.Close()
	}
	return err
}

// silent returns the connections that have not brought a request yet.
func (s *Server) silent() []net.Conn {
	var conns []net.Conn
	for conn, w := range s.conns.Range {
		if !w.(*watch).used.Load() {
			conns = append(conns, conn.(net.Conn))
		}
	}
	return conns
}

func waitFor(ctx context.Context, done func() bool) error {
	ticker := time.NewTicker(poll)
	defer ticker.Stop()
	for !done() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
	return nil
}
