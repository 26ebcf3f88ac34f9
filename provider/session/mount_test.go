package session_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/session"
)

func TestMountedAppSharesTheSession(t *testing.T) {
	for name, c := range map[string]session.Config{"secret": {}, "store": {Store: sessions.NewFilesystemStore(t.TempDir(), []byte(secret))}} {
		t.Run(name, func(t *testing.T) {
			outer, between, inner := newApp(c), flint.New(), newApp(c)
			inner.Get("/logout", func(s *session.Session) { s.Destroy() })
			inner.Get("/unstorable", func(s *session.Session) { s.Set("f", func() {}) })
			inner.Get("/stranger", func(r *flint.Request) string {
				w := httptest.NewRecorder()
				inner.ServeHTTP(w, httptest.NewRequestWithContext(r.Context(), "GET", "/get/inner", nil))
				return w.Body.String()
			})
			between.Mount("/b", inner)
			outer.Mount("/a", between).Before(func(r *flint.Request) (*flint.Response, error) {
				s, err := flint.Value[*session.Session](r)
				if key := r.Query("set"); key != "" {
					s.Set(key, 2)
				}
				return nil, err
			})
			client := flinttest.New(t, outer)
			get := func(target string) string { return readBody(t, client.Get(target).HTTP()) }

			assert.Len(t, client.Get("/a/b/set/inner?set=outer").HTTP().Cookies(), 1)
			assert.Equal(t, "int 1", get("/get/inner"))
			assert.Equal(t, "int 2", get("/a/b/get/outer"))
			assert.Equal(t, "<nil> <nil>", get("/a/b/stranger"))
			assert.Equal(t, "private", client.Get("/a/b/get/outer").HTTP().Header.Get("Cache-Control"))
			assert.Equal(t, http.StatusInternalServerError, client.Get("/a/b/unstorable").HTTP().StatusCode)

			client.Get("/a/b/logout?set=seen")
			assert.Equal(t, "<nil> <nil>", get("/get/inner"))
		})
	}
}

func readBody(t *testing.T, res *http.Response) string {
	t.Helper()
	var b bytes.Buffer
	_, err := b.ReadFrom(res.Body)
	require.NoError(t, err)
	return b.String()
}

func TestMountedAppWithAnotherSecret(t *testing.T) {
	for cookie, warns := range map[string]bool{"session": true, "admin": false} {
		var log bytes.Buffer
		outer := newApp(session.Config{}, flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		outer.Mount("/a", newApp(session.Config{Name: cookie, Secret: []byte(strings.ToUpper(secret))}))
		require.NoError(t, outer.Boot())
		assert.Equal(t, warns, strings.Contains(log.String(), "each ends the other's sessions"), cookie)

		client := flinttest.New(t, outer)
		client.Get("/set/k")
		assert.Equal(t, "<nil> <nil>", readBody(t, client.Get("/a/get/k").HTTP()))
	}
}
