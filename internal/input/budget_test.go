package input_test

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func TestTheBudgetIsNotSpentToRefuse(t *testing.T) {
	res := post(t, taking[[]wide](), jsonType, repeat(2<<20, "[", "{},", "{}]"))
	require.Equal(t, 413, res.Code)
	detail, _ := res.problem(t)
	assert.Equal(t, "the body would take more than 160 MiB of memory once decoded; send fewer items at a time", detail)
	assert.Less(t, res.allocated, uint64(20<<20))
}

func TestTheBudgetFollowsTheBodyLimit(t *testing.T) {
	type page struct{ Data [1 << 20]byte }
	pages := func(n int) string { return "[" + strings.Repeat("{},", n-1) + "{}]" }
	route := newApp()
	route.Post("/", func([]page) {}).MaxBody(5 << 20)
	assert.Contains(t, post(t, route, jsonType, pages(81)).Body.String(), "80 MiB")
	assert.Equal(t, 204, post(t, route, jsonType, pages(79)).Code)
	assert.Contains(t, post(t, taking[[]page](flint.WithMaxBody(1000)), jsonType, pages(65)).Body.String(), "64 MiB")
	assert.Equal(t, 204, post(t, taking[[]page](flint.WithMaxBody(math.MaxInt64)), jsonType, pages(2)).Code)
}

// maybe stands for an app's own optional type.
type maybe[T any] struct {
	value T
	set   bool
}

func (m *maybe[T]) UnmarshalJSON(data []byte) error {
	m.set = true
	return json.Unmarshal(data, &m.value)
}

func TestTheBudgetSeesThroughAWrapper(t *testing.T) {
	app := taking[map[string]maybe[[]wide]]()
	assert.Equal(t, 413, post(t, app, jsonType, repeat(1<<20, `{"a":[`, "{},", "{}]}")).Code)
	assert.Equal(t, 204, post(t, app, jsonType, `{"a":[{}]}`).Code)
}

type echoing struct {
	Text string `json:"text"`
}

func (e echoing) Validate() error { return errors.New(e.Text) }

func TestARefusalStaysSmall(t *testing.T) {
	long := `{"text":"` + strings.Repeat("<&'", 20000) + `"}`
	for _, accept := range []string{jsonType, "text/html"} {
		for _, res := range []answer{
			post(t, taking[echoing](), jsonType, long, accept),
			post(t, taking[[]echoing](), jsonType, "["+strings.Repeat(long+",", 100)+"{}]", accept),
		} {
			assert.Equal(t, 422, res.Code)
			assert.Less(t, res.Body.Len(), 100_000)
		}
	}
	detail, faults := post(t, taking[[]echoing](), jsonType, "["+strings.Repeat(long+",", 49)+long+"]").problem(t)
	assert.Equal(t, "50 or more values are wrong; the first are listed", detail)
	assert.NotEmpty(t, faults)
}

func TestLongKeysAreCut(t *testing.T) {
	key := strings.Repeat("é", 5000)
	cut := strings.Repeat("é", 100) + "…"
	// The value that cannot be read is not reported again by its rule.
	_, faults := post(t, taking[map[string]user](), jsonType, `{"`+key+`":{"id":"x"}}`).problem(t)
	assert.Equal(t, []flint.Fault{
		{In: "body", Name: cut + ".id", Detail: "must be a whole number"}, {In: "body", Name: cut + ".name", Detail: "is required"},
	}, faults)
	_, faults = post(t, taking[map[string]echoing](), jsonType, `{"`+key+`":{"text":"no"}}`).problem(t)
	assert.Equal(t, []flint.Fault{{In: "body", Name: cut, Detail: "no"}}, faults)
}

func TestAPlainDefaultTakesNothingOfTheBudget(t *testing.T) {
	type row struct {
		Note string `json:"note" default:"No note was given. This text is long enough that a million copies would not fit."`
	}
	assert.Equal(t, 204, post(t, taking[[]row](flint.WithMaxBody(4<<20)), jsonType, repeat(3<<20, "[", "{},", "{}]")).Code)
}

func TestAFormOverTheBudgetIsDecodedOnce(t *testing.T) {
	type order struct {
		Name string    `form:"name"`
		Big  []wideRow `form:"big"`
	}
	app := newApp()
	app.Post("/", func(f flint.Form[order]) string { return f.Field("name").Value })
	body := textPart("name", "caf\xe9") + strings.Repeat(textPart("big[][n]", "1"), 200) + "--b--"
	assert.Equal(t, "café", post(t, app, multipartType+"; charset=latin1", body).Body.String())
}

type wideRow struct {
	N   int           `form:"n"`
	Pad [1 << 20]byte `form:"-" json:"-"`
}
