package server

import (
	"io"
	"net/http"
	"sync"
	"time"
)

// minRate is the slowest upload that may go on for ever, in bytes a second.
const minRate = 500

// A deadlineBody is a request's body that cuts off a client which sends too slowly.
//
// The client has a credit of time, at most the stall timeout. Waiting for it spends the credit,
// and each byte earns 1/minRate of a second back.
//
// A body may be read in another goroutine, even after the handler has returned: an http.Client does
// that, and so does a controller under http.TimeoutHandler. By then HTTP/2 has recycled the
// ResponseWriter, and on HTTP/1 the deadline is the next request's. So w is used only under the
// lock, which the end of the request takes too.
type deadlineBody struct {
	io.ReadCloser
	stall time.Duration
	http1 bool

	mu      sync.Mutex
	w       http.ResponseWriter // nil once the read deadline is no longer this body's to set
	credit  time.Duration
	reading bool
	ended   bool // the handler has returned
}

func (b *deadlineBody) Read(p []byte) (int, error) {
	start := time.Now()
	if !b.beginRead(start) {
		return 0, http.ErrBodyReadAfterClose
	}
	n, err := b.ReadCloser.Read(p)

	b.mu.Lock()
	defer b.mu.Unlock()
	b.reading = false
	earned := time.Duration(n) * (time.Second / minRate)
	b.credit = min(b.credit-time.Since(start)+earned, b.stall)
	// After a timeout the deadline stays, so that net/http does not wait for the rest.
	if err == nil || err == io.EOF {
		b.setDeadline(time.Time{})
	}
	if err != nil {
		b.w = nil
	}
	return n, err
}

// beginRead sets the deadline for a read, and reports whether the request is still running.
func (b *deadlineBody) beginRead(now time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.reading = true
	b.setDeadline(now.Add(b.credit))
	return !b.ended
}

// Close may read the rest of the body, so it needs a deadline too.
func (b *deadlineBody) Close() error {
	b.limitDiscard(time.Now().Add(b.stall))
	return b.ReadCloser.Close()
}

// limitDiscard sets the deadline for net/http's own read of what is left of an HTTP/1 body.
// A Read that is under way keeps its deadline.
func (b *deadlineBody) limitDiscard(t time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.http1 && !b.reading {
		b.setDeadline(t)
	}
}

// setDeadline sets the read deadline, if that is still this body's to set. The caller holds the lock.
func (b *deadlineBody) setDeadline(t time.Time) {
	if b.w != nil {
		_ = http.NewResponseController(b.w).SetReadDeadline(t)
	}
}

// stopDeadlines leaves the read deadline to somebody else.
func (b *deadlineBody) stopDeadlines() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.w = nil
}

// end makes every later read fail. It is called before the handler returns.
func (b *deadlineBody) end() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.w = nil
	b.ended = true
}
