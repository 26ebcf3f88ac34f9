package security_test

import (
	"context"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

func TestOnlyBrowsersAreSentToTheLoginPage(t *testing.T) {
	c := flinttest.New(t, newSite().App)
	c.Get("/session?q=a%26b", browser()).Status(302).Header("Location", "/login?next=%2Fsession%3Fq%3Da%2526b").
		Header("Set-Cookie", "").Header("Cache-Control", "no-store")
	c.Post("/session", browser()).Status(303).Header("Location", "/login")
	for _, accept := range []string{"", "*/*", "application/json", "text/html;q=0", "application/json, text/html;q=0.5"} {
		c.Get("/session", flinttest.Header("Accept", accept)).Status(401)
	}
}

func TestMountedAppKeepsItsPrefix(t *testing.T) {
	app := flint.New()
	app.Mount("/shop", newSite().App)
	c := flinttest.New(t, app)
	c.Get("/shop/session", browser()).Header("Location", "/shop/login?next=%2Fshop%2Fsession")
	c.Post("/shop/login/demo?next=%2Fshop%2Fsession", flinttest.FollowRedirects()).Body("demo")
}

func TestReturnToBelievesLocalPathsOnly(t *testing.T) {
	c := flinttest.New(t, newSite().App)
	for _, next := range []string{"/", "/a/b%2Fc?d=//e&f=https://g#h"} {
		c.Post("/login/demo?next="+url.QueryEscape(next)).Header("Location", next)
	}
	for _, next := range []string{
		"", "other.test", "https://other.test/", "//other.test", "///other.test", `/\other.test`, `\\other.test`, "/\t/other.test",
		"/\n/other.test", " //other.test", "javascript:alert(1)", "/.//other.test", "/a/%2e%2e//other.test", "/%zz", "?a",
	} {
		c.Post("/login/demo?next="+url.QueryEscape(next)).Header("Location", "/home")
	}
}

func TestLoginAndLogout(t *testing.T) {
	s := newSite()
	s.Get("/cart", func(s *session.Session) int {
		n, _ := session.Value[int](s, "cart")
		s.Set("cart", n+1)
		return n + 1
	})
	var events []string
	s.On(
		security.OnLogin.Do(func(_ context.Context, e security.Event) error {
			if e.Request.Query("locked") != "" {
				return flint.Abort(423, "locked")
			}
			events = append(events, "in "+e.UserID)
			return nil
		}),
		security.OnLogout.Do(func(_ context.Context, e security.Event) error {
			events = append(events, "out "+e.UserID)
			return nil
		}))
	c := flinttest.New(t, s.App)

	c.Get("/cart").JSON(1)
	c.Post("/login/demo?locked=1").Status(423)
	assert.ErrorContains(t, c.Post("/login/nobody").Status(500).Err(), "Login needs a user")
	c.Get("/session").Status(401)

	c.Post("/login/demo").Status(303)
	c.Get("/session").Body("demo")
	c.Get("/cart").JSON(2)
	assert.NotEmpty(t, c.Post("/login/demo").HTTP().Cookies(), "a login renews even a session that it does not change")

	c.Post("/login/admin")
	c.Get("/cart").JSON(1)
	s.retired.Store(true)
	c.Get("/session").Status(401)
	s.retired.Store(false)

	c.Post("/logout").Status(204)
	c.Post("/logout").Status(204)
	c.Get("/session").Status(401)
	assert.Equal(t, []string{"in demo", "in demo", "out demo", "in admin", "out admin"}, events)
}

func TestLoginAndLogoutHoldForTheRestOfTheRequest(t *testing.T) {
	s := newSite()
	s.Post("/in", func(r *flint.Request) (*flint.Response, error) {
		before, _ := s.auth.User(r)
		assert.Nil(t, before)
		assert.NoError(t, s.auth.Login(r, &Account{Name: "demo"}))
		return s.Forward(r, "/session")
	})
	s.auth.GuardRoute(s.Post("/out", func(r *flint.Request) (*flint.Response, error) {
		assert.NoError(t, s.auth.Logout(r))
		return s.Forward(r, "/session")
	}), security.Session)
	c := flinttest.New(t, s.App)
	c.Post("/in").Body("demo")
	c.Post("/out").Status(401)
}
