package validate_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/validate"
)

// randomTag returns control tags and rules for a t. It dives wherever structs lie below,
// since Flint checks those even without.
func randomTag(r *rand.Rand, t reflect.Type) (words []string) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	choices := []string{
		"omitempty", "omitnil", "omitzero", "required", "isdefault", "required_if=K 1", "required_unless=K 1",
		"skip_unless=K 1", "required_with=P", "required_without=P", "excluded_with=K", "excluded_if=P 1", "required_with_all=K P",
	}
	if t.Kind() != reflect.Struct && t.Kind() != reflect.Interface {
		choices = append(choices, "min=1", "max=1", "len=0|len=2", "nefield=K", "gtfield=P|len=1")
	}
	for range r.IntN(3) {
		words = append(words, choices[r.IntN(len(choices))])
	}
	switch kind := t.Kind(); {
	case r.IntN(8) == 0:
		return append(words, []string{"structonly", "nostructlevel"}[r.IntN(2)])
	case kind == reflect.Map && r.IntN(2) == 0:
		return append(append(words, "dive", "keys", "len=1", "endkeys"), randomTag(r, t.Elem())...)
	case kind == reflect.Map || kind == reflect.Slice || kind == reflect.Array:
		return append(append(words, "dive"), randomTag(r, t.Elem())...)
	}
	return words
}

// enginesFaults returns the number of faults that the engine's own walk finds, or -1 if it panics.
func enginesFaults(engine *validator.Validate, in any) (n int) {
	defer func() {
		if recover() != nil {
			n = -1
		}
	}()
	broken, _ := errors.AsType[validator.ValidationErrors](engine.Struct(in))
	return len(broken)
}

func TestRandomControlTagsAgreeWithTheEngine(t *testing.T) {
	engine, r := validator.New(validator.WithRequiredStructEnabled()), rand.New(rand.NewPCG(3, 4))
	samples := []any{
		0, new(0), leaf{}, &leaf{}, []int{}, &[]int{}, []*int{}, [1]int{}, &[1]int{}, []leaf{}, []*leaf{}, [][]int{},
		map[string]int{}, map[string]*leaf{}, map[string][]int{}, []any{}, new(any),
	}
	compared := 0
	for range 600 {
		ft := reflect.TypeOf(samples[r.IntN(len(samples))])
		tag := strings.Join(randomTag(r, ft), ",")
		in := reflect.StructOf([]reflect.StructField{
			{Name: "K", Type: reflect.TypeFor[int](), Tag: `json:"K"`},
			{Name: "P", Type: reflect.TypeFor[*int]()},
			{Name: "F", Type: ft, Tag: reflect.StructTag(fmt.Sprintf("validate:%q", tag))},
		})
		app := flint.New(flint.WithLogger(slog.New(slog.DiscardHandler)))
		app.Register(validate.New())
		app.Post("/", reflect.MakeFunc(reflect.FuncOf([]reflect.Type{in}, nil, false), func([]reflect.Value) []reflect.Value { return nil }).Interface())
		require.NoError(t, app.Boot(), "%s `%s`", ft, tag)
		for range 12 {
			body, err := json.Marshal(randomJSON(r, in))
			require.NoError(t, err)
			value := reflect.New(in).Interface()
			require.NoError(t, json.Unmarshal(body, value))
			w := httptest.NewRecorder()
			app.ServeHTTP(w, httptest.NewRequest("POST", "/", strings.NewReader(string(body))))
			require.Contains(t, []int{204, 422}, w.Code, "%s `%s` %s", ft, tag, body)
			if want := enginesFaults(engine, value); want >= 0 {
				compared++
				require.Equal(t, want, strings.Count(w.Body.String(), `"in":`), "%s `%s` %s: %s", ft, tag, body, w.Body)
			}
		}
	}
	require.Greater(t, compared, 6000)
}
