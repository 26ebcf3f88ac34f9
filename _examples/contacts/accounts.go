package main

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"strconv"
	"time"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

// Auth guards the routes, and signs users in and out.
type Auth = security.Auth[*User]

// A User is an account. Each has contacts of its own.
type User struct {
	ID    int64
	Email string

	salt string
	hash []byte
}

// UserID implements security.User.
func (u *User) UserID() string { return strconv.FormatInt(u.ID, 10) }

// UserRoles implements security.User.
func (u *User) UserRoles() []string { return nil }

func hashPassword(password, salt string) ([]byte, error) {
	return pbkdf2.Key(sha256.New, password, []byte(salt), 600_000, sha256.Size)
}

// Registration is the form for a new account.
type Registration struct {
	Email    string `form:"email" validate:"required,email,max=254"`
	Password string `form:"password" validate:"required,min=10"`
}

func register(
	r *flint.Request, f flint.Form[Registration], store *Store, texts *Texts, auth *Auth, s *session.Session,
) (*flint.Response, error) {
	if f.Valid() {
		user, err := addUser(r, f.Input, store)
		if err == nil {
			err = auth.Login(r, user)
			s.SetMaxAge(0)
			s.AddFlash("notice", "flash.registered")
			return flint.RedirectTo("contacts"), err
		}
		if !errors.Is(err, ErrTaken) {
			return nil, err
		}
		f.Fail("email", texts.Get(r, "fault.account_exists"))
	}
	return flint.Render(f.Status(), "register.html", f), nil
}

func addUser(r *flint.Request, in Registration, store *Store) (user *User, err error) {
	user = &User{Email: in.Email, salt: rand.Text()}
	if user.hash, err = hashPassword(in.Password, user.salt); err != nil {
		return nil, err
	}
	return user, store.AddUser(r.Context(), user)
}

// Credentials is the login form.
type Credentials struct {
	Email    string `form:"email" validate:"required"`
	Password string `form:"password" validate:"required"`
	Remember bool   `form:"remember"`
}

// lifetime returns how long the session lasts. Zero is until the browser closes.
func (c Credentials) lifetime() time.Duration {
	if c.Remember {
		return 90 * 24 * time.Hour
	}
	return 0
}

func login(
	r *flint.Request, f flint.Form[Credentials], store *Store, texts *Texts, auth *Auth, s *session.Session,
) (*flint.Response, error) {
	if f.Valid() {
		user, err := checkPassword(r, f.Input, store)
		if err != nil {
			return nil, err
		}
		if user != nil {
			err = auth.Login(r, user)
			s.SetMaxAge(f.Input.lifetime())
			return flint.Redirect(security.ReturnTo(r, "/"+r.Locale()+"/")), err
		}
		f.Fail("", texts.Get(r, "fault.credentials"))
	}
	return flint.Render(f.Status(), "login.html", f), nil
}

// checkPassword returns the user whose credentials these are, or nil.
func checkPassword(r *flint.Request, c Credentials, store *Store) (*User, error) {
	user, err := store.UserByEmail(r.Context(), c.Email)
	if user == nil {
		return nil, err
	}
	hash, err := hashPassword(c.Password, user.salt)
	if err != nil || !security.Equal(string(hash), string(user.hash)) {
		return nil, err
	}
	return user, nil
}

func logout(r *flint.Request, auth *Auth, s *session.Session) (*flint.Response, error) {
	err := auth.Logout(r)
	s.AddFlash("notice", "flash.signed_out")
	return flint.RedirectTo("login"), err
}
