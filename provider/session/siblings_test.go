package session_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

func TestSiblingsWithOneCookie(t *testing.T) {
	other := []byte(strings.ToUpper(secret))
	for name, c := range map[string]struct {
		second   session.Config
		warnings int
	}{
		"another secret": {session.Config{Secret: other}, 1},
		"a store":        {session.Config{Store: files(t)}, 1},
		"one secret":     {session.Config{}, 0},
		"another name":   {session.Config{Secret: other, Name: "admin"}, 0},
		"another path":   {session.Config{Secret: other, Path: "/admin"}, 0},
	} {
		var log bytes.Buffer
		logger := flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil)))
		outer, site, between := newApp(session.Config{Name: "outer"}, logger), newApp(session.Config{Name: "site"}, logger), flint.New(logger)
		between.Mount("/shop", newApp(session.Config{}))
		between.Mount("/admin", newApp(c.second))
		site.Mount("/apps", between)
		outer.Mount("/site", site)
		require.NoError(t, outer.Boot())
		assert.Equal(t, c.warnings, strings.Count(log.String(), "two mounted Apps have the same cookie"), name)
	}
}
