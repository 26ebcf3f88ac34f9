package input_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func TestOptionalInJSON(t *testing.T) {
	type place struct {
		City string `json:"city" required:"true"`
		Land string `json:"land" default:"NL"`
	}
	type patch struct {
		Bio  flint.Optional[*string]   `json:"bio,omitzero"`
		Age  flint.Optional[int8]      `json:"age,omitzero" validate:"min=1"`
		Home flint.Optional[place]     `json:"home,omitzero"`
		Day  flint.Optional[time.Time] `json:"day,omitzero" layout:"2006-01"`
	}
	app := echo[patch](flint.WithStrictJSON())
	for body, want := range map[string]string{
		`{}`: `{}`, `{"bio":null}`: `{"bio":null}`, `{"bio":"","age":3}`: `{"bio":"","age":3}`,
		`{"home":{"city":""}}`: `{"home":{"city":"","land":"NL"}}`, `{"day":"2026-03"}`: `{"day":"2026-03-01T00:00:00Z"}`,
	} {
		Send(app, "PATCH /", JSONType, body).Is(t, 200, want)
	}
	for body, want := range map[string]string{
		`{"age":null}`: "age must not be null", `{"age":300}`: "age must be a whole number from -128", `{"age":0}`: "age must be at least 1",
		`{"home":null}`: "home must not be null", `{"home":{}}`: "home.city is required", `{"bio":1}`: "bio must be a string",
		`{"home":{"city":"","x":1}}`: "home.x is not a known field",
	} {
		Send(app, "PATCH /", JSONType, body).Has(t, 422, want)
	}
}

func TestOptionalInEverySource(t *testing.T) {
	type all struct {
		ID    flint.Optional[int]     `path:"id"`
		Page  flint.Optional[int]     `query:"page" default:"1"`
		IDs   flint.Optional[[]int]   `query:"ids"`
		Line  flint.Optional[line]    `query:"line"`
		Key   flint.Optional[string]  `header:"Key"`
		Dark  flint.Optional[bool]    `cookie:"dark"`
		Name  flint.Optional[*string] `form:"name"`
		Admin flint.Optional[bool]    `attr:"admin"`
	}
	var got all
	app := newApp()
	app.Post("/<id>", func(in all) { got = in }).Before(func(r *flint.Request) (*flint.Response, error) {
		if r.PathValue("id") == "0" {
			r.Set("admin", false)
		}
		return nil, nil
	})
	Send(app, "POST /0?page=0&ids=1,2&line.qty=3", FormType, "name=", "Key: ", "Cookie: dark=0").Has(t, 204)
	assert.Equal(t, all{sent(0), sent(0), sent([]int{1, 2}), sent(line{Qty: 3}), sent(""), sent(false), sent(new("")), sent(false)}, got)
	Do(app, "POST /1?page=").Has(t, 204)
	assert.Equal(t, all{ID: sent(1), Page: flint.Optional[int]{Value: 1}}, got)
	assert.Equal(t, []string{"query line.qty"}, Do(app, "POST /1?line[qty]=10").Faults(t))
}

func sent[T any](v T) flint.Optional[T] { return flint.Optional[T]{Value: v, Sent: true} }

func TestTheRequiredTag(t *testing.T) {
	type item struct {
		Qty int `json:"qty" required:"true"`
	}
	type plain struct {
		Gift  bool            `json:"gift" required:"true"`
		Note  *string         `json:"note" required:"true"`
		Items []item          `json:"items"`
		Named map[string]item `json:"named"`
		First item            `json:"first"`
		Last  *item           `json:"last"`
	}
	app := taking[plain]()
	Send(app, "POST /", JSONType, `{"GIFT":false,"note":null,"first":{"qty":0}}`).Has(t, 204)
	assert.Equal(t, []string{"body items[1].qty", "body named.a.qty", "body gift", "body note", "body first.qty"},
		Send(app, "POST /", JSONType, `{"gift":null,"items":[{"qty":0},{}],"named":{"a":{}},"last":null}`).Faults(t))
	assert.Len(t, Send(app, "POST /", JSONType, `null`).Faults(t), 3)
	assert.Equal(t, []string{"body [0].qty"}, Send(taking[[]item](), "POST /", JSONType, `[{}]`).Faults(t))

	app = taking[struct {
		Key  string `header:"Key" required:"true"`
		Gift bool   `query:"gift" form:"gift" json:"gift" required:"true"`
		Item item   `query:"item" form:"item" json:"item"`
	}]()
	Send(app, "POST /?gift=0&item[qty]=0", JSONType, `{}`, "Key: ").Has(t, 204)
	Send(app, "POST /", JSONType, `{"gift":false,"item":{"qty":0}}`, "Key: ").Has(t, 204)
	Send(app, "POST /", FormType, `gift=false&item.qty=0`, "Key: ").Has(t, 204)
	assert.Equal(t, []string{"header Key", "body gift", "body item.qty"}, Send(app, "POST /", JSONType, `{}`).Faults(t))
	assert.Equal(t, []string{"header Key", "form gift", "form item.qty"}, Send(app, "POST /", FormType, `gift=`).Faults(t))
}

