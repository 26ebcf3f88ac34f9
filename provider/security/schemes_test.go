package security_test

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/profiler"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

const challenge = "WWW-Authenticate"

type (
	config   = security.Config[*Account]
	accounts = security.Auth[*Account]
)

func bySecret(_ context.Context, secret string) (*Account, error) {
	switch secret {
	case "demo-secret":
		return &Account{Name: "demo"}, nil
	case "expired-secret":
		return nil, flint.Abort(401, "the token has expired")
	}
	return nil, nil
}

func newApp(c config, opts ...flint.Option) (*flint.App, *accounts) {
	app, auth := flint.New(opts...), security.New(c)
	app.Register(auth, session.New(session.Config{Secret: []byte("0123456789abcdef0123456789abcdef")}))
	return app, auth
}

func greet(a *Account) string {
	if a == nil {
		return "stranger"
	}
	return a.Name
}

func authorization(value string) flinttest.Option { return flinttest.Header("Authorization", value) }

func TestTheSchemesKeepTheirValues(t *testing.T) {
	assert.Equal(t, []security.Scheme{1, 2, 4}, []security.Scheme{security.Basic, security.Bearer, security.Session})
	assert.Equal(t, "apikey|anonymous", (security.APIKey | security.Anonymous).String())
}

func TestBearerSchemeReplacesTheWord(t *testing.T) {
	app, auth := newApp(config{Bearer: bySecret, BearerScheme: "Token"})
	auth.GuardRoute(app.Get("/", whoami), security.Bearer)
	c := flinttest.New(t, app)
	c.Get("/", authorization("token demo-secret")).Body("demo")
	c.Get("/", bearer("demo")).Status(401).Header(challenge, `Token realm="restricted"`)
	c.Get("/", authorization("Token wrong")).Status(401).Header(challenge, `Token realm="restricted", error="invalid_token"`)
}

func TestAPIKey(t *testing.T) {
	for header, name := range map[string]string{"": "X-API-Key", "x-shop": "x-shop"} {
		app, auth := newApp(config{APIKey: bySecret, APIKeyHeader: header, Bearer: bySecret, Session: bySecret})
		g := app.Group("").Cache(flint.Cache{SharedMaxAge: time.Hour})
		auth.GuardRoute(g.Match("/key", whoami), security.APIKey)
		auth.GuardRoute(app.Get("/any", whoami), security.APIKey|security.Bearer|security.Session)
		g.Get("/open", func(r *flint.Request) (string, error) {
			user, err := auth.User(r)
			return greet(user), err
		})
		c, key, vary := flinttest.New(t, app), flinttest.Header(name, "demo-secret"), "Authorization, "+name

		c.Get("/key", key).Body("demo").Header("Cache-Control", "private, max-age=0").Header("Vary", vary)
		c.Get("/open", key).Body("demo").Header("Cache-Control", "private, max-age=0").Header("Vary", vary)
		c.Get("/any", key).Body("demo").Header("Cache-Control", "private").Header("Vary", vary)
		c.Get("/key").Status(401).Header(challenge, `APIKey realm="restricted", header="`+name+`"`)
		c.Get("/key", bearer("demo")).Status(401)
		c.Get("/any", key, bearer("nobody")).Status(401)
		c.Get("/any", flinttest.Header(name, "wrong"), browser()).Status(401)
		c.Post("/key", key, flinttest.Header("Sec-Fetch-Site", "cross-site")).Body("demo")
	}
}

func TestProfilesHoldNoAPIKey(t *testing.T) {
	app, auth := newApp(config{APIKey: bySecret, APIKeyHeader: "X-Shop"})
	p := profiler.New(profiler.Config{})
	auth.GuardRoute(app.Get("/key", whoami), security.APIKey)
	app.Get("/open", func() string { return "" })
	app.Register(p)
	c := flinttest.New(t, app)
	for _, path := range []string{"/key", "/open", "/missing"} {
		profile, err := p.FromResponse(c.Get(path, flinttest.Header("X-Shop", "demo-secret")).HTTP())
		require.NoError(t, err)
		assert.Equal(t, "[redacted]", profile.Request.Header.Get("X-Shop"))
		exported, err := p.Export(profile)
		require.NoError(t, err)
		assert.NotContains(t, string(exported), "demo-secret")
		assert.NotContains(t, profile.Route.Meta, profiler.Field{Name: "openapi.header_of_key", Value: "[redacted]"})
	}
}

