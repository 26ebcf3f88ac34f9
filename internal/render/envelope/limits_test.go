package envelope_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/apptest"
)

func TestAnotherLibrarysResponseTagMakesNoEnvelope(t *testing.T) {
	type result struct {
		Name string `json:"name" response:"name"`
	}
	app := apptest.Quiet()
	app.Get("/", func() result { return result{"x"} })
	apptest.Do(app, "GET /").Is(t, 200, `{"name":"x"}`)
}

func TestAStatusFieldDoesNotHideAFailedForward(t *testing.T) {
	type created struct {
		Status int             `response:"status"`
		Body   *flint.Response `response:"body"`
	}
	app := apptest.Quiet()
	app.Get("/taken", func() error { return flint.Abort(409, "taken") })
	app.Get("/", func(r *flint.Request) (created, error) {
		res, err := app.Forward(r, "/taken")
		return created{201, res}, err
	})
	apptest.Do(app, "GET /").Has(t, 409, "taken")
}

func TestANilErrorAsTheBodyIsNoResult(t *testing.T) {
	app := apptest.Quiet()
	app.Get("/nil", apptest.Returns(Tagged[error]{Tag: "a"}))
	app.Get("/pointer", apptest.Returns(Tagged[*flint.Error]{Tag: "a"})).Status(202)
	app.Get("/own", apptest.Returns[any](Tagged[error]{Tag: "a", Status: 201}))
	app.Get("/failed", apptest.Returns(Tagged[error]{Tag: "a", Body: flint.Abort(409, "taken")}))
	for path, status := range map[string]int{"/nil": 204, "/pointer": 202, "/own": 201} {
		res := apptest.Do(app, "GET "+path)
		res.Is(t, status, "")
		assert.Equal(t, "a", res.Get("X-Tag"), path)
	}
	apptest.Do(app, "GET /failed").Has(t, 409, "taken")
}
