package session_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/session"
)

// test/e2e runs every pair of operations, with a failure at each call to the store.

func files(t *testing.T) *sessions.FilesystemStore {
	return sessions.NewFilesystemStore(t.TempDir(), []byte(secret))
}

// overlap saves a session with first. Then one request loads it, another runs quick from
// start to end, and the first runs slow. It returns the client and the slow answer.
func overlap(t *testing.T, first, quick, slow func(*session.Session)) (*flinttest.Client, *flinttest.Response) {
	var c *flinttest.Client
	app := newApp(session.Config{Store: files(t)})
	app.Get("/first", first)
	app.Get("/quick", quick)
	app.Get("/slow", func(s *session.Session) {
		c.Get("/quick").Status(204)
		slow(s)
	})
	app.Get("/keys", func(s *session.Session) string { return "keys:" + strings.Join(s.Keys(), ",") })
	app.Get("/flashes", func(s *session.Session) int { return len(s.Flashes()) })
	c = flinttest.New(t, app)
	c.Get("/first").Status(204)
	return c, c.Get("/slow")
}

func signIn(s *session.Session)      { s.Renew(); s.Set("user", "demo") }
func setCart(s *session.Session)     { s.Set("cart", 1) }
func addFlash(s *session.Session)    { s.AddFlash("notice", "Done.") }
func takeFlashes(s *session.Session) { s.Flashes() }

func TestNoSlowRequestUndoesALogout(t *testing.T) {
	for _, slow := range []func(*session.Session){(*session.Session).Renew, signIn, setCart, addFlash} {
		c, res := overlap(t, signIn, (*session.Session).Destroy, slow)
		res.Status(409).Header("Set-Cookie", "")
		c.Get("/keys").Body("keys:")
	}
}

func TestDeletedValueStaysDeleted(t *testing.T) {
	c, res := overlap(t, signIn, func(s *session.Session) { s.Delete("user") }, setCart)
	res.Status(204)
	c.Get("/keys").Body("keys:cart")
}

func TestLastFlashAndASetBothCount(t *testing.T) {
	for _, pair := range [][2]func(*session.Session){{takeFlashes, setCart}, {setCart, takeFlashes}} {
		c, res := overlap(t, addFlash, pair[0], pair[1])
		res.Status(204)
		c.Get("/keys").Body("keys:cart")
		c.Get("/flashes").JSON(0)
	}
}

func TestLaterSaveWinsEachKeyThatItSet(t *testing.T) {
	c, _ := overlap(t, setCart,
		func(s *session.Session) { s.Set("cart", 2); s.Set("total", 20) },
		func(s *session.Session) { s.Set("cart", 1); s.Set("total", 10) })
	c.Get("/get/cart").Body("int 1")
	c.Get("/get/total").Body("int 10")
}

func TestSessionWithoutValuesDoesNotSpoilALogin(t *testing.T) {
	for _, slow := range []func(*session.Session){takeFlashes, signIn} {
		c, res := overlap(t, addFlash, signIn, slow)
		res.Status(204)
		c.Get("/keys").Body("keys:user")
	}
}

// A refusing store fails its writes, or its removals.
type refusing struct {
	sessions.Store
	writes, removals bool
}

func (f *refusing) Save(r *http.Request, w http.ResponseWriter, s *sessions.Session) error {
	removal := s.Options.MaxAge < 0
	if removal && f.removals || !removal && f.writes {
		return errors.New("refused")
	}
	return f.Store.Save(r, w, s)
}

func TestLogoutGoesThroughWhateverElseFails(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		logout func(*session.Session)
	}{
		"flash":      {204, func(s *session.Session) { s.Destroy(); addFlash(s) }},
		"value":      {503, func(s *session.Session) { s.Destroy(); setCart(s) }},
		"unstorable": {500, func(s *session.Session) { s.Destroy(); s.Set("f", func() {}) }},
		"last value": {204, func(s *session.Session) { s.Delete("user") }},
	} {
		t.Run(name, func(t *testing.T) {
			store := &refusing{Store: files(t)}
			app := newApp(session.Config{Store: store})
			app.Get("/logout", c.logout)
			client := flinttest.New(t, app)
			old := cookieOf(t, client.Get("/set/user"))
			store.writes = true
			assert.Contains(t, client.Get("/logout").Status(c.status).HTTP().Header.Get("Set-Cookie"), "Max-Age=0")
			client.Get("/get/user", old).Body("<nil> <nil>")
		})
	}
}

func TestRenewSendsTheNewCookieIfTheOldSessionWillNotGo(t *testing.T) {
	app := newApp(session.Config{Store: &refusing{Store: files(t), removals: true}})
	app.Get("/login", signIn)
	c := flinttest.New(t, app)
	old := cookieOf(t, c.Get("/set/cart"))
	cookieOf(t, c.Get("/login").Status(503))
	c.Get("/get/cart").Body("int 1")
	flinttest.New(t, app).Get("/get/user", old).Body("<nil> <nil>")
}
