package jsonx_test

import (
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
)

type (
	Cached struct{ Cache map[string]any }
	lazy   struct{ Cache map[string]any }
)

func (lazy) IsZero() bool { return true }

// A read of the map is a race, and without the detector it soon ends the process.
func TestFieldsThatAreNotEncodedAreNotRead(t *testing.T) {
	cache := map[string]any{"a": 1, "b": 2, "c": 3}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			default:
				cache["a"] = 1
			}
		}
	}()
	defer func() { close(stop); <-stopped }()

	type left struct {
		V     any
		Cache map[string]any `json:"-"`
	}
	type embedded struct {
		V      any
		Cached `json:"-"`
	}
	type omitted struct {
		V    any
		Lazy lazy `json:",omitzero"`
	}
	type hidden struct {
		V any
		Cached
		Cache *int `json:",omitempty"`
	}
	for _, result := range []any{left{1, cache}, &embedded{1, Cached{cache}}, omitted{1, lazy{cache}}, hidden{1, Cached{cache}, nil}} {
		app := flint.New()
		app.Get("/", func() any { return result })
		for range 2000 {
			w := httptest.NewRecorder()
			app.ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
			assert.Equal(t, `{"V":1}`, w.Body.String())
		}
	}
}
