package session

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/internal/backbutton"
)

// hasSession reports whether the request has a session to save.
func hasSession(e *kernel.ResponseEvent) bool {
	return e.Request().IsMain() && ownSession(e.Request()) != nil
}

// save is the kernel.response listener. It sees a request again if its response fails
// later on, and then only repeats the cookie.
func save(ctx context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Borrow()
	s := ownSession(r)
	s.mu.Lock()
	defer s.mu.Unlock()

	if !s.closed {
		failure := s.close(ctx, r)
		if failure != nil && e.Err() == nil {
			return failure
		}
		if failure != nil && !errors.Is(e.Err(), failure) {
			// The kernel would send this answer all the same, and it may look like success.
			s.manager.log.ErrorContext(ctx, "session: failed while an error was answered", "path", r.URL.Path, "error", failure)
			if res.Status() < http.StatusInternalServerError {
				overwrite(res, kernel.ErrorOf(failure))
			}
		}
	}
	h := res.Header()
	for _, line := range s.cookies {
		if !slices.Contains(h["Set-Cookie"], line) {
			h.Add("Set-Cookie", line)
		}
	}
	if s.took { // the Back button must not show the flash messages again
		backbutton.NoStoreForHTML(h)
	}
	// A stream may read the session when it is too late to say so.
	if s.used || s.loaded && res.Streamed() {
		httpx.MakePrivate(h, "Cookie")
	}
	return nil
}

// close saves the session, which takes no more changes from then on. Its error fails the request.
func (s *Session) close(ctx context.Context, r *flint.Request) error {
	s.closed, s.secure = true, r.Scheme() == "https"
	if flint.CommitOf(r) == flint.CommitPending {
		s.transaction = flint.CommitPending
	}
	if s.transaction == flint.CommitPending && s.manager.sharesPool() {
		return s.postpone()
	}
	s.failure = s.write()
	if s.failure != nil && (s.transaction == flint.Committed || flint.CommitOf(r) == flint.Committed) {
		return s.excuse(ctx, s.failure)
	}
	return s.failure
}

// abandon ends the request. If save never saw the session, as when a Finish hook was
// the first to ask for it, its changes are lost.
func (s *Session) abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	missed := !s.closed && s.changed()
	s.closed = true
	if missed {
		s.tooLate("", "")
	}
}

func (s *Session) changed() bool { return s.renew || s.destroy || !s.now.equal(s.before) }

func overwrite(res *flint.Response, failure *flint.Error) {
	res.SetStatus(failure.HTTPStatus())
	res.SetContentType("text/plain; charset=utf-8")
	res.SetBodyString(failure.Detail + "\n")
	for _, name := range []string{"Location", "Content-Encoding", "ETag", "WWW-Authenticate"} {
		res.Header().Del(name)
	}
	res.Header().Set("Cache-Control", "no-store")
}
