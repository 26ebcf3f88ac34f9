package openapi_test

import (
	"io"
	"iter"
	"mime/multipart"
	"net/http"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/openapi"
)

func TestPaths(t *testing.T) {
	child := flint.New()
	child.Get("/users/<id>", func(bool) {})
	app := flint.New()
	app.Get(`/pages/<n:\d+>`, func(int32) {}).Default("n", 1)
	app.Get(`/café/<code:[a-z]{2}>.<ext:png|jpg>`, nothing)
	app.Get(`/words/<word:\pL+>`, nothing)
	app.Get("/files/<path...>", func(...string) {})
	app.Get("/tenant", nothing).Host("<name>.example.test").RequireHTTPS()
	app.Match("/any", nothing)
	app.Match("/dav", nothing, "PROPFIND")
	app.Mount("/orgs/<id>", child)
	app.Mount("/plain", http.NotFoundHandler())
	app.Static("/static", fstest.MapFS{})
	d := describe(t, app)

	assert.Equal(t, []string{
		"/any", "/caf%C3%A9/{code}.{ext}", "/dav", "/files/{path}", "/orgs/{id}/users/{id2}", "/pages", "/pages/{n}", "/tenant", "/words/{word}",
	}, d.keys("paths"))
	d.has("paths./pages/{n}.get.parameters",
		`[{"name": "n", "in": "path", "required": true, "schema": {"type": "integer", "format": "int32", "minimum": 0, "default": 1}}]`)
	assert.NotContains(t, d.keys("paths", "/pages", "get"), "parameters")
	d.has("paths./caf%C3%A9/{code}.{ext}.get.parameters.0.schema", `{"type": "string", "pattern": "^(?:[a-z]{2})$"}`)
	d.has("paths./caf%C3%A9/{code}.{ext}.get.parameters.1.schema", `{"type": "string", "enum": ["png", "jpg"]}`)
	d.JSONAt("paths./words/{word}.get.parameters.0.description", "Matches the Go regexp `\\pL+`.")
	d.has("paths./files/{path}.get.parameters.0.schema", `{"type": "string"}`)
	d.has("paths./tenant.get.servers", `[{"url": "https://{name}.example.test", "variables": {"name": {"default": "name"}}}]`)
	d.has("paths./orgs/{id}/users/{id2}.get.parameters.1", `{"name": "id2", "in": "path", "required": true, "schema": {"type": "boolean"}}`)
	assert.Equal(t, []string{"delete", "get", "patch", "post", "put"}, d.keys("paths", "/any"))
	assert.Equal(t, []string{"x-propfind"}, d.keys("paths", "/dav"))
}

func TestRoutesOfOneShapeShareAPath(t *testing.T) {
	type version struct {
		V string `query:"v,required"`
	}
	app := flint.New()
	app.Get(`/items/<on:true>`, func(bool, version) bool { return true }).Set(openapi.Security, "basic")
	app.Get("/items/<slug>", func(string) []string { return nil })
	app.Delete("/items/<other>", nothing)
	d := describe(t, app)

	assert.Equal(t, []string{"/items/{on}"}, d.keys("paths"))
	d.has("paths./items/{on}.delete.parameters.0.name", `"on"`)
	d.has("paths./items/{on}.get.parameters.0.schema", `{"anyOf": [{"type": "boolean"}, {"type": "string"}]}`)
	d.has("paths./items/{on}.get.parameters.1", `{"name": "v", "in": "query", "schema": {"type": "string"}}`)
	d.has("paths./items/{on}.get.security", `[{"basic": []}, {}]`)
	d.has("paths./items/{on}.get.responses.200.content.application/json.schema",
		`{"anyOf": [{"type": "boolean"}, {"type": "array", "items": {"type": "string"}}]}`)
}

