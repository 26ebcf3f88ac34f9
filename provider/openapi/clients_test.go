package openapi_test

import (
	"context"
	"encoding/json"
	"iter"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/openapi"
	shop "github.com/flint/flint/provider/openapi/testdata/shop/model"
	stock "github.com/flint/flint/provider/openapi/testdata/stock/model"
	"github.com/flint/flint/provider/security"
)

type (
	Failure struct{ Message string }
	UUID    [16]byte
	member  struct{}
)

func (UUID) MarshalText() ([]byte, error) { return nil, nil }
func (*member) UserID() string            { return "" }
func (*member) UserRoles() []string       { return nil }
func (*member) listHTTPCodesByID()        {}

func TestErrorsHaveTheHandlersSchemaAndResponsesAddUp(t *testing.T) {
	child := flint.New()
	child.Get("/a", nothing).Set(openapi.Responses, map[int]any{410: nil})
	app := flint.New()
	app.Error(func(error) *flint.Error { return nil })
	app.Error(func(err error) Failure { return Failure{err.Error()} })
	g := app.Group("").Set(openapi.Responses, map[int]any{409: nil, 429: nil})
	g.Get("/<id>", nothing).Formats("xml").Set(openapi.Responses, map[int]any{410: nil, 429: ""})
	g.Get("/sibling", nothing)
	app.Mount("/child", child).Set(openapi.Responses, map[int]any{409: nil})
	d := describe(t, app)

	for _, status := range []string{"404", "409", "410", "default"} {
		d.has("paths./{id}.get.responses."+status+".content",
			`{"application/json": {"schema": {"$ref": "#/components/schemas/Failure"}}}`)
	}
	assert.Equal(t, []string{"text/plain"}, d.keys("paths", "/{id}", "get", "responses", "429", "content"))
	assert.Equal(t, []string{"204", "409", "429", "default"}, d.keys("paths", "/sibling", "get", "responses"))
	assert.Equal(t, []string{"204", "409", "410", "default"}, d.keys("paths", "/child/a", "get", "responses"))
	assert.Equal(t, []string{"application/problem+json"}, d.keys("paths", "/child/a", "get", "responses", "410", "content"))
	flinttest.New(t, app).Get("/child/a/b").Status(404).Header("Content-Type", "application/problem+json")
}

func TestWhatMustBeSentAndWhatIsNeverNull(t *testing.T) {
	type Signup struct {
		User struct {
			Name string `json:"name" validate:"required"`
		} `json:"user"`
		Phone  string   `json:"phone" validate:"e164"`
		Color  string   `json:"color" validate:"rgb|rgba"`
		Other  *string  `json:"other" validate:"ne=x"`
		Fax    string   `json:"fax" validate:"omitempty,e164"`
		Nick   string   `json:"nick" validate:"excludes=@"`
		Reason *string  `json:"reason" validate:"required_with=Fax"`
		Tags   []string `json:"tags" nullable:"false"`
	}
	type Answer struct {
		ID *UUID `nullable:"false"`
	}
	app := flint.New()
	app.Post("/", func(Signup) Answer { return Answer{} })
	d := describe(t, app)
	d.has("components.schemas.Signup.required", `["user", "phone", "color", "other"]`)
	d.has("components.schemas.Signup.properties.tags.type", `"array"`)
	d.has("components.schemas.Answer.properties.ID", `{"type": "string", "format": "uuid"}`)
	flinttest.New(t, app).Post("/", flinttest.JSON(json.RawMessage(
		`{"user": {"name": "a"}, "phone": "+12025550100", "color": "rgb(0,0,0)", "other": ""}`))).Status(200)
}

func TestAnIteratorFollowsTemplateAndFormats(t *testing.T) {
	items := func() iter.Seq[bool] { return nil }
	app := flint.New(flint.WithTemplates(fstest.MapFS{"page.html": {}}))
	app.Get("/page", items).Template("page.html")
	app.Get("/both", items).Formats("json", "xml")
	d := describe(t, app)
	d.has("paths./page.get.responses.200.content", `{"text/html": {"schema": {"type": "string"}}}`)
	d.has("paths./both.get.responses.200.content",
		`{"application/json": {"schema": {"type": "array", "items": {"type": "boolean"}}}, "application/xml": {}}`)
}

