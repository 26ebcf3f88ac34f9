package security_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

const all = security.Basic | security.Bearer | security.Session

// A site knows demo and admin, whose password and token are "<name>-secret".
type site struct {
	*flint.App
	auth    *security.Auth[*Account]
	lookups atomic.Int32
	retired atomic.Bool // the accounts are deleted
}

func (s *site) find(_ context.Context, name string) (*Account, error) {
	s.lookups.Add(1)
	switch {
	case name == "broken":
		return nil, errors.New("the database is down")
	case s.retired.Load() || name != "demo" && name != "admin":
		return nil, nil
	}
	return &Account{Name: name, Roles: []string{"member", name}}, nil
}

func newSite(opts ...flint.Option) *site {
	s := &site{App: flint.New(opts...)}
	s.auth = security.New(security.Config[*Account]{
		Session: s.find,
		Basic: func(ctx context.Context, name, password string) (*Account, error) {
			if !security.Equal(password, name+"-secret") {
				return nil, nil
			}
			return s.find(ctx, name)
		},
		Bearer: func(ctx context.Context, token string) (*Account, error) {
			return s.find(ctx, token[:max(len(token)-len("-secret"), 0)])
		},
		TrustedOrigins: []string{"https://friend.test"},
	})
	s.Register(s.auth, session.New(session.Config{Name: "sid", Secret: []byte("0123456789abcdef0123456789abcdef")}))
	s.Post("/login/<name>", func(name string, r *flint.Request) (*flint.Response, error) {
		user, _ := s.find(r.Context(), name)
		return flint.Redirect(security.ReturnTo(r, "/home")), s.auth.Login(r, user)
	})
	s.Post("/logout", s.auth.Logout)
	for _, scheme := range []security.Scheme{security.Basic, security.Bearer, security.Session} {
		s.auth.GuardRoute(s.Match("/"+scheme.String(), whoami), scheme)
	}
	s.auth.GuardRoute(s.Match("/any", whoami), all)
	s.Match("/forward/<to>", func(to string, r *flint.Request) (*flint.Response, error) { return s.Forward(r, "/"+to) }).
		Set(security.AllowCrossOrigin, true)
	return s
}

func whoami(a *Account) string { return a.Name }

func bearer(name string) flinttest.Option {
	return flinttest.Header("Authorization", "Bearer "+name+"-secret")
}

func basic(name string) flinttest.Option { return flinttest.BasicAuth(name, name+"-secret") }

func browser() flinttest.Option {
	return flinttest.Header("Accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8")
}

func TestSchemes(t *testing.T) {
	const challenge, askBasic, askBearer = "WWW-Authenticate", `Basic realm="restricted", charset="UTF-8"`, `Bearer realm="restricted"`
	c := flinttest.New(t, newSite().App)
	c.Get("/basic", basic("demo")).Body("demo")
	c.Get("/bearer", bearer("admin")).Body("admin")
	c.Get("/any", flinttest.Header("Authorization", "bEARER   demo-secret")).Body("demo")

	c.Get("/basic", browser()).Status(401).Header(challenge, askBasic)
	c.Get("/basic", flinttest.BasicAuth("demo", "wrong")).Status(401)
	c.Get("/basic", flinttest.Header("Authorization", "Basic !!!")).Status(401)
	c.Get("/basic", bearer("demo")).Status(401).Header(challenge, askBasic)
	c.Get("/bearer", basic("demo")).Status(401).Header(challenge, askBearer)
	c.Get("/bearer", bearer("nobody")).Status(401).Header(challenge, askBearer+`, error="invalid_token"`)
	c.Get("/session", bearer("demo")).Status(401).Header(challenge, `Cookie realm="restricted"`)
	c.Get("/any").Status(401).Header(challenge, askBasic+", "+askBearer).JSONAt("status", 401)
	c.Get("/bearer", bearer("broken")).Status(500).NotContains("database")

	c.Post("/login/demo")
	c.Get("/any").Body("demo")
	c.Get("/any", bearer("admin")).Body("admin")
	c.Get("/any", bearer("nobody"), browser()).Status(401)
	c.Get("/bearer").Status(401)
}

