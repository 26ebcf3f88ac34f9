package validate_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/validate"
)

func ExampleNew() {
	type Signup struct {
		Email string `json:"email" validate:"required,email"`
	}
	app := flint.New()
	app.Register(validate.New())
	app.Post("/signup", func(in Signup) string { return "Welcome, " + in.Email })

	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("POST", "/signup", strings.NewReader(`{"email":"nope"}`)))
	fmt.Println(w.Body)
	// Output: {"type":"about:blank","title":"Unprocessable Entity","status":422,"detail":"email must be an email address","errors":[{"in":"body","name":"email","detail":"must be an email address"}]}
}

func faults[T any](t *testing.T, p *validate.Provider, target, contentType, body string) []string {
	t.Helper()
	app := flint.New()
	app.Post("/", func(T) {})
	app.Register(p)
	require.NoError(t, app.Boot())
	w, r := httptest.NewRecorder(), httptest.NewRequest("POST", target, strings.NewReader(body))
	r.Header.Set("Content-Type", contentType)
	if app.ServeHTTP(w, r); w.Code == 204 {
		return nil
	}
	require.Equal(t, 422, w.Code, w.Body.String())
	var problem struct{ Errors []flint.Fault }
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &problem))
	var all []string
	for _, f := range problem.Errors {
		all = append(all, f.In+" "+f.Name+" "+f.Detail)
	}
	return all
}

type (
	item struct {
		Qty int `json:"qty" validate:"min=1"`
	}
	paging struct {
		Page int `query:"page" default:"1" validate:"min=1"`
	}
	order struct {
		paging
		Size   string          `json:"size" form:"sz" validate:"oneof=s m"`
		Items  []item          `json:"items"`
		Dived  []*item         `json:"dived" validate:"max=1,dive"`
		ByName map[string]item `json:"by_name"`
		Secret string          `json:"password"`
		Again  string          `json:"password_again" validate:"eqfield=Secret"`
	}
)

func TestFaultsAreInTheClientsNames(t *testing.T) {
	assert.ElementsMatch(t, []string{
		"query page must be at least 1", "body size must be one of s, m", "body items[1].qty must be at least 1",
		"body items[2].qty must be a whole number", "body dived[0].qty must be at least 1", "body by_name.a.b.qty must be at least 1",
		"body password_again must equal password",
	}, faults[order](t, validate.New(), "/?page=0", "application/json",
		`{"items":[{"qty":1},{"qty":0},{"qty":"x"}],"dived":[{}],"by_name":{"a.b":{}},"password":"p"}`))
	assert.Equal(t, []string{"form sz must be one of s, m"}, faults[order](t, validate.New(), "/", "application/x-www-form-urlencoded", "sz=x"))
	assert.Equal(t, []string{"body [1].qty must be at least 1"}, faults[[]item](t, validate.New(), "/", "application/json", `[{"qty":1},{}]`))
	assert.Equal(t, []string{"body g[0][0].qty must be at least 1"}, faults[struct {
		G [][]item `json:"g" validate:"dive,min=1"`
	}](t, validate.New(), "/", "application/json", `{"g":[[{}]]}`))
	assert.Empty(t, faults[order](t, validate.New(), "/", "application/json", `{"size":"s"}`))
}

func TestCustomRules(t *testing.T) {
	p := validate.New().
		Rule("prefix", "must begin with {param}", func(f validator.FieldLevel) bool { return strings.HasPrefix(f.Field().String(), f.Param()) }).
		Message("required", "is needed")
	assert.Equal(t, []string{"query sku must begin with F-", "query name is needed"}, faults[struct {
		SKU  string `query:"sku" validate:"prefix=F-"`
		Name string `query:"name" validate:"required"`
	}](t, p, "/?sku=x", "", ""))
}

func TestACustomRuleNeverRunsAtBoot(t *testing.T) {
	p := validate.New().
		Rule("above", "must be above min", func(f validator.FieldLevel) bool { return f.Field().Int() > f.Parent().FieldByName("Min").Int() }).
		Rule("rooted", "must begin with a slash", func(f validator.FieldLevel) bool { return f.Field().String()[0] == '/' })
	assert.Equal(t, []string{"query max must be above min", "query path is required"}, faults[struct {
		Min  int    `query:"min"`
		Max  int    `query:"max" validate:"above"`
		Path string `query:"path" validate:"required,rooted"`
	}](t, p, "/?min=2&max=1", "", ""))
}

