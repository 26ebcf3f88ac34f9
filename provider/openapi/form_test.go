package openapi_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
)

func TestAFormIsDescribedByItsInput(t *testing.T) {
	type signup struct {
		Email string `form:"email,required"`
	}
	app := flint.New()
	app.Match("/signup", func(flint.Form[signup]) flint.HTML { return "" }, "GET", "POST")
	d := describe(t, app)
	assert.Equal(t, []string{"email"},
		d.keys("paths", "/signup", "post", "requestBody", "content", "application/x-www-form-urlencoded", "schema", "properties"))
	assert.NotContains(t, d.keys("paths", "/signup", "get"), "requestBody")
}

func TestAFormShowsItsFaultsItself(t *testing.T) {
	type signup struct {
		Email string `form:"email,required"`
	}
	type paging struct {
		Page int `query:"page"`
	}
	app := flint.New()
	app.Post("/form", func(flint.Form[signup]) flint.HTML { return "" })
	app.Post("/both", func(flint.Form[signup], paging) flint.HTML { return "" })
	d := describe(t, app)
	assert.Equal(t, []string{"200", "400", "415", "default"}, d.keys("paths", "/form", "post", "responses"))
	assert.Equal(t, []string{"200", "400", "415", "422", "default"}, d.keys("paths", "/both", "post", "responses"))
}