func TestParametersAndBodies(t *testing.T) {
	type Paging struct {
		Wait time.Duration `query:"wait" default:"5s"`
	}
	type search struct {
		Paging
		ID    uint8    `path:"id" validate:"max=9" doc:"Which one."`
		Tags  []string `query:"tag" default:"a,b"`
		Token string   `header:"X-Token,required"`
		Theme *string  `cookie:"theme" query:"theme,required"`
		User  string   `attr:"user"`
		Note  string   `json:"note" validate:"required"`
		Skip  string   `json:"-"`
	}
	type login struct {
		Name string `form:"name,required" json:"name"`
	}
	type upload struct {
		Files []*multipart.FileHeader `form:"files"`
	}
	app := flint.New()
	app.Match("/search/<id>", func(search) {}, "GET", "POST")
	app.Post("/login", func(login) {})
	app.Post("/upload", func(upload) {})
	app.Post("/list", func([]bool) {})
	d := describe(t, app)

	d.has("paths./search/{id}.post.parameters", `[
		{"name": "id", "in": "path", "required": true, "description": "Which one.", "schema": {"type": "integer", "minimum": 0, "maximum": 9}},
		{"name": "wait", "in": "query", "schema": {"type": "string", "default": "5s", "examples": ["1m30s"]}},
		{"name": "tag", "in": "query", "schema": {"type": "array", "items": {"type": "string"}, "default": ["a", "b"]}},
		{"name": "X-Token", "in": "header", "required": true, "schema": {"type": "string"}},
		{"name": "theme", "in": "query", "schema": {"type": "string"}},
		{"name": "theme", "in": "cookie", "schema": {"type": "string"}}]`)
	d.has("paths./search/{id}.post.requestBody", `{"required": true, "content": {"application/json": {"schema":
		{"type": "object", "properties": {"note": {"type": "string", "minLength": 1}}, "required": ["note"]}}}}`)
	assert.NotContains(t, d.keys("paths", "/search/{id}", "get"), "requestBody")
	assert.Equal(t, []string{"204", "400", "404", "413", "415", "422", "default"}, d.keys("paths", "/search/{id}", "post", "responses"))

	name := `{"schema": {"type": "object", "properties": {"name": {"type": "string"}}, "required": ["name"]}}`
	d.has("paths./login.post.requestBody", `{"required": true, "content":
		{"application/json": `+name+`, "multipart/form-data": `+name+`, "application/x-www-form-urlencoded": `+name+`}}`)
	d.has("paths./upload.post.requestBody", `{"content": {"multipart/form-data": {"schema":
		{"type": "object", "properties": {"files": {"type": "array", "items": {"type": "string", "format": "binary"}}}}}}}`)
	d.has("paths./list.post.requestBody.content.application/json.schema", `{"type": "array", "items": {"type": "boolean"}}`)
}

func TestResults(t *testing.T) {
	app := flint.New(flint.WithTemplates(fstest.MapFS{"page.html": {}}))
	app.Get("/text", func() string { return "" })
	app.Get("/html", func() flint.HTML { return "" })
	app.Get("/reader", func() io.Reader { return nil })
	app.Get("/page", func() bool { return true }).Template("page.html")
	app.Get("/formats", func() bool { return true }).Template("page.html").Formats("html", "json", "xml")
	app.Get("/stream", func() iter.Seq2[bool, error] { return nil })
	app.Get("/typed", flint.Typed(func(*flint.Request, struct{}) (bool, error) { return true, nil }))
	app.Get("/accepted", func() error { return nil }).Status(202)
	app.Get("/opaque", func() *flint.Response { return nil })
	app.Get("/declared", func() *flint.Response { return nil }).Set(openapi.Responses, map[int]any{201: true, 303: nil, 409: nil})
	d := describe(t, app)

	const text, boolean = `{"schema": {"type": "string"}}`, `{"schema": {"type": "boolean"}}`
	for path, want := range map[string]string{
		"/text":    `{"text/plain": ` + text + `}`,
		"/html":    `{"text/html": ` + text + `}`,
		"/reader":  `{"application/octet-stream": {}}`,
		"/page":    `{"text/html": ` + text + `}`,
		"/formats": `{"text/html": ` + text + `, "application/json": ` + boolean + `, "application/xml": {}}`,
		"/typed":   `{"application/json": ` + boolean + `}`,
		"/stream": `{"application/json": {"schema": {"type": "array", "items": {"type": "boolean"}}},
			"application/x-ndjson": ` + boolean + `, "text/event-stream": ` + text + `}`,
	} {
		d.has("paths."+path+".get.responses.200.content", want)
	}
	assert.Equal(t, []string{"200", "406", "default"}, d.keys("paths", "/formats", "get", "responses"))
	d.has("paths./accepted.get.responses.202", `{"description": "Accepted"}`)
	assert.Equal(t, []string{"*/*", "application/problem+json"}, d.keys("paths", "/opaque", "get", "responses", "default", "content"))
	problem := `{"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}`
	d.has("paths./declared.get.responses", `{
		"201": {"description": "Created", "content": {"application/json": `+boolean+`}}, "303": {"description": "See Other"},
		"409": {"description": "Conflict", "content": `+problem+`}, "default": {"description": "Any other error", "content": `+problem+`}}`)
}
