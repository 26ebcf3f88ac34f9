// Package storetest checks that a store of gorilla/sessions works with package session.
package storetest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

// Run tests the store that c chooses, through two Apps that share it. revokes says that
// the store keeps sessions itself, so that Renew and Destroy kill the old cookie.
func Run(t *testing.T, c session.Config, revokes bool) {
	t.Helper()
	s := suite{c, revokes}
	t.Run("Values", s.values)
	t.Run("Unchanged", s.unchanged)
	t.Run("Flashes", s.flashes)
	t.Run("Attributes", s.attributes)
	t.Run("ForeignCookie", s.foreign)
	t.Run("Renew", s.renew)
	t.Run("Destroy", s.destroy)
	t.Run("Expiry", s.expiry)
	t.Run("ManyClients", s.many)
}

type suite struct {
	config  session.Config
	revokes bool
}

// visit has a new instance of the app run fn, and returns the cookie that it sets, or nil.
func (s suite) visit(t *testing.T, cookie *http.Cookie, fn func(*session.Session)) *http.Cookie {
	t.Helper()
	return s.visitURL(t, "http://localhost/", cookie, fn)
}

func (s suite) visitURL(t *testing.T, url string, cookie *http.Cookie, fn func(*session.Session)) *http.Cookie {
	t.Helper()
	app := flint.New()
	app.Register(session.New(s.config))
	app.Get("/", fn)
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, url, nil)
	if cookie != nil {
		r.AddCookie(cookie)
	}
	app.ServeHTTP(w, r)
	res := w.Result()
	body, _ := io.ReadAll(res.Body)
	assert.Equal(t, http.StatusNoContent, res.StatusCode, "%s", body)
	if cookies := res.Cookies(); len(cookies) > 0 {
		assert.Len(t, cookies, 1)
		return cookies[0]
	}
	return nil
}

func (s suite) begin(t *testing.T) *http.Cookie {
	t.Helper()
	cookie := s.visit(t, nil, func(s *session.Session) { s.Set("n", 1) })
	require.NotNil(t, cookie)
	return cookie
}

func (s suite) read(t *testing.T, cookie *http.Cookie, key string) (v any) {
	t.Helper()
	s.visit(t, cookie, func(s *session.Session) { v = s.Get(key) })
	return v
}

func (s suite) values(t *testing.T) {
	want := map[string]any{
		"int": -7, "int64": int64(1) << 60, "uint8": uint8(9), "float": 1.5, "bool": false, "": "", "é;\n": "a\x00\"<é>:",
		"binary": "\xff", "bytes": []byte{0, 255}, "list": []string{"a", "b"}, "time": time.Unix(1e9, 1).UTC(),
		"duration": time.Minute, "nested": map[string]any{"ids": []any{1, "two"}},
	}
	cookie := s.visit(t, nil, func(s *session.Session) {
		for key, v := range want {
			s.Set(key, v)
		}
		s.Set("gone", 1)
	})
	cookie = s.visit(t, cookie, func(s *session.Session) { s.Delete("gone") })
	got := map[string]any{}
	s.visit(t, cookie, func(s *session.Session) {
		for _, key := range s.Keys() {
			got[key] = s.Get(key)
		}
	})
	assert.Equal(t, want, got)
}

func (s suite) unchanged(t *testing.T) {
	assert.Nil(t, s.visit(t, nil, func(s *session.Session) { s.Get("n"); s.Delete("n"); s.Flashes(); s.Renew(); s.Destroy() }))
	assert.Nil(t, s.visit(t, s.begin(t), func(s *session.Session) { s.Set("n", 1); s.Delete("other"); s.Flashes() }))
}

