package openapi_test

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/openapi"
	"github.com/flint/flint/provider/validate"
)

// A doc is a served document.
type doc struct {
	t *testing.T
	*flinttest.Response
}

func describe(t *testing.T, app *flint.App, config ...openapi.Config) doc {
	t.Helper()
	app.Register(validate.New(), openapi.New(append(config, openapi.Config{})[0]))
	return doc{t, flinttest.New(t, app).Get("/openapi.json").Status(200)}
}

func (d doc) has(path, want string) {
	d.t.Helper()
	d.JSONAt(path, json.RawMessage(want))
}

func (d doc) keys(steps ...string) []string {
	var node map[string]any
	d.Decode(&node)
	for _, step := range steps {
		node, _ = node[step].(map[string]any)
	}
	return slices.Sorted(maps.Keys(node))
}

func nothing() {}

func TestTheZeroConfigHidesItsOwnRoutes(t *testing.T) {
	describe(t, flint.New()).Header("Content-Type", "application/json").
		JSON(`{"openapi": "3.1.0", "info": {"title": "API", "version": "0.0.0"}, "servers": [{"url": "/"}], "paths": {}, "components": {}}`)
}

func TestTheDocumentIsStableAndNeedsNoServer(t *testing.T) {
	build := func() *flint.App {
		app := flint.New()
		app.Post("/a/<id>", func(int, []Base) Kinds { return Kinds{} }).Set(openapi.Responses, map[int]any{409: Box[int]{}, 410: Node{}})
		app.On(flint.OnBoot.Do(func(_ context.Context, app *flint.App) error {
			app.Get("/late", nothing)
			return nil
		}))
		return app
	}
	served := describe(t, build()).Contains(`"/late"`).Text()
	for range 20 {
		data, err := openapi.New(openapi.Config{}).Document(build())
		require.NoError(t, err)
		require.Equal(t, served, string(data))
	}
}

func TestTheExplorerIsWholeUnderAnyPrefix(t *testing.T) {
	api := flint.New()
	api.Register(openapi.New(openapi.Config{Title: "<Pets>"}))
	site := flint.New()
	site.Mount("/<tenant>/api", api)
	site.Mount("/stripped", http.StripPrefix("/v1", api))
	c := flinttest.New(t, site)
	for _, base := range []string{"/a/api", "/b%20c/api", "/stripped/v1"} {
		page := c.Get(base + "/docs").Status(200).Contains("&lt;Pets&gt;").NotContains("//").Text()
		links := regexp.MustCompile(`(?:src|href)="(/[^"]*)"`).FindAllStringSubmatch(page, -1)
		require.Len(t, links, 4)
		for _, link := range links {
			c.Get(link[1]).Status(200)
		}
		c.Get(base+"/openapi.json").JSONAt("servers.0.url", base)
	}
}

func TestAssetsAreCompressedOnRequestAndCached(t *testing.T) {
	app := flint.New()
	app.Register(openapi.New(openapi.Config{}))
	c := flinttest.New(t, app)
	plain := c.Get("/docs/swagger-ui.css", flinttest.Header("Accept-Encoding", "br, gzip;q=0")).
		Header("Content-Encoding", "").Header("Vary", "Accept-Encoding").Contains(".swagger-ui")
	packed := c.Get("/docs/swagger-ui.css", flinttest.Header("Accept-Encoding", "br, gzip")).Header("Content-Encoding", "gzip")
	r, err := gzip.NewReader(packed.HTTP().Body)
	require.NoError(t, err)
	unpacked, err := io.ReadAll(r)
	require.NoError(t, err)
	plain.Body(string(unpacked))
	c.Get("/docs/swagger-ui.css", flinttest.Header("If-None-Match", plain.HTTP().Header.Get("ETag"))).Status(304)
}

