package session_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

const day = 24 * time.Hour

// A hoarder is a client that keeps its cookie for ever, so that the server must end it.
type hoarder struct {
	app    *flint.App
	cookie *http.Cookie
}

func (h *hoarder) get(path string) string {
	w, r := httptest.NewRecorder(), httptest.NewRequest("GET", path, nil)
	if h.cookie != nil {
		r.AddCookie(h.cookie)
	}
	h.app.ServeHTTP(w, r)
	for _, c := range w.Result().Cookies() {
		h.cookie = c
	}
	return w.Body.String()
}

// eachStore runs test with each kind of store, under a clock that does not wait.
func eachStore(t *testing.T, test func(*testing.T, sessions.Store)) {
	for name, store := range map[string]sessions.Store{
		"default": nil, "gorilla cookie": sessions.NewCookieStore([]byte(secret)), "gorilla files": files(t),
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, store) }) })
	}
}

func TestSessionLastsForALongMaxAge(t *testing.T) {
	eachStore(t, func(t *testing.T, store sessions.Store) {
		h := hoarder{app: newApp(session.Config{Store: store, MaxAge: 90 * day})}
		h.get("/set/n")
		time.Sleep(89 * day)
		assert.Equal(t, "int 1", h.get("/get/n"))
		time.Sleep(2 * day)
		assert.Equal(t, "<nil> <nil>", h.get("/get/n"))
	})
}

func TestLimitThatTheAppGaveAGorillaStoreHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := sessions.NewCookieStore([]byte(secret))
		store.MaxAge(3600)
		h := hoarder{app: newApp(session.Config{Store: store})}
		h.get("/set/n")
		assert.Equal(t, "int 1", h.get("/get/n"))
		time.Sleep(2 * time.Hour)
		assert.Equal(t, "<nil> <nil>", h.get("/get/n"))
	})
}