func TestFaultsOfTheBinderCanBeReworded(t *testing.T) {
	app := newApp()
	app.Post("/<n>", func(int, struct {
		Age  *uint                     `query:"age"`
		Key  string                    `header:"Key,required"`
		Rows []line                    `query:"rows"`
		Due  flint.Optional[time.Time] `json:"due"`
		Gift bool                      `json:"gift" required:"true"`
	}) {
	})
	app.On(flint.OnFaultText.Do(func(_ context.Context, f flint.FaultText) (flint.FaultText, error) {
		f.Detail = fmt.Sprintf("%s %s/%s/%s", f.Request.Method, f.Rule, f.Param, f.Kind)
		return f, nil
	}))
	_, faults := answer{ResponseRecorder: Send(app, "POST /1?age=x&rows[0][qty]=x", JSONType, `{"due":1}`).ResponseRecorder}.problem(t)
	assert.Equal(t, []flint.Fault{
		{In: "body", Name: "due", Detail: "POST type/time/struct"}, {In: "query", Name: "age", Detail: "POST type/int/uint"},
		{In: "header", Name: "Key", Detail: "POST required//string"}, {In: "query", Name: "rows[0].qty", Detail: "POST type/int/int"},
		{In: "body", Name: "gift", Detail: "POST required//bool"},
	}, faults)
	Send(app, "POST /x", JSONType, `{}`).Has(t, 404, "POST type/int/int")
}

func TestNullInAnOptionalIsToldApartFromAWrongType(t *testing.T) {
	app := taking[struct {
		Name flint.Optional[string] `json:"name"`
	}]()
	app.On(flint.OnFaultText.Do(func(_ context.Context, f flint.FaultText) (flint.FaultText, error) {
		f.Detail = fmt.Sprintf("%s/%s", f.Rule, f.Kind)
		return f, nil
	}))
	Send(app, "POST /", JSONType, `{"name":null}`).Has(t, 422, "required/string")
	Send(app, "POST /", JSONType, `{"name":1}`).Has(t, 422, "type/string")
}

func TestListenersSeeAnInputThatHasFaults(t *testing.T) {
	type signup struct {
		Email *string `form:"email,required" validate:"email"`
		Age   int     `form:"age"`
	}
	app := taking[signup]()
	app.On(flint.OnInput.Do(func(_ context.Context, in flint.Input) (flint.Input, error) {
		email := in.Value.(*signup).Email
		*email = strings.TrimSpace(*email)
		return in, nil
	}))
	assert.Equal(t, []string{"form age"}, Send(app, "POST /", FormType, "email=a@b.example+&age=x").Faults(t))
	assert.Equal(t, []string{"form email"}, Send(app, "POST /", FormType, "age=1").Faults(t), "the listener's panic gives way")
}

func TestTagsThatDoNothingAreWarnedOf(t *testing.T) {
	app, log := Logged()
	app.Post("/", func(in struct {
		N    int    `json:"n" required:"true" default:"3"`
		On   bool   `json:"on" required:"yes"`
		From string `json:"from" layout:"15:04"`
	}) int {
		return in.N
	})
	Send(app, "POST /", JSONType, `{}`).Is(t, 200, "3")
	for _, want := range []string{"it has a default", "its tag required has no effect", "its tag layout has no effect"} {
		assert.Contains(t, log.String(), want)
	}
}
