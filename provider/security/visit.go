package security

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

// A visit is what a request and its sub-requests know of their client.
type visit[U User] struct {
	auth *Auth[U]

	mu    sync.Mutex
	found map[Scheme]U // so that a password is hashed once, however many guards ask
	sent  string       // the Authorization header that found answers
	user  U            // whom the guards let in
}

func (a *Auth[U]) visit(r *flint.Request) (*visit[U], error) {
	r.Main().Set(askedAttr, true)
	v, err := flint.Value[*visit[U]](r)
	if err != nil || v.auth != a {
		return nil, errors.New("security: this Auth is not registered with the App that serves the request; add app.Register(auth)")
	}
	return v, nil
}

// User returns the user that a guard has let in, else whoever the client is by any
// scheme, else nil. It is for routes that are open to all; behind a guard, take a U.
func (a *Auth[U]) User(r *flint.Request) (user U, err error) {
	v, err := a.visit(r)
	if err != nil {
		return user, err
	}
	if user = v.current(); !isNobody(user) {
		return user, nil
	}
	user, by, err := v.identify(r, a.schemes)
	if err == nil && !isNobody(user) {
		show(r, by, user)
	}
	return user, err
}

// identify returns the user, or nil, and the scheme that the client tried. An
// Authorization header decides alone: a wrong token is not made good by a cookie.
func (v *visit[U]) identify(r *flint.Request, schemes Scheme) (user U, by Scheme, err error) {
	header := r.Header.Get("Authorization")
	name, token, _ := strings.Cut(header, " ")
	switch schemes &= v.auth.schemes; {
	case schemes&Basic != 0 && strings.EqualFold(name, "Basic"):
		by = Basic
	case schemes&Bearer != 0 && strings.EqualFold(name, "Bearer"):
		by = Bearer
	case schemes&Session != 0:
		by = Session
	default:
		return user, 0, nil
	}

	v.mu.Lock()
	user, known := v.found[by]
	known = known && (by == Session || v.sent == header) // a sub-request may bring its own
	v.mu.Unlock()
	if known {
		return user, by, nil
	}
	if user, err = v.auth.lookUp(r, by, strings.TrimSpace(token)); err != nil || isNobody(user) {
		var nobody U // and not a nil pointer inside an interface
		if user = nobody; err != nil {
			return user, by, err
		}
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if by != Session && v.sent != header {
		delete(v.found, Basic)
		delete(v.found, Bearer)
		v.sent = header
	}
	v.found[by] = user
	return user, by, nil
}

// lookUp never shows a lookup an empty token or password, which would match an
// account that has none.
func (a *Auth[U]) lookUp(r *flint.Request, by Scheme, token string) (nobody U, _ error) {
	switch by {
	case Basic:
		if name, password, ok := r.BasicAuth(); ok && password != "" {
			return a.config.Basic(r.Context(), name, password)
		}
	case Bearer:
		if token != "" {
			return a.config.Bearer(r.Context(), token)
		}
	case Session:
		s, err := flint.Value[*session.Session](r)
		if err != nil {
			return nobody, err
		}
		if id, ok := session.Value[string](s, sessionKey); ok {
			return a.config.Session(r.Context(), id)
		}
	}
	return nobody, nil
}

// admit keeps two guards from being passed by two users, each with half the rights.
func (v *visit[U]) admit(user U) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !isNobody(v.user) && v.user.UserID() != user.UserID() {
		return forbidden(fmt.Errorf("security: the request has the credentials of both %q and %q", v.user.UserID(), user.UserID()))
	}
	v.user = user
	return nil
}

// become records a login, or with nil a logout.
func (v *visit[U]) become(user U) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.user, v.found[Session] = user, user
}

func (v *visit[U]) current() U {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.user
}

// admitted makes the U that controllers take.
func (v *visit[U]) admitted() (U, error) {
	user := v.current()
	if isNobody(user) {
		return user, unguarded[U]()
	}
	return user, nil
}

func unguarded[U User]() error {
	return fmt.Errorf("security: a %s is asked for, but no guard has let one in; add GuardRoute or GuardGroup, or call Auth.User where signing in is optional", reflect.TypeFor[U]())
}

func isNobody(user User) bool {
	v := reflect.ValueOf(user)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}