func TestConfig(t *testing.T) {
	app := flint.New()
	app.Register(openapi.New(openapi.Config{
		Description: "Hello", Path: "/spec", NoDocs: true, Servers: []string{"https://api.test"},
		Before: func(r *flint.Request) (*flint.Response, error) {
			if r.Query("key") == "" {
				return nil, flint.Abort(403, "")
			}
			return nil, nil
		},
	}))
	c := flinttest.New(t, app)
	c.Get("/spec").Status(403)
	c.Get("/spec?key=1").JSONAt("servers.0.url", "https://api.test").JSONAt("info.description", "Hello")
	c.Get("/docs?key=1").Status(404)

	root := flint.New()
	root.Register(openapi.New(openapi.Config{DocsPath: "/"}))
	flinttest.New(t, root).Get("/").Contains(`src="/explorer.js"`)
}

func TestMetadataAndSecurity(t *testing.T) {
	child := flint.New()
	child.Get("/me", nothing)
	app := flint.New()
	admin := app.Group("/admin").Set(openapi.Tags, "Admin").Set("openapi.security", []string{"basic", "bearer", "session", "key"})
	admin.Get("/old", nothing).Name("old").Set(openapi.Summary, "S").Set(openapi.Description, "D").Set(openapi.Deprecated, true)
	admin.Get("/login", nothing).Set(openapi.Security, []string{})
	admin.Get("/secret", nothing).Set("openapi.hidden", true)
	app.Mount("/shop", child).Set(openapi.Security, "session").Set("openapi.session_cookie", "sid")
	app.Mount("/hidden", child).Set(openapi.Hidden, true)
	d := describe(t, app, openapi.Config{SecuritySchemes: map[string]openapi.SecurityScheme{"key": {Type: "apiKey", In: "header", Name: "X-Key"}}})

	assert.Equal(t, []string{"/admin/login", "/admin/old", "/shop/me"}, d.keys("paths"))
	for key, want := range map[string]string{
		"operationId": `"old"`, "summary": `"S"`, "description": `"D"`, "tags": `["Admin"]`, "deprecated": "true",
		"security": `[{"basic": []}, {"bearer": []}, {"session": []}, {"key": []}]`,
	} {
		d.has("paths./admin/old.get."+key, want)
	}
	assert.Equal(t, []string{"204", "401", "403", "default"}, d.keys("paths", "/admin/old", "get", "responses"))
	assert.Equal(t, []string{"operationId", "responses", "security", "summary", "tags"}, d.keys("paths", "/admin/login", "get"))
	d.has("paths./shop/me.get.security", `[{"session2": []}]`)
	d.has("components.securitySchemes", `{
		"basic": {"type": "http", "scheme": "basic"}, "bearer": {"type": "http", "scheme": "bearer"},
		"session": {"type": "apiKey", "in": "cookie", "name": "session"}, "session2": {"type": "apiKey", "in": "cookie", "name": "sid"},
		"key": {"type": "apiKey", "in": "header", "name": "X-Key"}}`)
}

func TestMistakesAreBootErrors(t *testing.T) {
	type count struct {
		N int `json:"n" example:"many"`
	}
	app := flint.New()
	app.Register(openapi.New(openapi.Config{
		SecuritySchemes: map[string]openapi.SecurityScheme{"key": {Type: "apiKey"}},
		Schemas:         map[reflect.Type]string{reflect.TypeFor[Node](): "string"},
	}), openapi.New(openapi.Config{Path: "spec"}))
	app.Get("/a", nothing).Set(openapi.Summary, 1).Set("openapi.sumary", "").Set(openapi.Responses, map[int]any{2000: nil})
	app.Get("/b", nothing).Set(openapi.Security, "oauth")
	app.Post("/c", func(count) Node { return Node{} })
	app.Get("/{broken}", func(*count) {})
	app.Get("/broken", func(*count) {})
	app.Mount("/loop", app)
	_, err := openapi.New(openapi.Config{}).Document(app)
	for _, want := range []string{
		"GET /a (", "openapi_test.go:", `"openapi.summary" is a int; make it a string`, `"openapi.sumary" is unknown`, "the status 2000",
		`"oauth" is unknown`, `"key" needs a Name`, `the example "many" of field N`, "the schema of openapi_test.Node",
		`"spec" must begin with a slash`, "write <broken>",
	} {
		assert.ErrorContains(t, err, want)
	}
}
