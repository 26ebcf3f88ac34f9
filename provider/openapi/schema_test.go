package openapi_test

import (
	"encoding/json"
	"image"
	"math/big"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/openapi"
)

type (
	Node struct {
		Name string `json:"name" validate:"required"`
		Next *Node  `json:"next"`
	}
	Forest     map[string]Forest
	Box[T any] struct{ Value T }
	Point      struct{ Z bool }
	Color      string
	Money      struct{ cents int }
	Level      bool

	Base  struct{ ID, Shadowed, Tie string }
	Extra struct {
		Note, Tie string
		Color
	}
	Kinds struct {
		Base
		*Extra
		Shadowed bool
		Hidden   string          `json:"-"`
		Dash     string          `json:"-,"` //nolint:staticcheck // the odd spelling is the point
		Count    int32           `json:"count,string" example:"3"`
		Maybe    *bool           `json:"maybe"`
		Omitted  *bool           `json:"omitted,omitempty"`
		List     []bool          `json:"list"`
		Zero     []bool          `json:"zero,omitzero"`
		At       time.Time       `json:"at,omitempty" doc:"When."`
		Bytes    []byte          `json:"bytes"`
		Pair     [2]bool         `json:"pair"`
		ByID     map[int]any     `json:"by_id,omitempty"`
		Addr     netip.Addr      `json:"addr"`
		Big      *big.Int        `json:"big"`
		Raw      json.RawMessage `json:"raw"`
		Money    Money           `json:"money"`
		Level    Level           `json:"level"`
	}
)

func (Color) OpenAPISchema() string          { return `{"type": "string", "enum": ["red", "blue"]}` }
func (m Money) MarshalJSON() ([]byte, error) { return json.Marshal(m.cents) }
func (*Level) MarshalText() ([]byte, error)  { return []byte("high"), nil }

func TestAnswersAreDescribedAsEncodingJSONSendsThem(t *testing.T) {
	app := flint.New()
	app.Get("/", func() Kinds { return Kinds{} })
	app.Get("/extra", func() Extra { return Extra{} })
	d := describe(t, app)
	d.has("components.schemas.Extra.type", `"object"`)
	d.has("components.schemas.Kinds", `{"type": "object", "properties": {
		"ID": {"type": "string"}, "Note": {"type": "string"}, "Color": {"type": "string", "enum": ["red", "blue"]},
		"Shadowed": {"type": "boolean"}, "-": {"type": "string"},
		"count": {"type": "string", "pattern": "^-?[0-9]+$", "examples": ["3"],
			"contentMediaType": "application/json", "contentSchema": {"type": "integer", "format": "int32"}},
		"maybe": {"type": ["boolean", "null"]}, "omitted": {"type": "boolean"},
		"list": {"type": ["array", "null"], "items": {"type": "boolean"}}, "zero": {"type": "array", "items": {"type": "boolean"}},
		"at": {"type": "string", "format": "date-time", "description": "When."},
		"bytes": {"type": ["string", "null"], "contentEncoding": "base64"},
		"pair": {"type": "array", "items": {"type": "boolean"}, "minItems": 2, "maxItems": 2},
		"by_id": {"type": "object", "additionalProperties": {}, "propertyNames": {"pattern": "^-?[0-9]+$"}},
		"addr": {"type": "string"}, "big": {"type": ["integer", "null"]}, "raw": {}, "money": {},
		"level": {"anyOf": [{"type": "string"}, {"type": "boolean"}]}},
		"required": ["ID", "Shadowed", "-", "count", "maybe", "list", "at", "bytes", "pair", "addr", "big", "raw", "money", "level"]}`)
}

