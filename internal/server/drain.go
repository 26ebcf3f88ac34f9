package server

import (
	"context"
	"time"
)

const (
	// firstRequest is how long a shutdown waits for a connection that was accepted to
	// bring its request.
	firstRequest = time.Second
	// nextRequest is how long it waits for one more on a connection that is kept alive.
	nextRequest = 200 * time.Millisecond
	poll        = 5 * time.Millisecond
)

// Drain stops accepting, tells streams to stop, and waits for all requests. If ctx
// ends first, it closes their connections.
//
// It does not call SetKeepAlivesEnabled: that closes a connection that has just read a
// request, which then runs without a way to answer.
func (s *Server) Drain(ctx context.Context) error {
	defer s.endLifetime()
	_ = s.Listener.Close()
	_ = <-s.served //nolint:staticcheck // It says only that the listener is closed.
	s.draining.Store(true)
	for stream, endless := range s.streams.Range {
		stream.(*stopper).stop(endless.(bool))
	}
	s.awaitLastRequests(ctx)

	// Shutdown closes the idle connections, and has the others close after their requests. It is given no
	// time to wait for that, as it looks only twice a second, and does not know hijacked connections.
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_ = s.http.Shutdown(ended)
	err := waitFor(ctx, s.isEmpty)
	if err != nil {
		for c := range s.connections {
			if c.resetOnExit.Load() {
				reset(s.Log, c.conn)
			}
		}
		_ = s.http.Close()
	}
	return err
}

// awaitLastRequests waits for the requests that may be on their way. Shutdown would drop them,
// and a client cannot know that it is safe to send such a POST again.
func (s *Server) awaitLastRequests(ctx context.Context) {
	start := time.Now()
	brief, cancel := context.WithTimeout(ctx, firstRequest)
	defer cancel()
	_ = waitFor(brief, func() bool {
		awaitNext := time.Since(start) < min(nextRequest, s.Grace/4)
		for c := range s.connections {
			if c.state.Load() == unused || awaitNext && !c.noMore.Load() {
				return false
			}
		}
		return true
	})
	for c := range s.connections {
		if c.state.CompareAndSwap(unused, dropped) {
			_ = c.conn.Close()
		}
	}
}

// isEmpty reports whether all connections have closed, and the handlers of hijacked ones have returned.
func (s *Server) isEmpty() bool {
	for range s.connections {
		return false
	}
	for range s.streams.Range {
		return false
	}
	return true
}

// waitFor asks done again and again, as http.Server.Shutdown does. That spares each request a signal
// that only a shutdown would listen to.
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
