package validate_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/validate"
)

func TestCheckingStopsAtTheLimitOfFaults(t *testing.T) {
	calls := 0
	p := validate.New().Rule("never", "is wrong", func(validator.FieldLevel) bool { calls++; return false })
	assert.Len(t, faults[struct {
		N []int `json:"n" validate:"dive,never"`
	}](t, p, "/", "application/json", `{"n":[`+strings.Repeat("1,", 5000)+"1]}"), 100)
	assert.Equal(t, 100, calls)
}

func TestACustomRuleKnowsWhereItIs(t *testing.T) {
	type line struct {
		Tags []string `json:"tags" validate:"dive,noted"`
	}
	type sheet struct {
		Lines []line `json:"lines" validate:"dive,noted"`
	}
	var seen []string
	p := validate.New().Rule("noted", "", func(f validator.FieldLevel) bool {
		seen = append(seen, fmt.Sprintln(f.Top().Type().Name(), f.Parent().Type().Name(), f.FieldName(), f.Field()))
		return true
	})
	assert.Empty(t, faults[sheet](t, p, "/", "application/json", `{"lines":[{"tags":["a"]}]}`))
	assert.Equal(t, []string{"sheet sheet Lines[0] {[a]}\n", "sheet line Tags[0] a\n"}, seen)
}

type watched struct{ reads *int }

func (w watched) ValidatorValue() any { *w.reads++; return nil }

func TestTheAppsFieldsAreNotReadAtAnyDepth(t *testing.T) {
	type (
		Shared struct{ W watched }
		part   struct {
			Shared `json:"-"`
			Name   string  `json:"name" validate:"required"`
			Held   *Shared `json:"-"`
			Needed *Shared `json:"-" validate:"required"`
		}
		whole struct {
			One  part   `json:"one"`
			Many []part `json:"many" validate:"dive"`
		}
	)
	reads := 0
	shared := Shared{watched{&reads}}
	app := flint.New()
	app.Register(validate.New())
	app.On(flint.OnInput.Do(func(_ context.Context, in flint.Input) (flint.Input, error) {
		filled := part{shared, "a", &shared, &shared}
		*in.Value.(*whole) = whole{filled, []part{filled}}
		return in, nil
	}))
	app.Post("/", func(whole) {})
	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("POST", "/", strings.NewReader("{}")))
	assert.Equal(t, 204, w.Code, w.Body)
	assert.Zero(t, reads)
}

type (
	leaf struct {
		N int `validate:"min=1"`
		M int `validate:"omitempty,gtfield=N"`
	}
	bounds struct {
		Low  int
		High int `validate:"gtefield=Low"`
	}
	optional struct{ Value *int }
	controls struct {
		bounds
		K int             `json:"K"`
		A leaf            `validate:"required"`
		B *leaf           `validate:"required"`
		C leaf            `validate:"omitempty"`
		D *leaf           `validate:"omitzero"`
		E *leaf           `validate:"omitnil,structonly"`
		F leaf            `validate:"required,nostructlevel"`
		G *leaf           `validate:"required_if=K 1"`
		H leaf            `validate:"excluded_with=K"`
		I []*leaf         `validate:"max=1,dive,required"`
		J []int           `validate:"omitempty,dive,gtfield=K|eq=0"`
		L map[string]leaf `validate:"dive,keys,len=1,endkeys"`
		M map[string]*int `validate:"dive,keys,len=1,endkeys,omitnil,min=1"`
		O [][]leaf        `validate:"dive,min=1,dive"`
		P [1]int          `validate:"omitempty,dive,min=2"`
		Q optional        `validate:"omitempty,min=1"`
		R any             `validate:"required"`
		S leaf            `validate:"-"`
		U any             `validate:"required_if=K 2"`
		T *[]int          `validate:"dive,min=1"`
	}
)

func (o optional) ValidatorValue() any { return o.Value }

func randomJSON(r *rand.Rand, t reflect.Type) any {
	switch kind := t.Kind(); {
	case r.IntN(5) == 0:
		return nil
	case kind == reflect.Pointer:
		return randomJSON(r, t.Elem())
	case kind == reflect.Array:
		return []any{randomJSON(r, t.Elem())}
	case kind == reflect.Slice:
		return []any{randomJSON(r, t.Elem()), randomJSON(r, t.Elem())}[:r.IntN(3)]
	case kind == reflect.Map:
		return map[string]any{"ab"[r.IntN(2):]: randomJSON(r, t.Elem())}
	case kind == reflect.Struct:
		object := map[string]any{}
		for _, f := range reflect.VisibleFields(t) {
			object[f.Name] = randomJSON(r, f.Type)
		}
		return object
	}
	return r.IntN(3)
}

func TestTheWalkAgreesWithTheEngines(t *testing.T) {
	engine, r := validator.New(validator.WithRequiredStructEnabled()), rand.New(rand.NewPCG(1, 2))
	spelling := strings.NewReplacer("controls.", "", "bounds.", "", "[ab]", ".ab", "[b]", ".b")
	p := validate.New()
	for range 200 {
		body, err := json.Marshal(randomJSON(r, reflect.TypeFor[controls]()))
		require.NoError(t, err)
		var in controls
		require.NoError(t, json.Unmarshal(body, &in))
		var want, got []string
		broken, _ := errors.AsType[validator.ValidationErrors](engine.Struct(in))
		for _, e := range broken {
			want = append(want, spelling.Replace(e.Namespace()))
		}
		for _, fault := range faults[controls](t, p, "/", "application/json", string(body)) {
			got = append(got, strings.Fields(fault)[1])
		}
		require.Equal(t, want, got, "%s", body)
	}
}
