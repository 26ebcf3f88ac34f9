package input_test

import (
	"encoding/json"
	"log/slog"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/validate"
)

const (
	jsonType = "application/json"
	formType = "application/x-www-form-urlencoded"
)

func newApp(opts ...flint.Option) *flint.App {
	app := flint.New(append(opts, flint.WithLogger(slog.New(slog.DiscardHandler)))...)
	app.Register(validate.New())
	return app
}

// taking returns an App that binds a T, and answers 204.
func taking[T any](opts ...flint.Option) *flint.App {
	app := newApp(opts...)
	app.Post("/", func(T) {})
	return app
}

type answer struct {
	*httptest.ResponseRecorder
	allocated uint64 // bytes, garbage included
}

func post(t testing.TB, app *flint.App, contentType, body string, accept ...string) answer {
	t.Helper()
	require.NoError(t, app.Boot())
	w, r := httptest.NewRecorder(), httptest.NewRequest("POST", "/", strings.NewReader(body))
	r.Header["Content-Type"], r.Header["Accept"] = []string{contentType}, accept
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	app.ServeHTTP(w, r)
	runtime.ReadMemStats(&after)
	return answer{w, after.TotalAlloc - before.TotalAlloc}
}

func (a answer) problem(t testing.TB) (detail string, faults []flint.Fault) {
	t.Helper()
	var p struct {
		Detail string
		Errors []flint.Fault
	}
	require.NoError(t, json.Unmarshal(a.Body.Bytes(), &p))
	return p.Detail, p.Errors
}

// repeat returns head, then item as often as fits in size bytes, and then tail.
func repeat(size int, head, item, tail string) string {
	return head + strings.Repeat(item, (size-len(head)-len(tail))/len(item)) + tail
}

// wide takes 416 bytes, and "{}" makes one.
type wide struct {
	A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X, Y, Z string
}

type user struct {
	ID     int     `json:"id" validate:"min=1"`
	Name   string  `json:"name" validate:"required"`
	Email  string  `json:"email"`
	Active bool    `json:"active"`
	Score  float64 `json:"score"`
}

const userJSON = `{"id":1000,"name":"flint","email":"flint@example.com","active":true,"score":9.5}`
