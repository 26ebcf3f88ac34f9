package server

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// HTTP/1.0 has no chunks, so an answer without a length ends when its connection does.
// Only a TCP reset, or an error in TLS, tells the client that it is not whole.

// badRecordTimeout bounds the wait for a client that has stopped reading.
const badRecordTimeout = 250 * time.Millisecond

func isHTTP10(r *http.Request) bool { return r.ProtoMajor == 1 && r.ProtoMinor == 0 }

// NeedsReset reports whether r came over HTTP/1.0 to a server that is not a [Server],
// and so needs [ResetOnAbort].
func NeedsReset(r *http.Request) bool {
	return isHTTP10(r) && r.Context().Value(connectionKey{}) == nil && r.Context().Value(http.ServerContextKey) != nil
}

// ResetOnAbort calls serve. If that aborts, it resets the connection of w, and lets the
// panic go on.
func ResetOnAbort(log *slog.Logger, w http.ResponseWriter, serve func()) {
	defer func() {
		v := recover()
		if v == nil {
			return
		}
		// Middleware further out may still answer any other panic.
		if v == http.ErrAbortHandler { //nolint:errorlint // net/http compares it this way too.
			if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
				reset(log, conn)
			} else {
				warnNoReset(log)
			}
		}
		panic(v)
	}()
	serve()
}

// beginPartial precedes a write that may reach the client. From then on any close is a reset,
// even that at the death of the process, until endPartial finds the answer whole.
func (w *responseWriter) beginPartial() {
	if w.http10 && w.Header()["Content-Length"] == nil && !w.conn.resetOnExit.Swap(true) {
		setLinger(w.conn.conn, 0)
	}
}

// endPartial ends what beginPartial began.
func (w *responseWriter) endPartial(whole bool) {
	switch {
	case !w.http10 || !w.conn.resetOnExit.Swap(false):
	case whole:
		setLinger(w.conn.conn, -1)
	default:
		reset(w.stopper.server.Log, w.conn.conn)
	}
}

// reset closes conn beneath TLS, whose own close would announce an orderly end.
func reset(log *slog.Logger, conn net.Conn) {
	if sendBadRecord(conn) {
		setLinger(conn, -1) // a reset could overtake the record
	} else if !setLinger(conn, 0) {
		warnNoReset(log)
	}
	_ = socket(conn).Close()
	_ = conn.Close()
}

// sendBadRecord sends a TLS connection a record that cannot be decrypted, and reports whether it
// did. Under TLS, nginx takes even a reset for an orderly end, but not that.
func sendBadRecord(conn net.Conn) bool {
	secure, ok := conn.(*tls.Conn)
	if !ok {
		return false
	}
	const applicationData, size = 23, 32
	record := append([]byte{applicationData, 3, 3, 0, size}, make([]byte, size)...)
	_ = secure.SetWriteDeadline(time.Now().Add(badRecordTimeout))
	_, err := secure.NetConn().Write(record)
	return err == nil
}

func warnNoReset(log *slog.Logger) {
	log.Warn("an answer that was cut short may look whole, as its HTTP/1.0 connection cannot be reset; " +
		"let the proxy speak HTTP/1.1 (in nginx: proxy_http_version 1.1)")
}

// setLinger reports whether conn has such a setting. With 0, a close is a reset.
func setLinger(conn net.Conn, seconds int) bool {
	tcp, ok := socket(conn).(interface{ SetLinger(int) error })
	if ok {
		_ = tcp.SetLinger(seconds) // it fails only once the connection is closed
	}
	return ok
}

// socket returns the connection beneath TLS and the like.
func socket(conn net.Conn) net.Conn {
	for {
		wrapper, ok := conn.(interface{ NetConn() net.Conn })
		if !ok {
			return conn
		}
		conn = wrapper.NetConn()
	}
}