func TestAnonymous(t *testing.T) {
	app, auth := newApp(config{Bearer: bySecret, Session: bySecret})
	open := auth.GuardGroup(app.Group("/open"), security.Bearer|security.Anonymous)
	open.Match("", greet).Cache(flint.Cache{SharedMaxAge: time.Hour})
	auth.GuardRoute(open.Match("/me", greet), security.Bearer)
	open.Get("/forward", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/unguarded/1") })
	app.Get("/unguarded/<id>", greet)
	closed := auth.GuardGroup(app.Group("/closed"), security.Bearer)
	auth.GuardRoute(closed.Get("", greet), security.Bearer|security.Anonymous)
	auth.GuardRoute(app.Get("/role", greet), security.Bearer|security.Anonymous, "admin")
	auth.GuardRoute(app.Get("/page", greet), security.Session|security.Anonymous)

	c := flinttest.New(t, app)
	c.Get("/open").Body("stranger").Header("Cache-Control", "private, max-age=0").Header("Vary", "Authorization")
	c.Get("/open", bearer("demo")).Body("demo")
	for _, wrong := range []string{"Bearer wrong", "Bearer", "Token demo-secret", "demo-secret"} {
		c.Get("/open", authorization(wrong)).Status(401)
	}
	for _, path := range []string{"/open/me", "/closed", "/role"} {
		c.Get(path).Status(401)
	}
	c.Get("/open/forward").Status(500)
	c.Get("/page", browser(), basic("a proxy's user")).Body("stranger")

	foreign := flinttest.Header("Sec-Fetch-Site", "cross-site")
	c.Post("/open", foreign).Status(403)
	c.Post("/open", foreign, bearer("demo")).Body("demo")
	c.Post("/open/me", foreign).Status(401)
}

func TestBearerErrors(t *testing.T) {
	app, auth := newApp(config{Bearer: bySecret, APIKey: bySecret})
	auth.GuardRoute(app.Get("/", whoami), security.Bearer|security.APIKey)
	auth.GuardRoute(app.Get("/admin", whoami), security.Bearer|security.APIKey, "admin")
	app.Get("/own", func(r *flint.Request) error {
		_, _ = auth.User(r)
		return security.ErrNotSignedIn
	})
	c := flinttest.New(t, app)
	c.Get("/admin", bearer("demo")).Status(403).Header(challenge, `Bearer realm="restricted", error="insufficient_scope"`)
	c.Get("/admin", flinttest.Header("X-API-Key", "demo-secret")).Status(403).Header(challenge, "")
	for _, res := range []*flinttest.Response{c.Get("/", bearer("expired")).Contains("expired"), c.Get("/own", bearer("nobody"))} {
		assert.Equal(t, `Bearer realm="restricted", error="invalid_token"`, res.Status(401).HTTP().Header.Get(challenge))
	}

	send := func(name string, values ...string) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil)
		r.Header[name] = values
		app.ServeHTTP(w, r)
		return w
	}
	twice := send("Authorization", "Bearer demo-secret", "Bearer other")
	assert.Equal(t, 400, twice.Code)
	assert.Equal(t, `Bearer realm="restricted", error="invalid_request"`, twice.Header().Get(challenge))
	assert.Equal(t, 400, send("X-Api-Key", "demo-secret", "other").Code)
	assert.Equal(t, 200, send("Authorization", "Bearer demo-secret", "Bearer demo-secret").Code)
}