func TestPatternsAreJavaScripts(t *testing.T) {
	for re, want := range map[string]string{
		`[\w-]+`: `[\w-]+`, `[^.]{1,3}`: `[^.]{1,3}`, `a\-b\_c`: `a-b_c`, `[\w-.]+`: `[\-\.0-9A-Z_a-z]+`,
		`a]`: `a\]`, `[[:digit:]]`: `[0-9]`, `\:.+`: `(?::.+)`, `[^]a]`: `[^\]a]`,
	} {
		app := flint.New()
		app.Get("/<x:"+re+">", nothing)
		describe(t, app).JSONAt("paths./{x}.get.parameters.0.schema.pattern", "^(?:"+want+")$")
	}
}

func TestNamesDoNotDependOnTheOrderOfRoutes(t *testing.T) {
	first := func() any {
		type Local struct{ A bool }
		return func() Local { return Local{} }
	}()
	type Local struct{ B bool }
	controllers := []any{
		first, func() Local { return Local{} }, func() Box[shop.Item] { return Box[shop.Item]{} },
		func() Box[stock.Item] { return Box[stock.Item]{} },
	}
	for range 2 {
		app := flint.New()
		for i, controller := range controllers {
			app.Get("/"+string(rune('a'+i)), controller)
		}
		d := describe(t, app)
		for name, key := range map[string]string{
			"shop.model.Item": "InShop", "stock.model.Item": "InStock", "openapi_test.Local": "A", "openapi_test.Local2": "B",
		} {
			assert.Equal(t, []string{key}, d.keys("components", "schemas", name, "properties"))
		}
		slices.Reverse(controllers)
	}
}

func TestEveryOperationHasASummary(t *testing.T) {
	app := flint.New()
	app.Get("/named", nothing).Name("articles.list_all")
	app.Get("/method", new(member).listHTTPCodesByID)
	app.Get("/pets/<id>", func() {})
	d := describe(t, app)
	d.JSONAt("paths./named.get.summary", "Articles list all")
	d.JSONAt("paths./method.get.summary", "List HTTP codes by ID").JSONAt("paths./method.get.operationId", "getMethod")
	d.JSONAt("paths./pets/{id}.get.summary", "Get pets by id")
}

func TestOptionalAndAbsentAuthentication(t *testing.T) {
	find := func(context.Context, string) (*member, error) { return nil, nil }
	auth := security.New(security.Config[*member]{Bearer: find, BearerScheme: "Token", APIKey: find, APIKeyHeader: "X-Shop"})
	app := flint.New()
	app.Register(auth)
	app.Get("/open", nothing)
	auth.GuardRoute(app.Get("/maybe", nothing), security.Bearer|security.Anonymous)
	auth.GuardRoute(auth.GuardGroup(app.Group("/key"), security.APIKey).Get("", nothing), security.APIKey|security.Anonymous)
	d := describe(t, app)
	d.has("paths./open.get.security", `[]`)
	d.has("paths./maybe.get.security", `[{"bearer": []}, {}]`)
	d.has("paths./key.get.security", `[{"apikey": []}]`)
	d.has("components.securitySchemes.apikey", `{"type": "apiKey", "in": "header", "name": "X-Shop"}`)
	d.JSONAt("components.securitySchemes.bearer.name", "Authorization")
}

func TestOAuthFlows(t *testing.T) {
	const flows = `{"clientCredentials": {"tokenUrl": "/token", "scopes": {"read": "Read."}}}`
	build := func(flows, entry string) (*flint.App, openapi.Config) {
		app := flint.New()
		app.Get("/a", nothing).Set(openapi.Security, entry)
		return app, openapi.Config{SecuritySchemes: map[string]openapi.SecurityScheme{"oauth": {Type: "oauth2", Flows: flows}}}
	}
	app, config := build(flows, "oauth read")
	d := describe(t, app, config)
	d.has("paths./a.get.security", `[{"oauth": ["read"]}]`)
	d.has("components.securitySchemes.oauth", `{"type": "oauth2", "flows": `+flows+`}`)

	for wrong, want := range map[string]string{
		flows: `no scope "write"`, "": "needs Flows", `{"implicit": {}}`: "authorizationUrl", `{"password": {}}`: "tokenUrl",
		`{"device": {}}`: `the flow "device"`, `{"password": {"url": ""}}`: `unknown field "url"`,
	} {
		app, config := build(wrong, "oauth write")
		_, err := openapi.New(config).Document(app)
		assert.ErrorContains(t, err, want)
	}
}
