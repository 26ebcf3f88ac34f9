// Package server runs an http.Server with safe deadlines, and shuts it down so that
// requests finish and streams stop.
//
// Say that one client is downloading a file, another listens to server-sent events, and a third has
// stopped reading. The third is cut off after the stall timeout (deadlines.go; body.go does the same
// for uploads). On SIGTERM, [Server.Drain] stops accepting connections, cancels the context of the
// event stream (streams.go), and waits for the download (drain.go). Then the App waits for its
// [Finisher], which runs the work that follows each response.
package server

import (
	"cmp"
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
)

// A Server serves one listener. Fill its exported fields, and call Start.
type Server struct {
	Handler      http.Handler
	Listener     net.Listener
	Log          *slog.Logger
	Stall, Grace time.Duration

	http        *http.Server
	conns       sync.Map // from net.Conn to *connection
	streams     sync.Map // from the *stopper of each open stream or hijacked connection to whether that is endless
	served      chan error
	draining    atomic.Bool
	lifetime    context.Context // ends with Drain
	endLifetime context.CancelFunc
}

// Start lets the functions configure the http.Server, and then serves in the background. It returns an
// address at which a browser on this machine reaches the server.
func (s *Server) Start(configure []func(*http.Server)) (url string) {
	s.http = &http.Server{
		Handler:           s.Handler,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
	}
	for _, fn := range configure {
		fn(s.http)
	}
	s.Handler = s.http.Handler
	s.http.Handler = http.HandlerFunc(s.serveHTTP)
	s.lifetime, s.endLifetime = context.WithCancel(context.Background())
	s.served = make(chan error, 1)
	s.trackConnections()
	limitHTTP2Writes(s.http, s.Stall)
	url = s.url() // serving changes TLSConfig
	go func() {
		switch config := s.http.TLSConfig; {
		case config == nil:
			s.served <- s.http.Serve(s.Listener)
		case config.Certificates == nil && config.GetCertificate == nil && config.GetConfigForClient == nil:
			s.served <- errors.New("the server's TLSConfig has no certificate; set Certificates or GetCertificate")
		default:
			s.served <- s.http.ServeTLS(s.Listener, "", "")
		}
		close(s.served)
	}()
	return url
}

// limitHTTP2Writes cuts off an HTTP/2 client that has stopped reading its socket. The write
// deadline of a request cannot do that: it only queues a reset of the stream behind the blocked write.
func limitHTTP2Writes(srv *http.Server, stall time.Duration) {
	config := *cmp.Or(srv.HTTP2, &http.HTTP2Config{}) // a copy, as the app may share its own
	config.WriteByteTimeout = cmp.Or(config.WriteByteTimeout, srv.WriteTimeout, stall)
	srv.HTTP2 = &config
}

func (s *Server) url() string {
	addr, ok := s.Listener.Addr().(*net.TCPAddr)
	if !ok {
		return s.Listener.Addr().String()
	}
	host := addr.String()
	if addr.IP.IsUnspecified() {
		host = fmt.Sprintf("localhost:%d", addr.Port)
	}
	if s.http.TLSConfig != nil {
		return "https://" + host
	}
	return "http://" + host
}

// Failed yields the error that ends serving before Drain does.
func (s *Server) Failed() <-chan error { return s.served }

// serveHTTP calls the App with a writer and a body that have deadlines.
func (s *Server) serveHTTP(raw http.ResponseWriter, r *http.Request) {
	conn := r.Context().Value(connectionKey{}).(*connection)
	if !conn.admit(r) {
		panic(http.ErrAbortHandler) // the connection is closed, so no answer could arrive
	}
	w := &responseWriter{ResponseWriter: raw, conn: conn, stopper: conn.stopper, http10: isHTTP10(r)}
	http1 := r.ProtoMajor == 1
	if !http1 || conn.stopper.spent.Load() {
		ctx := r.Context() // on HTTP/2, the connection's stopper would cancel many requests
		if http1 {
			// The connection's context is cancelled to stop an earlier stream, so only Drain can end this one.
			var cancel context.CancelFunc
			ctx, cancel = context.WithCancel(context.WithoutCancel(ctx))
			defer context.AfterFunc(s.lifetime, cancel)()
		}
		ctx, w.stopper = s.newStopper(ctx)
		r = r.WithContext(ctx)
		defer w.stopper.cancel(nil)
	}
	w.limitWrites = s.Stall > 0 && s.http.WriteTimeout == 0
	if s.Stall > 0 && s.http.ReadTimeout == 0 && r.ContentLength != 0 {
		w.body = &deadlineBody{ReadCloser: r.Body, w: raw, stall: s.Stall, credit: s.Stall, http1: http1}
		// net/http looks at the body of its own request to see whether the rest is worth reading.
		r = r.WithContext(r.Context())
		r.Body = w.body
	}
	returned := false
	defer func() {
		w.finishHeader()
		w.startClock() // for what net/http still has to send
		if w.body != nil {
			w.body.end()
		}
		w.endPartial(returned && !w.timedOut)
		w.stopper.endRequest()
	}()
	s.Handler.ServeHTTP(w, r)
	returned = true
}
