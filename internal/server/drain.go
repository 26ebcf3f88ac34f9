package server

import (
	"context"
	"errors"
	"net"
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
	defer s.end()
	_ = s.listener.Close()
	_ = <-s.served //nolint:staticcheck // It says only that the listener is closed.
	s.draining.Store(true)
	s.streams.stop()
	s.lastCall(ctx)

	err := s.http.Shutdown(ctx)
	if err == nil || errors.Is(err, net.ErrClosed) {
		err = waitFor(ctx, s.streams.none) // Shutdown does not know hijacked connections
	}
	if err != nil {
		for w := range s.watches {
			if w.exposed.Load() {
				reset(s.log, w.conn)
			}
		}
		_ = s.http.Close()
	}
	return err
}

// lastCall waits for the requests that may be on their way. Shutdown would drop them,
// and a client cannot know that it is safe to send such a POST again.
func (s *Server) lastCall(ctx context.Context) {
	start := time.Now()
	brief, cancel := context.WithTimeout(ctx, firstRequest)
	defer cancel()
	_ = waitFor(brief, func() bool {
		patient := time.Since(start) < min(nextRequest, s.grace/4)
		for w := range s.watches {
			if w.state.Load() == silent || patient && !w.spent.Load() {
				return false
			}
		}
		return true
	})
	for w := range s.watches {
		if w.state.CompareAndSwap(silent, dropped) {
			_ = w.conn.Close()
		}
	}
}

// watches yields the watch of each open connection.
func (s *Server) watches(yield func(*watch) bool) {
	s.conns.Range(func(_, w any) bool { return yield(w.(*watch)) })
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
