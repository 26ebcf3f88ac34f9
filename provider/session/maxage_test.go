package session_test

import (
	"math"
	"testing"
	"time"

	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/session"
)

func TestOwnMaxAgeHoldsUntilDestroy(t *testing.T) {
	for _, c := range []struct {
		own, lasts time.Duration
		cookie     int
	}{
		{90 * day, 90 * day, 90 * 86400},
		{time.Minute - time.Millisecond, time.Minute, 60},
		{0, 14 * day, 0},
	} {
		eachStore(t, func(t *testing.T, store sessions.Store) {
			h := hoarder{app: newApp(session.Config{Store: store})}
			h.app.Get("/remember", func(s *session.Session) { s.SetMaxAge(c.own) })
			h.app.Get("/renew", (*session.Session).Renew)
			h.app.Get("/logout", func(s *session.Session) { s.Destroy(); addFlash(s) })
			for _, path := range []string{"/remember", "/set/n", "/renew", "/set/m"} {
				last := h.cookie
				h.get(path)
				assert.NotSame(t, last, h.cookie, path)
				assert.Equal(t, c.cookie, h.cookie.MaxAge, path)
				assert.Equal(t, c.own == 0, h.cookie.Expires.IsZero(), path)
				assert.True(t, h.cookie.HttpOnly)
			}
			time.Sleep(c.lasts - time.Second)
			assert.Equal(t, "int 1", h.get("/get/n"))
			time.Sleep(2 * time.Second)
			assert.Equal(t, "<nil> <nil>", h.get("/get/n"))

			h.get("/remember")
			h.get("/logout")
			assert.Equal(t, 14*86400, h.cookie.MaxAge)
		})
	}
}

func TestOwnMaxAgeOutOfRange(t *testing.T) {
	app := newApp(session.Config{})
	app.Get("/negative", func(s *session.Session) { s.SetMaxAge(-time.Second) })
	app.Get("/ever", func(s *session.Session) { s.SetMaxAge(math.MaxInt64) })
	c := flinttest.New(t, app)
	assert.ErrorContains(t, c.Get("/negative").Status(500).Err(), "call Destroy")
	assert.Equal(t, math.MaxInt32, c.Get("/ever").HTTP().Cookies()[0].MaxAge)
}

func TestOwnMaxAgeSurvivesAnOverlappingRequest(t *testing.T) {
	remember := func(s *session.Session) { s.SetMaxAge(time.Hour) }
	for _, pair := range [][2]func(*session.Session){{remember, setCart}, {setCart, remember}} {
		_, res := overlap(t, signIn, pair[0], pair[1])
		assert.Equal(t, 3600, res.HTTP().Cookies()[0].MaxAge)
	}
	_, res := overlap(t, signIn, (*session.Session).Destroy, remember)
	res.Status(409)
}

func TestVersion1WithAnOwnMaxAgeOpens(t *testing.T) {
	c := flinttest.New(t, newApp(session.Config{}))
	res := c.Get("/set/n", seal(t, golden(t, "v1-max-age.json")))
	assert.Equal(t, 90*86400, res.HTTP().Cookies()[0].MaxAge)
	c.Get("/get/visits").Body("int 3")
}