func TestEmptyCredentialsReachNoLookup(t *testing.T) {
	auth := security.New(security.Config[security.User]{
		Basic:  func(context.Context, string, string) (security.User, error) { return &Account{}, nil },
		Bearer: func(context.Context, string) (security.User, error) { return (*Account)(nil), nil },
	})
	app := flint.New()
	app.Register(auth)
	auth.GuardRoute(app.Get("/", func(security.User) {}), security.Basic|security.Bearer)
	c := flinttest.New(t, app)
	c.Get("/", flinttest.BasicAuth("demo", "x")).Status(204)
	c.Get("/", flinttest.BasicAuth("demo", "")).Status(401)
	c.Get("/", bearer("a nil pointer in an interface")).Status(401)
}

func TestRolesAndNestedGuards(t *testing.T) {
	s := newSite()
	g := s.Group("/staff")
	g.Get("/earlier", whoami)
	s.auth.GuardGroup(g, all, "member", "admin")
	s.auth.GuardRoute(g.Get("/both", whoami), security.Session)

	c := flinttest.New(t, s.App)
	c.Get("/staff/earlier", basic("admin")).Body("admin")
	c.Get("/staff/earlier", basic("demo"), browser()).Status(403).Header("WWW-Authenticate", "")
	c.Get("/staff/both", basic("admin")).Status(401)
	c.Post("/login/demo")
	assert.ErrorContains(t, c.Get("/staff/both", basic("admin")).Status(403).Err(), `both "admin" and "demo"`)

	c.Post("/login/admin")
	s.lookups.Store(0)
	c.Get("/staff/both").Body("admin")
	assert.EqualValues(t, 1, s.lookups.Load())
}

func TestSubRequestsAreGuarded(t *testing.T) {
	s := newSite(flint.WithTemplates(fstest.MapFS{"page.html": {Data: []byte(`{{render "/session"}}`)}}))
	s.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) })
	s.auth.GuardRoute(s.Get("/stripped", func(r *flint.Request) (*flint.Response, error) {
		sub, _ := r.Sub("/bearer")
		sub.Header.Set("Authorization", "Bearer nobody-secret")
		return s.Kernel().Handle(sub)
	}), security.Bearer)
	c := flinttest.New(t, s.App)
	c.Get("/forward/bearer").Status(401)
	c.Get("/forward/bearer", bearer("demo")).Body("demo").Header("Cache-Control", "private")
	c.Get("/stripped", bearer("demo")).Status(401)
	c.Get("/forward/session", browser()).Header("Location", "/login?next=%2Fforward%2Fsession")
	assert.ErrorIs(t, c.Get("/page", browser()).Status(500).Err(), security.ErrNotSignedIn)
}

func TestAnswersToUsersArePrivate(t *testing.T) {
	s := newSite(flint.WithTemplates(fstest.MapFS{
		"page.html": {Data: []byte(`{{with (global "security").User}}{{.Name}}{{else}}stranger{{end}}`)},
	}))
	g := s.Group("").Cache(flint.Cache{MaxAge: time.Minute, SharedMaxAge: time.Hour, ETag: true})
	s.auth.GuardRoute(g.Get("/report", func() string { return "figures" }), security.Bearer)
	g.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) })
	g.Get("/open", func() string { return "open" })

	c := flinttest.New(t, s.App)
	c.Get("/report", bearer("demo")).Status(200).Header("Cache-Control", "private, max-age=60").Header("Vary", "Authorization")
	c.Get("/report", bearer("demo"), flinttest.Header("If-None-Match", "*")).Status(304).Header("Cache-Control", "private, max-age=60")
	c.Get("/report").Status(401).Header("Cache-Control", "no-store")
	c.Get("/page").Body("stranger").Header("Cache-Control", "private, max-age=60").Header("Vary", "Authorization, Cookie")
	c.Post("/login/demo")
	c.Get("/page").Body("demo")
	c.Get("/open", bearer("demo")).Header("Cache-Control", "public, max-age=60, s-maxage=3600")
}

func TestControllerMayAskForASignIn(t *testing.T) {
	s := newSite()
	s.Get("/draft", func() error { return fmt.Errorf("a draft: %w", security.ErrNotSignedIn) })
	s.Error(func(err error) string { return fmt.Sprint(errors.Is(err, security.ErrNotSignedIn)) })
	c := flinttest.New(t, s.App)
	c.Get("/draft", browser()).Status(302).Header("Location", "/login?next=%2Fdraft")
	c.Get("/draft").Status(401).Body("true")
	c.Get("/bearer").Status(401).Body("true").Header("WWW-Authenticate", `Bearer realm="restricted"`)
}

