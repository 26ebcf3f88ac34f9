package validate_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/validate"
)

func TestRulesApplyToAnOptionalThatWasSent(t *testing.T) {
	type patch struct {
		Name  flint.Optional[string]   `json:"name" validate:"required,max=3"`
		Again flint.Optional[string]   `json:"again" validate:"eqfield=Name"`
		Mail  flint.Optional[*string]  `json:"mail" validate:"email"`
		Age   flint.Optional[int]      `json:"age" validate:"min=1"`
		Tags  flint.Optional[[]string] `json:"tags" validate:"dive,alpha"`
		Item  flint.Optional[item]     `json:"item"`
		Gift  flint.Optional[bool]     `json:"gift"`
		Why   string                   `json:"why" validate:"required_with=Gift"`
	}
	for body, want := range map[string]string{
		`{}`:                       "",
		`{"mail":null}`:            "",
		`{"name":"a","again":"a"}`: "",
		`{"name":"a","again":"b"}`: "again must equal name",
		`{"name":""}`:              "name is required",
		`{"name":"abcd"}`:          "name must have at most 3 characters",
		`{"mail":"x"}`:             "mail must be an email address",
		`{"age":0}`:                "age must be at least 1",
		`{"tags":["a","1"]}`:       "tags[1] must hold only the letters a to z",
		`{"item":{}}`:              "item.qty must be at least 1",
		`{"gift":false}`:           "why is required",
	} {
		assert.Equal(t, want, strings.TrimPrefix(strings.Join(jsonFaults[patch](t, body), "; "), "body "), body)
	}
}

func TestAListenerRewordsEachFault(t *testing.T) {
	app := flint.New()
	app.Register(validate.New())
	app.On(flint.OnFaultText.Do(func(_ context.Context, f flint.FaultText) (flint.FaultText, error) {
		if f.Request.URL.RawQuery == "fail" {
			return f, errors.New("no catalogue")
		}
		f.Detail = fmt.Sprint(f.Rule, "/", f.Param, "/", f.Kind, "/", f.Detail)
		return f, nil
	}))
	app.Post("/", func(struct {
		Name string `json:"name" validate:"alpha,max=2"`
		Age  *int   `json:"age" validate:"required"`
	}) {
	})
	c, body := flinttest.New(t, app), flinttest.JSON(`{"name":"abc"}`)
	c.Post("/", body).Status(422).
		JSONAt("errors.0.detail", "max/2/string/must have at most 2 characters").
		JSONAt("errors.1.detail", "required//int/is required")
	c.Post("/?fail", body).Status(500)
}