func TestTheAppsOwn401HasAChallenge(t *testing.T) {
	s := newSite()
	s.Get("/refuse", func() error { return flint.Abort(401, "wrong password") })
	s.Get("/digest", func() error { return &flint.Error{Status: 401, Header: http.Header{challenge: {"Digest"}}} })
	c := flinttest.New(t, s.App)
	c.Get("/refuse").Status(401).Header(challenge, `Bearer realm="restricted"`)
	c.Get("/digest").Status(401).Header(challenge, "Digest")
}

func TestBasicCredentials(t *testing.T) {
	app, auth := newApp(config{Basic: func(_ context.Context, name, password string) (*Account, error) {
		return &Account{Name: name + " " + password}, nil
	}})
	auth.GuardRoute(app.Get("/", whoami), security.Basic)
	c := flinttest.New(t, app)
	get := func(pair string) *flinttest.Response {
		return c.Get("/", authorization("bASIC   "+base64.StdEncoding.EncodeToString([]byte(pair))))
	}
	get("zoë:a:b").Body("zoë a:b")
	get("zo\xeb:\xa3").Body("zoë £")
	for _, malformed := range []string{"no colon", "a\x00:b", "a:b\n", "a:\x7f"} {
		get(malformed).Status(401)
	}
}

func TestLoginPathTakesTheRequestsValues(t *testing.T) {
	app, auth := newApp(config{Session: bySecret, LoginPath: "/<_locale>/login"}, flint.WithLocales("en", "fr"))
	for _, pattern := range []string{"/<_locale>/account", "/account", "/<_locale>/login"} {
		auth.GuardRoute(app.Get(pattern, whoami), security.Session)
	}
	c := flinttest.New(t, app)
	c.Get("/fr/account", browser()).Header("Location", "/fr/login?next=%2Ffr%2Faccount")
	c.Get("/account", browser()).Header("Location", "/en/login?next=%2Faccount")
	c.Get("/account", browser(), flinttest.Header("Accept-Language", "fr")).Header("Location", "/fr/login?next=%2Faccount")
	assert.ErrorContains(t, c.Get("/fr/login", browser()).Status(500).Err(), "nobody can sign in")

	app, auth = newApp(config{Session: bySecret, LoginPath: "/<shop>/<_locale:en|de>/login"})
	app.Get("/<shop>/<_locale:en|de>/login", func() {}).Default("_locale", "de")
	auth.GuardRoute(app.Post("/<shop>/cart", func() {}), security.Session)
	auth.GuardRoute(app.Post("/cart", func() {}), security.Session)
	c = flinttest.New(t, app)
	c.Post("/%2Fa%20b/cart", browser()).Header("Location", "/%2Fa%20b/de/login")
	assert.ErrorContains(t, c.Post("/cart", browser()).Status(500).Err(), "no value for <shop>")
}

func TestWrongNamesAreBootErrors(t *testing.T) {
	app, auth := newApp(config{BearerScheme: "Token ", APIKeyHeader: "X-Key:"})
	auth.GuardGroup(app.Group("/a"), security.APIKey|security.Anonymous)
	for _, want := range []string{"Config.BearerScheme", "Config.APIKeyHeader", "accepts apikey, which has no lookup"} {
		assert.ErrorContains(t, app.Boot(), want)
	}
}

func TestAGuardTellsBootThatItsAuthIsNotRegistered(t *testing.T) {
	app, auth := newApp(config{Bearer: bySecret})
	_, foreign := newApp(config{Bearer: bySecret})
	for path, a := range map[string]*accounts{"/own": auth, "/foreign": foreign, "/none": security.New(config{Bearer: bySecret})} {
		a.GuardGroup(app.Group(path), security.Bearer).Get("", func() {})
	}
	for _, route := range app.Routes() {
		warning := route.Meta["security.guarded"].(interface{ BootWarning(any) string }).BootWarning(app)
		if route.Pattern == "/own" {
			assert.Empty(t, warning)
		} else {
			assert.Regexp(t, `schemes_test.go:\d+ is not registered.*add app.Register\(auth\)`, warning)
		}
	}
}