func TestCrossOriginRequestsAreRefused(t *testing.T) {
	s := newSite()
	s.auth.GuardRoute(s.auth.GuardGroup(s.Group("/mixed"), security.Session).Post("", whoami), security.Bearer)
	c := flinttest.New(t, s.App)
	c.Post("/login/demo")
	foreign := flinttest.Header("Sec-Fetch-Site", "cross-site")

	for _, path := range []string{"/session", "/basic", "/any", "/mixed", "/login/admin", "/logout", "/forward/session"} {
		c.Post(path, foreign, basic("demo")).Status(403).Contains("another origin")
	}
	c.Post("/session", flinttest.Header("Sec-Fetch-Site", "same-site")).Status(403)
	c.Delete("/session", flinttest.Header("Origin", "http://other.test")).Status(403)

	c.Get("/session", foreign).Body("demo")
	c.Post("/session").Body("demo")
	c.Post("/session", flinttest.Header("Origin", "http://localhost")).Body("demo")
	c.Post("/session", foreign, flinttest.Header("Origin", "https://friend.test")).Body("demo")
	c.Post("/bearer", foreign, bearer("demo")).Body("demo")
	c.Post("/forward/bearer", foreign, bearer("demo")).Body("demo")
}

type plainUser struct{}

func (plainUser) UserID() string      { return "" }
func (plainUser) UserRoles() []string { return nil }

func TestWrongWiringIsABootError(t *testing.T) {
	type config = security.Config[*Account]
	find := func(context.Context, string) (*Account, error) { return nil, nil }
	with := func(app *flint.App, c config) *security.Auth[*Account] {
		auth := security.New(c)
		app.Register(auth)
		return auth
	}
	for want, wire := range map[string]func(*flint.App){
		`security_test.go:\d+ accepts basic, which has no lookup`: func(app *flint.App) {
			with(app, config{Bearer: find}).GuardGroup(app.Group("/a"), security.Basic|security.Bearer)
		},
		`accepts no scheme`:          func(app *flint.App) { with(app, config{}).GuardGroup(app.Group("/a"), 0) },
		`add app.Register\(session.`: func(app *flint.App) { with(app, config{Session: find}) },
		`/me at .*no guard`:          func(app *flint.App) { with(app, config{}); app.Get("/me", whoami) },
		`Config.LoginPath`:           func(app *flint.App) { with(app, config{LoginPath: "login"}) },
		`Config.Realm`:               func(app *flint.App) { with(app, config{Realm: "a\nb"}) },
		`Config.TrustedOrigins`:      func(app *flint.App) { with(app, config{TrustedOrigins: []string{"example.com"}}) },
		`has an Auth already`:        func(app *flint.App) { with(app, config{}); with(app, config{}) },
		`registered already`:         func(app *flint.App) { app.Register(with(flint.New(), config{})) },
		`must be a pointer`:          func(app *flint.App) { app.Register(security.New(security.Config[plainUser]{})) },
	} {
		app := flint.New()
		wire(app)
		assert.Regexp(t, want, app.Boot())
	}
	app := flint.New()
	with(app, config{})
	assert.NoError(t, app.Boot())
}

func TestWrongWiringThatBootCannotSeeFailsClosed(t *testing.T) {
	s := newSite()
	s.Get("/unguarded/<id>", whoami)
	s.auth.GuardRoute(s.Get("/login", http.NotFound), security.Session)
	s.auth.GuardRoute(s.Get("/converted/<who>", whoami), security.Bearer).
		Convert("who", func(name string) *Account { return &Account{Name: name} })
	newSite().auth.GuardRoute(s.Get("/foreign", http.NotFound), security.Bearer)
	c := flinttest.New(t, s.App)
	assert.ErrorContains(t, c.Get("/unguarded/1", bearer("demo")).Status(500).Err(), "no guard")
	assert.ErrorContains(t, c.Get("/foreign", bearer("demo")).Status(500).Err(), "app.Register(auth)")
	assert.ErrorContains(t, c.Get("/login", browser()).Status(500).Err(), "nobody can sign in")
	c.Get("/converted/admin", bearer("demo")).Body("admin")
}

func TestEqual(t *testing.T) {
	assert.True(t, security.Equal("secret", "secret"))
	assert.False(t, security.Equal("secret", "secreT"))
	assert.False(t, security.Equal("secret", "secret\x00"))
}
