package profiler_test

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

// guarded returns a fixture with a group that asks for a login.
func guarded(t *testing.T) (fixture, *flint.Group) {
	f := newFixture(t, profiler.Config{})
	auth := security.New(security.Config[security.User]{Session: func(context.Context, string) (security.User, error) { return nil, nil }})
	f.App.Register(session.New(session.Config{}), auth)
	return f, auth.GuardGroup(f.Group(""), security.Session)
}

func TestNameOfTheSessionCookieIsNoSecret(t *testing.T) {
	f, g := guarded(t)
	g.Get("/sessions", func() {})
	p := f.profile(f.get("/sessions", "Cookie", "session=Zq9"))
	assert.Equal(t, "http://localhost/sessions", p.URL)
	assert.Equal(t, "session=[redacted]", p.Request.Header.Get("Cookie"))
}

func TestAPIKeyIsMaskedWhateverItsHeaderIsCalled(t *testing.T) {
	nobody := func(context.Context, string) (security.User, error) { return nil, nil }
	for _, header := range []string{"", "x-shop"} {
		f, inner := newFixture(t, profiler.Config{}), flint.New()
		f.App.Register(security.New(security.Config[security.User]{APIKey: nobody, APIKeyHeader: header}))
		header = cmp.Or(header, "X-API-Key")
		f.Get("/quote", func(r *flint.Request) error { return errors.New("no such key: " + r.Header.Get(header)) })
		inner.Register(security.New(security.Config[security.User]{APIKey: nobody, APIKeyHeader: "X-Inner"}))
		inner.Get("/", func() {})
		f.Mount("/inner", inner)

		f.assertRedacted(f.get("/page?keepme", header, "Zq9", header, "Zq9!"), "short keys, sent twice")
		f.assertRedacted(f.get("/missing?keepme", header, "Zq9"), "no route")
		f.assertRedacted(f.get("/quote?keepme", header, "Zq9Zq9"), "in an error")
		f.assertRedacted(f.get("/inner/?keepme", header, "Zq9", "X-Inner", "Zq9"), "a mounted App's own")
	}
}

func TestSecretPathInTheWayBackFromLogin(t *testing.T) {
	f, g := guarded(t)
	g.Get("/keepme/<token>", func() {})
	f.Get("/login", func() {})
	w := f.get("/keepme/Zq9", "Accept", "text/html")
	login := w.Header().Get("Location")
	require.Contains(t, login, "Zq9")
	f.assertRedacted(w, "Location")
	f.assertRedacted(f.get(login), "URL")
	f.assertRedacted(f.get("/page", "Referer", "http://localhost"+login), "Referer")
}

func TestSourceOfTheDebugPageIsNotKept(t *testing.T) {
	f := newFixture(t, profiler.Config{}, flint.WithDebug(true))
	f.Get("/panic", func() { panic("keepme") }) // Zq9
	w := f.get("/panic", "Accept", "text/html")
	require.Contains(t, w.Body.String(), "Zq9")
	f.assertRedacted(w, "source")
	assert.Contains(t, f.profile(w).Response.Body, "keepme")
}

func TestAppThatIsMountedTwice(t *testing.T) {
	f, inner := newFixture(t, profiler.Config{}, flint.WithDebug(true)), flint.New()
	inner.Get("/", func(struct {
		Q string `query:"q"`
	}) flint.HTML {
		return page
	})
	f.Mount("/v1", inner)
	f.Mount("/v2", inner)
	w := f.get("/v1/")
	assert.Equal(t, 1, strings.Count(w.Body.String(), "toolbar.js"))
	assert.Len(t, f.profile(w).Children[0].Inputs, 1)
}

func TestSecretPathBelowAGuardedMount(t *testing.T) {
	f, g := guarded(t)
	inner := flint.New()
	inner.Get("/reset/<token>", func() {})
	g.Mount("/keepme", inner)
	f.assertRedacted(f.get("/keepme/reset/Zq9Zq9"), "URL")
}
