package redis_test

import (
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/redis"
	"github.com/flint/flint/provider/session"
)

// The tests that need a server are in test/e2e.

func TestWrongConfigIsABootError(t *testing.T) {
	client := goredis.NewClient(&goredis.Options{Network: "unix", Addr: filepath.Join(t.TempDir(), "none")})
	defer client.Close()
	for want, config := range map[string]redis.Config{
		"Config.URL: it is no URL":    {URL: "redis://:hunter2%zz@cache.test"},
		"invalid URL scheme":          {URL: "http://:hunter2@cache.test"},
		"both a URL and a Client":     {URL: "redis://cache.test", Client: client},
		"Config.Timeout is 500ns":     {Timeout: 500},
		"Config.ProfileMaxAge is -1s": {ProfileMaxAge: -time.Second},
		"Config.MaxProfiles is -1":    {MaxProfiles: -1},
	} {
		app, stores := flint.New(), redis.New(config)
		app.Register(stores)
		err := app.Boot()
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")

		_, err = stores.Sessions().New(httptest.NewRequest("GET", "/", nil), "session")
		assert.ErrorContains(t, err, want, "stores that were never registered say so too")
	}
}

func TestMissingSocketIsAnOutage(t *testing.T) {
	client := goredis.NewClient(&goredis.Options{Network: "unix", Addr: filepath.Join(t.TempDir(), "none"), MaxRetries: -1, DialerRetries: 1})
	defer client.Close()
	app, stores := flint.New(), redis.New(redis.Config{Client: client})
	app.Register(stores, session.New(session.Config{Store: stores.Sessions()}))
	app.Get("/", func(s *session.Session) []string { return s.Keys() })

	c := flinttest.New(t, app)
	c.Get("/").Status(200)
	c.Get("/", flinttest.Cookie("session", "0123456789012345678901234567890123456789012")).Status(503).Header("Set-Cookie", "")
}
