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
