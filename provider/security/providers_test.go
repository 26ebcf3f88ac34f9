package security_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/openapi"
	"github.com/flint/flint/provider/profiler"
	"github.com/flint/flint/provider/security"
)

func TestGuardsShowInTheOpenAPIDocument(t *testing.T) {
	s := newSite()
	s.Register(openapi.New(openapi.Config{}))
	s.auth.GuardGroup(s.Group("/api"), security.Bearer|security.Session).Get("/me", whoami)
	flinttest.New(t, s.App).Get("/openapi.json").
		JSONAt("paths./api/me.get.security", json.RawMessage(`[{"bearer": []}, {"session": []}]`)).
		JSONAt("components.securitySchemes.session.name", "sid")
}

func TestGuardsShowInTheProfile(t *testing.T) {
	s, p := newSite(), profiler.New(profiler.Config{})
	s.Register(p)
	c := flinttest.New(t, s.App)
	cookie := c.Post("/login/admin").HTTP().Cookies()[0].Value

	for guard, res := range map[string]*flinttest.Response{"bearer": c.Get("/any", bearer("admin")), "session": c.Get("/forward/any")} {
		profile, err := p.FromResponse(res.HTTP())
		require.NoError(t, err)
		shown := map[string]string{}
		for _, attr := range profile.Attributes {
			shown[attr.Name] = attr.Value
		}
		assert.Equal(t, guard, shown["security.guard"])
		assert.Equal(t, "admin", shown["security.user"])
		assert.Contains(t, shown["security.roles"], "member")

		exported, err := p.Export(profile)
		require.NoError(t, err)
		assert.NotContains(t, string(exported), "admin-secret")
		assert.NotContains(t, string(exported), cookie)
	}
}
