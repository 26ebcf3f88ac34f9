package main

import (
	"context"

	"github.com/flint/flint/provider/security"
)

// A User is an account. A real app keeps only a slow hash of the password, such as
// bcrypt's, and a SHA-256 of the token.
type User struct {
	Name  string   `json:"name"`
	Roles []string `json:"roles"`

	password, token string
}

// UserID implements security.User.
func (u *User) UserID() string { return u.Name }

// UserRoles implements security.User.
func (u *User) UserRoles() []string { return u.Roles }

// Users stands in for a database.
type Users struct{ all []*User }

// NewUsers returns the two accounts of the demo.
func NewUsers() *Users {
	return &Users{[]*User{
		{Name: "demo", Roles: []string{"member"}, password: "demo", token: "demo-token"},
		{Name: "admin", Roles: []string{"member", "admin"}, password: "admin", token: "admin-token"},
	}}
}

// All returns every user.
func (s *Users) All() []*User { return s.all }

// ByID returns the user of a session, or nil.
func (s *Users) ByID(_ context.Context, id string) (*User, error) {
	return s.find(func(u *User) bool { return u.Name == id }), nil
}

// ByToken returns the owner of an API token, or nil.
func (s *Users) ByToken(_ context.Context, token string) (*User, error) {
	return s.find(func(u *User) bool { return security.Equal(u.token, token) }), nil
}

// ByPassword returns the user with that name and password, or nil.
func (s *Users) ByPassword(name, password string) *User {
	return s.find(func(u *User) bool { return security.Equal(u.password, password) && u.Name == name })
}

func (s *Users) find(matches func(*User) bool) *User {
	for _, u := range s.all {
		if matches(u) {
			return u
		}
	}
	return nil
}
