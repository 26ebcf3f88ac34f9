package app_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func methodAndSize(r *flint.Request) (string, error) {
	data, err := io.ReadAll(r.Body)
	return fmt.Sprint(r.Method, " ", len(data)), err
}

func TestMethodOverride(t *testing.T) {
	app := Quiet(flint.WithMethodOverride())
	app.Match("/", methodAndSize)
	app.Post("/only-post", Echo)
	app.Delete("/item", func(in struct {
		Why string `form:"why"`
	}) string {
		return in.Why
	})
	Do(app, "POST /?_method=delete").Is(t, 200, "DELETE 0")
	Send(app, "POST /", FormType, "a=1&%5Fmethod=PATCH&b=2").Is(t, 200, "PATCH 23")
	Send(app, "POST /item", FormType, "why=old&_method=DELETE").Is(t, 200, "old")
	Send(app, "POST /only-post", FormType, "_method=DELETE").Has(t, 405)

	Do(app, "GET /?_method=DELETE").Is(t, 200, "GET 0")
	Send(app, "POST /", FormType, "_method=GET").Is(t, 200, "POST 11")
	Send(app, "POST /", FormType, "a=_method%3DPUT").Is(t, 200, "POST 15")
	Send(app, "POST /", "text/plain", "_method=PUT").Is(t, 200, "POST 11")

	r := NewRequest("POST /", io.MultiReader(strings.NewReader("a=1"), iotest.ErrReader(io.ErrUnexpectedEOF)), "Content-Type: "+FormType)
	Serve(app, r).Has(t, 400, "ended early")
	r = NewRequest("POST /?_method=PUT", nil)
	Serve(app, r)
	assert.Equal(t, "POST", r.Method, "the caller's request")

	without := Quiet()
	without.Match("/", methodAndSize)
	Do(without, "POST /?_method=PUT").Is(t, 200, "POST 0")
}

func TestMethodOverrideKeepsTheRoutesLimit(t *testing.T) {
	app := Quiet(flint.WithMethodOverride(), flint.WithMaxBody(1000))
	app.Put("/large", methodAndSize).MaxBody(100_000)
	app.Put("/usual", methodAndSize)
	app.Put("/small", methodAndSize).MaxBody(100)
	for contentType, form := range map[string]string{
		FormType: "text=%s&_method=PUT",
		"multipart/form-data; boundary=b": "--b\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\n%s\r\n" +
			"--b\r\nContent-Disposition: form-data; name=_method\r\n\r\nPUT\r\n--b--\r\n",
	} {
		large, medium := fmt.Sprintf(form, strings.Repeat("x", 50_000)), fmt.Sprintf(form, strings.Repeat("x", 500))
		Send(app, "POST /large", contentType, large).Is(t, 200, fmt.Sprint("PUT ", len(large)))
		Send(app, "POST /usual", contentType, large).Has(t, 413)
		chunked := NewRequest("POST /small", io.MultiReader(strings.NewReader(medium)), "Content-Type: "+contentType)
		Serve(app, chunked).Has(t, 413, "100 bytes")
	}
}
