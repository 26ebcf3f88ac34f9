package session

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/gorilla/sessions"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/internal/header"
)

// maxCookie is the size that every browser must accept (RFC 6265, section 6.1). A
// larger cookie is dropped without a word.
const maxCookie = 4096

// save is the kernel.response listener. It sees a request again if its response fails
// later on, and then only repeats the cookie.
func save(ctx context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Response()
	if !r.IsMain() || r.Get(openedAttr) == nil {
		return nil
	}
	u, err := flint.Value[*unopened](r)
	if err != nil {
		return err
	}
	s := (*Session)(u)
	s.mu.Lock()
	defer s.mu.Unlock()

	if !s.closed {
		s.closed = true
		if s.failure == nil {
			s.failure = s.write(r.Scheme() == "https")
		}
		if s.failure != nil && !errors.Is(e.Err(), s.failure) {
			if e.Err() == nil {
				return s.failure
			}
			// The kernel would send this answer all the same, and it may look like success.
			s.manager.log.ErrorContext(ctx, "session: failed while an error was answered", "path", r.URL.Path, "error", s.failure)
			if res.Status() < http.StatusInternalServerError {
				overwrite(res, kernel.ErrorOf(s.failure))
			}
		}
	}
	h := res.Header()
	for _, line := range s.cookies {
		if !slices.Contains(h["Set-Cookie"], line) {
			h.Add("Set-Cookie", line)
		}
	}
	// A stream may read the session when it is too late to say so.
	if s.used || s.loaded && res.Streamed() {
		header.MakePrivate(h, "Cookie")
	}
	return nil
}

// abandon ends the request. If save never saw the session, as when a Finish hook was
// the first to ask for it, its changes are lost.
func (s *Session) abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	missed := !s.closed && s.changed()
	if s.closed = true; missed {
		s.tooLate("", "")
	}
}

func (s *Session) changed() bool { return s.renew || !s.now.equal(s.before) }

func overwrite(res *flint.Response, failure *flint.Error) {
	res.SetStatus(failure.HTTPStatus())
	res.SetContentType("text/plain; charset=utf-8")
	res.SetBodyString(failure.Detail + "\n")
	for _, name := range []string{"Location", "Content-Encoding", "ETag", "WWW-Authenticate"} {
		res.Header().Del(name)
	}
	res.Header().Set("Cache-Control", "no-store")
}

// write brings the store up to date. The old session goes last, so that a failure
// never leaves the client without one.
func (s *Session) write(secure bool) (err error) {
	if !s.changed() {
		return nil
	}
	m := s.manager
	var cookies []string
	if !s.now.empty() {
		target := s.stored
		if target == nil || s.renew {
			target = sessions.NewSession(m.Store, m.Name)
			target.IsNew = true
		}
		s.now.Expires = time.Now().Add(m.MaxAge).Unix()
		target.Values[StoreKey] = s.now.String()
		if cookies, err = s.put(target, int(m.MaxAge/time.Second), secure); err != nil {
			return err
		}
	}
	if s.stored != nil && (s.renew || s.now.empty()) {
		clear(s.stored.Values) // some stores put them even into the cookie that deletes
		farewell, err := s.put(s.stored, -1, secure)
		if err != nil {
			return err
		}
		if cookies == nil {
			cookies = farewell
		}
	}
	s.cookies = cookies
	return nil
}

// put hands a session to the store, and returns the Set-Cookie lines that it wrote.
func (s *Session) put(target *sessions.Session, maxAge int, secure bool) ([]string, error) {
	m := s.manager
	target.Options = &sessions.Options{Path: m.Path, Domain: m.Domain, MaxAge: maxAge, Secure: secure, HttpOnly: true, SameSite: m.SameSite}
	w := headerWriter{}
	if err := m.Store.Save(s.request, w, target); err != nil {
		return nil, storeError("save", err)
	}
	for _, line := range w["Set-Cookie"] {
		if len(line) > maxCookie {
			return nil, &flint.Error{
				Status: http.StatusInternalServerError, Detail: "the session is too large for a cookie",
				Err: fmt.Errorf("session: the cookie would take %d bytes, and browsers keep %d; the largest part is %s; store less, or set Config.Store, as to the store of provider/redis",
					len(line), maxCookie, s.now.largest()),
			}
		}
	}
	return w["Set-Cookie"], nil
}

// A headerWriter collects the cookies of a store.
type headerWriter http.Header

func (w headerWriter) Header() http.Header { return http.Header(w) }
func (headerWriter) WriteHeader(int)       {}
func (headerWriter) Write([]byte) (int, error) {
	return 0, errors.New("session: a store must write headers only")
}