func TestComponents(t *testing.T) {
	type Anonymous struct{ Kids []struct{ Anonymous } }
	app := flint.New()
	app.Post("/node", func(n Node) Node { return n })
	app.Get("/forest", func() Forest { return nil })
	app.Get("/anonymous", func() Anonymous { return Anonymous{} })
	app.Get("/boxes", func() Box[[]*Box[Point]] { return Box[[]*Box[Point]]{} })
	app.Get("/point", func() image.Point { return image.Point{} })
	app.Get("/money", func() Money { return Money{} })
	d := describe(t, app, openapi.Config{Schemas: map[reflect.Type]string{reflect.TypeFor[Money](): `{"type": "integer"}`}})

	assert.Equal(t, []string{
		"Anonymous", "Box_List_Box_Point", "Box_Point", "Fault", "Forest", "Node", "NodeInput", "Object", "Problem", "image.Point", "openapi_test.Point",
	}, d.keys("components", "schemas"))
	d.has("components.schemas.Node", `{"type": "object", "required": ["name", "next"], "properties":
		{"name": {"type": "string"}, "next": {"anyOf": [{"$ref": "#/components/schemas/Node"}, {"type": "null"}]}}}`)
	d.has("components.schemas.NodeInput", `{"type": "object", "required": ["name"], "properties":
		{"name": {"type": "string", "minLength": 1}, "next": {"anyOf": [{"$ref": "#/components/schemas/NodeInput"}, {"type": "null"}]}}}`)
	d.has("components.schemas.Forest.additionalProperties.anyOf.0.$ref", `"#/components/schemas/Forest"`)
	d.has("paths./money.get.responses.200.content.application/json.schema", `{"type": "integer"}`)
}

func TestRulesBecomeConstraints(t *testing.T) {
	type Consent struct {
		Signed *bool `json:"signed" validate:"required"`
	}
	type Rules struct {
		Email  string            `json:"email" validate:"email,max=50"`
		Site   string            `json:"site" validate:"omitempty,url"`
		Size   string            `json:"size" validate:"oneof=s 'x l'" default:"s"`
		Age    int8              `json:"age" validate:"gte=18,lt=100"`
		Floor  int32             `json:"floor" validate:"min=-1"`
		Agree  bool              `json:"agree" validate:"required"`
		Choice *bool             `json:"choice" validate:"required"`
		Nick   *string           `json:"nick" validate:"omitnil,gt=2"`
		Tags   []string          `json:"tags" validate:"unique,dive,alpha,startswith=a"`
		Labels map[string]string `json:"labels" validate:"min=1,dive,keys,len=2,endkeys,required"`
		Other  string            `json:"other" validate:"omitempty,nefield=Email,rgb|rgba"`
		Wait   time.Duration     `json:"wait" default:"1s" doc:"In ns."`
		Node   Node              `json:"node"`
		*Consent
		Pause time.Duration `json:"pause" validate:"min=1s"`
		Blob  []byte        `json:"blob" validate:"min=1"`
		Any   any           `json:"any" validate:"required"`
	}
	app := flint.New()
	app.Post("/", func(Rules) {})
	describe(t, app).has("components.schemas.Rules", `{"type": "object", "properties": {
		"email": {"type": "string", "format": "email", "maxLength": 50},
		"site": {"type": "string", "format": "uri"},
		"size": {"type": "string", "enum": ["s", "x l"], "default": "s"},
		"age": {"type": "integer", "minimum": 18, "maximum": 127, "exclusiveMaximum": 100},
		"floor": {"type": "integer", "format": "int32", "minimum": -1},
		"agree": {"type": "boolean", "const": true}, "choice": {"type": "boolean"},
		"nick": {"type": ["string", "null"], "minLength": 3},
		"tags": {"type": ["array", "null"], "uniqueItems": true, "items": {"type": "string", "pattern": "^[a-zA-Z]+$", "allOf": [{"pattern": "^a"}]}},
		"labels": {"type": "object", "minProperties": 1, "additionalProperties": {"type": "string", "minLength": 1},
			"propertyNames": {"type": "string", "minLength": 2, "maxLength": 2}},
		"other": {"type": "string", "x-validate": "nefield=Email,rgb|rgba"},
		"wait": {"type": "integer", "format": "int64", "default": 1000000000, "description": "In ns."},
		"pause": {"type": "integer", "format": "int64", "description": "In nanoseconds.", "x-validate": "min=1s"},
		"blob": {"type": "string", "contentEncoding": "base64", "x-validate": "min=1"},
		"signed": {"type": "boolean"},
		"any": {"not": {"type": "null"}},
		"node": {"$ref": "#/components/schemas/Node"}},
		"required": ["email", "age", "agree", "choice", "labels", "node", "signed", "pause", "blob", "any"]}`)
}

type Tint struct{ Color }

func (Tint) OpenAPISchema() string { return `{"title": "its own"}` }

func TestASchemaMethodOfItsOwnWinsOverAnEmbeddedOne(t *testing.T) {
	app := flint.New()
	app.Get("/", func() Tint { return Tint{} })
	describe(t, app).has("paths./.get.responses.200.content.application/json.schema", `{"title": "its own"}`)
}