func (s suite) flashes(t *testing.T) {
	cookie := s.visit(t, s.begin(t), func(s *session.Session) { s.AddFlash("notice", "one"); s.AddFlash("error", "two") })
	cookie = s.visit(t, cookie, func(s *session.Session) {
		assert.Equal(t, []session.Flash{{Kind: "notice", Message: "one"}, {Kind: "error", Message: "two"}}, s.Flashes())
	})
	s.visit(t, cookie, func(s *session.Session) {
		assert.Empty(t, s.Flashes())
		assert.Equal(t, 1, s.Get("n"))
	})
}

func (s suite) attributes(t *testing.T) {
	s.config.MaxAge, s.config.SameSite = time.Hour, 0
	for _, scheme := range []string{"http", "https"} {
		cookie := s.visitURL(t, scheme+"://localhost/", nil, func(s *session.Session) { s.Set("card", "number-4242") })
		require.NotNil(t, cookie)
		assert.True(t, cookie.HttpOnly)
		assert.Equal(t, scheme == "https", cookie.Secure)
		assert.Equal(t, http.SameSiteLaxMode, cookie.SameSite)
		assert.Equal(t, 3600, cookie.MaxAge)
		assert.NotContains(t, cookie.Value, "number-4242")
	}
}

func (s suite) foreign(t *testing.T) {
	good := s.begin(t)
	flipped := []byte(good.Value)
	if i := len(flipped) / 2; flipped[i] == 'A' {
		flipped[i] = 'B'
	} else {
		flipped[i] = 'A'
	}
	for _, value := range []string{"", "x", string(flipped), good.Value[:len(good.Value)/2], strings.Repeat("A", 5000)} {
		fresh := s.visit(t, &http.Cookie{Name: good.Name, Value: value}, func(s *session.Session) {
			assert.Empty(t, s.Keys())
			s.Set("n", 2)
		})
		require.NotNil(t, fresh)
		assert.NotEqual(t, value, fresh.Value, "a client must not choose its own session")
		assert.Equal(t, 2, s.read(t, fresh, "n"))
	}
	assert.Equal(t, 1, s.read(t, good, "n"))
}

func (s suite) renew(t *testing.T) {
	old := s.begin(t)
	renewed := s.visit(t, old, func(s *session.Session) { s.Renew(); s.Set("user", "demo") })
	assert.Equal(t, 1, s.read(t, renewed, "n"))
	assert.Equal(t, "demo", s.read(t, renewed, "user"))
	assert.Nil(t, s.read(t, old, "user"))
	if s.revokes {
		assert.Nil(t, s.read(t, old, "n"))
	}
}

func (s suite) destroy(t *testing.T) {
	first, second := s.begin(t), s.begin(t)
	farewell := s.visit(t, first, (*session.Session).Destroy)
	require.NotNil(t, farewell)
	assert.Negative(t, farewell.MaxAge)
	assert.Nil(t, s.read(t, farewell, "n"))

	next := s.visit(t, second, func(s *session.Session) { s.Destroy(); s.Set("other", 2) })
	assert.Nil(t, s.read(t, next, "n"))
	assert.Equal(t, 2, s.read(t, next, "other"))
	if s.revokes {
		for _, old := range []*http.Cookie{first, second} {
			s.visit(t, old, func(s *session.Session) {
				assert.Empty(t, s.Keys())
				s.Set("n", 3)
			})
			assert.Nil(t, s.read(t, old, "n"), "a dead cookie must stay dead")
		}
	}
}

func (s suite) expiry(t *testing.T) {
	s.config.MaxAge = time.Second
	cookie := s.begin(t)
	assert.Eventually(t, func() bool { return s.read(t, cookie, "n") == nil }, 30*time.Second, 100*time.Millisecond)
}

func (s suite) many(t *testing.T) {
	var wg sync.WaitGroup
	for n := range 8 {
		wg.Go(func() {
			cookie := s.visit(t, nil, func(s *session.Session) { s.Set("name", strconv.Itoa(n)) })
			assert.Equal(t, strconv.Itoa(n), s.read(t, cookie, "name"))
		})
	}
	wg.Wait()
}
