//go:build goexperiment.jsonv2

package jsonx_test

import (
	"encoding/json/jsontext"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
)

type streamed struct{ Text string }

func (s streamed) MarshalJSONTo(enc *jsontext.Encoder) error {
	return enc.WriteToken(jsontext.String(s.Text))
}

func (s *streamed) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	token, err := dec.ReadToken()
	s.Text = token.String()
	return err
}

func echo[T any](body string) string {
	app := flint.New()
	app.Post("/", func(in T) T { return in })
	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("POST", "/", strings.NewReader(body)))
	return w.Body.String()
}

func TestWhatOnlyTheV2EngineKnows(t *testing.T) {
	type inlined struct {
		Rest map[string]int `json:",inline"`
	}
	for _, padding := range []string{"", strings.Repeat(" ", 5000)} {
		assert.Equal(t, `["a"]`, echo[[]streamed](`["a"]`+padding))
		assert.Equal(t, `{"a":1}`, echo[inlined](`{"a":1}`+padding))
	}
}