type Contact struct {
	Email string `json:"email" validate:"required"`
}

func TestAnEmbeddedPointerIsCheckedThoughNothingFillsIt(t *testing.T) {
	assert.Equal(t, []string{"body email is required"}, faults[struct {
		*Contact
		N int `json:"n"`
	}](t, validate.New(), "/", "application/json", `{"n":1}`))
}

func TestACustomRuleMayHaveAnyName(t *testing.T) {
	p := validate.New().Rule("starts_with", "must begin with {param}", func(validator.FieldLevel) bool { return false })
	assert.Equal(t, []string{"query key must begin with sk_"}, faults[struct {
		Key string `query:"key" validate:"starts_with=sk_"`
	}](t, p, "/?key=x", "", ""))
}

type (
	member struct {
		Password string `validate:"required"`
		Boss     *member
		Staff    []*member
	}
	signed struct {
		By *member `attr:"user" validate:"required"`
	}
	memo struct {
		signed
		Owner member `json:"-"`
		Title string `json:"title" validate:"required"`
	}
)

func TestWhatTheAppPutsInAnInputIsNotTheClientsFault(t *testing.T) {
	user := &member{}
	user.Boss, user.Staff = user, []*member{user}
	app := flint.New()
	app.Register(validate.New())
	app.Before(func(r *flint.Request) (*flint.Response, error) { r.Set("user", user); return nil, nil })
	app.Post("/", func(memo) {})
	for body, status := range map[string]int{`{"title":"a"}`: 204, `{}`: 422} {
		w := httptest.NewRecorder()
		app.ServeHTTP(w, httptest.NewRequest("POST", "/", strings.NewReader(body)))
		assert.Equal(t, status, w.Code, w.Body)
	}

	app = flint.New()
	app.Get("/", func(struct {
		By *member `attr:"user"`
	}) {
	})
	assert.NoError(t, app.Boot(), "it needs no provider")
}

func TestRulesAboutItemsAndSiblings(t *testing.T) {
	assert.Len(t, faults[struct {
		Kind  string  `json:"kind"`
		Count *int    `json:"count"`
		Items []*item `json:"items" validate:"unique=Qty"`
		Note  string  `json:"note" validate:"required_if=Kind 'a b' Count 2"`
	}](t, validate.New(), "/", "application/json", `{"kind":"a b","count":2,"items":[{"qty":1},{"qty":1}]}`), 2)
}

func TestWrongRulesFailAtBoot(t *testing.T) {
	for want, controller := range map[string]any{
		`there is no rule "requird"`: func(struct {
			A *string `json:"a" validate:"omitnil,min=1,requird"`
		}) {
		},
		`there is no rule "emial"`: func([]struct {
			A map[string][]string `json:"a" validate:"dive,keys,min=1,endkeys,dive,url|emial"`
		}) {
		},
		`"min=x" does not suit`: func(struct {
			A int `json:"a" validate:"required,min=x"`
		}) {
		},
		`"max=5" does not suit`: func(struct {
			A map[string]any `json:"a" validate:"dive,max=5"`
		}) {
		},
		`"unique=qty" does not suit`: func(struct {
			A []item `json:"a" validate:"unique=qty"`
		}) {
		},
		`"unique" does not suit`: func(struct {
			A [][]int `json:"a" validate:"unique"`
		}) {
		},
		`"min=1" does not suit`: func(struct {
			A sql.NullBool `json:"a" validate:"min=1"`
		}) {
		},
		`"required_if=A x B y" does not suit`: func(struct {
			A string `json:"a"`
			B *int   `json:"b"`
			C int    `json:"c" validate:"required_if=A x B y"`
		}) {
		},
		`names the field "Typo"`: func(struct {
			A string `json:"a" validate:"required_if=A x Typo y"`
		}) {
		},
		"omitempty is no alternative": func(struct {
			A string `json:"a" validate:"omitempty|email"`
		}) {
		},
		"keys is out of place": func(struct {
			A map[string]int `json:"a" validate:"dive,required,keys,min=1,endkeys"`
		}) {
		},
		"dive needs a slice": func(struct {
			A int `json:"a" validate:"dive"`
		}) {
		},
		`names the field "b"`: func(struct {
			A int `json:"a" validate:"eqfield=b"`
		}) {
		},
	} {
		app := flint.New()
		app.Register(validate.New())
		app.Post("/", controller)
		assert.ErrorContains(t, app.Boot(), want)
	}
}
