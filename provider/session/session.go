package session

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/gorilla/sessions"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
)

// A Session holds the values of one client. A request shares it with its sub-requests,
// and it is safe for concurrent use.
//
// It is saved with the response, if it has changed. A change that cannot be saved
// fails the request, and one that comes after the response has begun is logged as an
// error. A response that used the session is private to its client.
type Session struct {
	manager *manager
	request *http.Request

	mu      sync.Mutex
	loaded  bool
	stored  *sessions.Session // nil if the store has none for this client
	before  record            // what the store has
	now     record
	renew   bool
	used    bool
	failure error    // keeps the session from being saved
	closed  bool     // the response has begun
	cookies []string // the Set-Cookie lines of the save
}

// A Flash is a message that is shown once.
type Flash struct {
	Kind    string // such as "notice" or "error"
	Message string
}

// Get returns a copy of the value under key, with the type that it was set with, or nil.
// To change a slice, a map or a struct, Set it again.
func (s *Session) Get(key string) any {
	defer s.use()()
	text, ok := s.now.Values[key]
	if !ok {
		return nil
	}
	v, err := decodeValue(text)
	if err != nil { // it stays, for the instances that know its type
		s.manager.log.WarnContext(s.request.Context(), "session: a value cannot be read and counts as absent; was its type changed, or not passed to gob.Register?", "key", key, "error", err)
	}
	return v
}

// Value returns the value under key, and whether there is one of type T.
func Value[T any](s *Session, key string) (T, bool) {
	v, ok := s.Get(key).(T)
	return v, ok
}

// Keys returns the keys that have values, sorted.
func (s *Session) Keys() []string {
	defer s.use()()
	return slices.Sorted(maps.Keys(s.now.Values))
}

// Set stores a copy of v under key. Nil deletes the key.
//
// Strings, numbers, booleans and slices of them, times, durations, []any and the
// common maps with string keys work as they are. Pass any other type to [encoding/gob.Register]
// at start-up. A value that would not come back as it is fails the request with a 500.
func (s *Session) Set(key string, v any) {
	if v == nil {
		s.Delete(key)
		return
	}
	text, err := encodeValue(v)
	if !utf8.ValidString(key) {
		err = errors.New("the key is not UTF-8; encode it, as with hex.EncodeToString")
	}
	defer s.use()()
	switch {
	case s.tooLate("Set", key):
	case err != nil:
		s.fail(&flint.Error{
			Status: http.StatusInternalServerError, Detail: "a value cannot be stored in the session",
			Err: fmt.Errorf("session: Set(%q, %T): %w", key, v, err),
		})
	case sameValue(text, s.before.Values[key]):
		s.now.Values[key] = s.before.Values[key]
	default:
		s.now.Values[key] = text
	}
}

// Delete removes the value under key.
func (s *Session) Delete(key string) {
	defer s.use()()
	if _, ok := s.now.Values[key]; ok && !s.tooLate("Delete", key) {
		delete(s.now.Values, key)
	}
}

// AddFlash leaves a message for [Session.Flashes], usually on the page after a redirect.
// Bytes that are not UTF-8 become U+FFFD, as they would on that page.
func (s *Session) AddFlash(kind, message string) {
	defer s.use()()
	if !s.tooLate("AddFlash", kind) {
		s.now.Flashes = append(s.now.Flashes, [2]string{kind, message})
	}
}

// Flashes removes the waiting messages and returns them, the oldest first.
func (s *Session) Flashes() []Flash {
	defer s.use()()
	var flashes []Flash
	for _, f := range s.now.Flashes {
		flashes = append(flashes, Flash{f[0], f[1]})
	}
	if flashes != nil && !s.tooLate("Flashes", "") {
		s.now.Flashes = nil
	}
	return flashes
}

// Renew moves the values to a new session, and has the store forget the old one. Call
// it when the client gains rights, so that whoever knows the old cookie gains none.
func (s *Session) Renew() {
	defer s.use()()
	if !s.tooLate("Renew", "") {
		s.renew = true
	}
}

// Destroy ends the session. What is set afterwards begins a new one. The default store
// can only ask the browser to drop its cookie: a copy works until it expires.
func (s *Session) Destroy() {
	defer s.use()()
	if !s.tooLate("Destroy", "") {
		s.now, s.renew = record{}.clone(), true
	}
}

// String keeps the values and the secrets out of logs.
func (s *Session) String() string { return "session" }

// use locks the loaded session, and returns what unlocks it.
func (s *Session) use() (unlock func()) {
	_ = s.open() // the failure is kept for the response
	s.mu.Lock()
	s.used = true
	return s.mu.Unlock
}

func (s *Session) fail(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

func (s *Session) tooLate(method, key string) bool {
	if s.closed {
		s.manager.log.ErrorContext(s.request.Context(), "session: a change came after the response had begun, and is lost; make it before the first byte is written",
			"call", strings.TrimSpace(method+" "+key), "path", s.request.URL.Path)
	}
	return s.closed
}

// open loads the session, once.
func (s *Session) open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.loaded {
		s.loaded, s.now = true, record{}.clone()
		if err := s.load(); err != nil {
			s.failure = &loadError{storeError("load", err)}
		}
	}
	if failed, ok := errors.AsType[*loadError](s.failure); ok {
		return failed
	}
	return nil
}

type loadError struct{ error }

func (e *loadError) Unwrap() error { return e.error }

func (s *Session) load() error {
	m := s.manager
	// Get would cache the session in the request, by changing it.
	stored, err := m.Store.New(s.request, m.Name)
	if isStale(err) {
		return nil
	}
	if err != nil || stored == nil {
		return err
	}
	text, ok := stored.Values[StoreKey].(string)
	if !ok {
		return nil
	}
	rec, err := parseRecord(text)
	if err != nil {
		m.log.WarnContext(s.request.Context(), "session: a stored session cannot be read, so the client gets a new one", "error", err)
	} else if time.Now().Unix() <= rec.Expires {
		s.stored, s.before, s.now = stored, rec, rec.clone()
	}
	return nil
}

// isStale reports whether a store of gorilla/sessions blames the cookie, and not itself.
func isStale(err error) bool {
	_, network := errors.AsType[*net.OpError](err) // a missing Unix socket is no missing session
	return fromCodec(err) || errors.Is(err, fs.ErrNotExist) && !network
}

// fromCodec reports whether securecookie refused a value. Its answer to IsDecode is of no
// use, being false for a value that is too long.
func fromCodec(err error) bool {
	var codec interface{ IsDecode() bool }
	return errors.As(err, &codec)
}

// storeError takes a failure for an outage, unless the store knows better.
func storeError(verb string, err error) error {
	if kernel.ErrorOf(err) != nil {
		return err
	}
	e := &flint.Error{
		Status: http.StatusServiceUnavailable, Detail: "the session store is not available",
		Header: http.Header{"Retry-After": {"1"}}, Err: fmt.Errorf("session: cannot %s: %w", verb, err),
	}
	if fromCodec(err) {
		e.Status, e.Detail, e.Header = http.StatusInternalServerError, "the session store refused the session", nil
	}
	return e
}
