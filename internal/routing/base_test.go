package routing_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

// linked returns an App whose /links says how it sees itself.
func linked(opts ...flint.Option) *flint.App {
	app := Quiet(append(opts, flint.WithTemplates(Files("page.html", `{{url "item" "id" 1}} {{render (url "item" "id" 2)}}`)))...)
	app.Get("/items/<id>", func(id string) string { return id }).Name("item")
	app.Get("/dir/", Says(""))
	app.Get("/page", func() *flint.Response { return flint.Render(200, "page.html", nil) })
	app.Get("/go", func() *flint.Response { return flint.RedirectTo("item", "id", 3) })
	app.Get("/links", func(r *flint.Request) (string, error) {
		u, err := app.AbsoluteURL(r, "item", "id", 1)
		return fmt.Sprint(r.ClientIP(), " ", u), err
	})
	return app
}

func TestBasePathIsInEveryURL(t *testing.T) {
	app := linked(flint.WithBasePath("/shop/"))
	app.Mount("/child", linked())
	for prefix, outside := range map[string]string{"": "/shop", "/child": "/shop/child"} {
		Do(app, "GET "+prefix+"/links").Is(t, 200, "192.0.2.1 http://example.com"+outside+"/items/1")
		Do(app, "GET "+prefix+"/page").Is(t, 200, outside+"/items/1 2")
		assert.Equal(t, outside+"/items/3", Do(app, "GET "+prefix+"/go").Get("Location"))
		assert.Equal(t, outside+"/dir/", Do(app, "GET "+prefix+"/dir").Get("Location"))
	}
	u, err := app.URL("item", "id", 1)
	require.NoError(t, err)
	assert.Equal(t, "/shop/items/1", u)

	for _, bad := range []string{"shop", "//evil.example", "/a/../b", "/a?b"} {
		require.ErrorContains(t, Quiet(flint.WithBasePath(bad)).Boot(), "no path prefix", bad)
	}
}

func TestProxyHeadersAreBelievedOnRequest(t *testing.T) {
	trusted := flint.WithTrustedProxies("192.0.2.0/24")
	all := flint.WithProxyHeaders("x-forwarded-host", "X-Forwarded-Prefix", "Forwarded")
	older := []string{"X-Forwarded-Host: shop.example", "X-Forwarded-Prefix: /shop"}
	const unchanged = "192.0.2.1 http://example.com/items/1"

	Do(linked(trusted), "GET /links", append(older, "Forwarded: for=203.0.113.9")...).Is(t, 200, unchanged)
	Do(linked(all, flint.WithTrustedProxies("10.0.0.0/8")), "GET /links", older...).Is(t, 200, unchanged)

	app := linked(trusted, all)
	Do(app, "GET /links", older...).Is(t, 200, "192.0.2.1 http://shop.example/shop/items/1")
	Do(app, "GET /page", older...).Is(t, 200, "/shop/items/1 2")
	Do(app, "GET /links", "X-Forwarded-Host: a.example/path", "X-Forwarded-Prefix: //evil.example").Is(t, 200, unchanged)
	Do(app, "GET /links", "X-Forwarded-For: 6.6.6.6",
		`Forwarded: for="6.6.6.6;host=evil.example, For="[2001:db8::1]:4711";proto=https;host=shop.example, for=192.0.2.7`,
	).Is(t, 200, "2001:db8::1 https://shop.example/items/1")

	require.ErrorContains(t, Quiet(trusted, flint.WithProxyHeaders("X-Real-IP")).Boot(), "no header that Flint reads")
	untrusting, log := Logged(all)
	require.NoError(t, untrusting.Boot())
	assert.Contains(t, log.String(), "WithTrustedProxies")
}

func TestA404SaysThatTheBasePathWasNotStripped(t *testing.T) {
	app := linked(flint.WithBasePath("/shop"), flint.WithDebug(true))
	assert.Contains(t, Do(app, "GET /shop/items/1").Body.String(), "the base path /shop, which a proxy must strip")
	assert.NotContains(t, Do(app, "GET /shopping").Body.String(), "must strip")
}

func TestAPathIsNoNameOfARoute(t *testing.T) {
	_, err := linked().URL("/items/1")
	require.ErrorContains(t, err, "flint.Redirect")
}
