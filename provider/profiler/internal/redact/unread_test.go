package redact_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/provider/profiler/internal/redact"
)

type (
	Cached  struct{ Cache map[string]string }
	locking struct{ Cache map[string]string }
	failing struct{ Cache map[string]string }
	huge    struct{ Cache map[string]string }
	lazy    struct{ Cache map[string]string }
)

func (*locking) MarshalJSON() ([]byte, error) { return []byte("1"), nil }
func (failing) MarshalJSON() ([]byte, error)  { return nil, errors.New("no") }
func (huge) MarshalJSON() ([]byte, error) {
	return json.Marshal(strings.Fields(strings.Repeat("a ", 20000)))
}
func (lazy) IsZero() bool { return true }

func TestWhatEncodingJSONLeavesAloneIsNotRead(t *testing.T) {
	cache := map[string]string{"a": "guarded"}
	type left struct {
		Cache map[string]string `json:"-" db:"cache"`
	}
	type hidden struct {
		*Cached
		Cache int
	}
	type omitted struct {
		Lazy lazy `json:",omitzero"`
	}
	r := &redact.Redactor{Names: redact.NewNames(nil)}
	for _, v := range []any{
		left{cache}, hidden{&Cached{cache}, 1}, omitted{lazy{cache}}, []locking{{cache}}, failing{cache}, huge{cache},
		map[*left]int{{cache}: 1},
	} {
		shown := r.Value(v, false)
		assert.NotContains(t, shown, "guarded", "%T", v)
		assert.NotContains(t, shown, "panicked", "%T", v)
		assert.True(t, json.Valid([]byte(shown)), "%T", v)
	}
	assert.Equal(t, `{"page":2}`, r.Value(struct {
		Page int `query:"page" json:"-"`
	}{2}, false))
}
