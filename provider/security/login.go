package security

import (
	"errors"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	"github.com/flint/flint/provider/session"
)

// sessionKey holds the ID of the user who is signed in.
const sessionKey = "security.user"

// The events of session login.
var (
	// OnLogin comes before a user is signed in. A listener's error prevents that.
	OnLogin = event.New[Event]("security.login")
	// OnLogout follows the end of a user's session. All listeners run.
	OnLogout = event.New[Event]("security.logout")
)

// Event is the value of [OnLogin] and [OnLogout].
type Event struct {
	Request *flint.Request
	UserID  string
}

// Login signs user in, whose password or other proof the caller has checked. The session
// is renewed. It keeps its values, unless they are another user's.
func (a *Auth[U]) Login(r *flint.Request, user U) error {
	if isNobody(user) || user.UserID() == "" {
		return errors.New("security: Login needs a user with an ID; call it only when the credentials are right")
	}
	v, s, err := a.session(r)
	if err != nil {
		return err
	}
	if id, ok := session.Value[string](s, sessionKey); ok && id != user.UserID() {
		if err := a.Logout(r); err != nil {
			return err
		}
	}
	if _, err := OnLogin.Dispatch(r.Context(), a.app.Events(), Event{r, user.UserID()}); err != nil {
		return err
	}
	s.Renew()
	s.Set(sessionKey, user.UserID())
	v.become(user)
	show(r, Session, user)
	return nil
}

// Logout destroys the session. A flash message that is added afterwards begins a new one.
func (a *Auth[U]) Logout(r *flint.Request) error {
	v, s, err := a.session(r)
	if err != nil {
		return err
	}
	id, signedIn := session.Value[string](s, sessionKey)
	s.Destroy()
	var nobody U
	v.become(nobody)
	if !signedIn {
		return nil
	}
	return OnLogout.Notify(r.Context(), a.app.Events(), Event{r, id})
}

func (a *Auth[U]) session(r *flint.Request) (*visit[U], *session.Session, error) {
	if a.schemes&Session == 0 {
		return nil, nil, errors.New("security: Login and Logout need the lookup Config.Session; set it")
	}
	v, err := a.visit(r)
	if err != nil {
		return nil, nil, err
	}
	s, err := flint.Value[*session.Session](r)
	return v, s, err
}
