package input_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func TestValueLeavesTheFormAndTellsOfItsFaults(t *testing.T) {
	type signUp struct {
		Age int `form:"age"`
	}
	refusals := 0
	app := Quiet()
	app.On(flint.OnInputRefused.Do(func(context.Context, flint.RefusedInput) error {
		refusals++
		return nil
	}))
	app.Post("/shown", func(r *flint.Request) string {
		_, err := flint.Value[signUp](r)
		return fmt.Sprint(r.PostForm, r.Form, err != nil)
	})
	app.Post("/returned", func(r *flint.Request) error {
		_, err := flint.Value[signUp](r)
		return err
	})

	Send(app, "POST /shown?q=1", FormType, "age=old").Is(t, 200, "map[age:[old]] map[age:[old] q:[1]] true")
	Send(app, "POST /shown", FormType, "age=7").Is(t, 200, "map[age:[7]] map[age:[7]] false")
	assert.Equal(t, 1, refusals)
	Send(app, "POST /returned", FormType, "age=old").Has(t, 422)
	assert.Equal(t, 2, refusals)
}

func TestOptionalIsItsValueInXML(t *testing.T) {
	type profile struct {
		Bio flint.Optional[string] `query:"bio" xml:"bio"`
	}
	app := Quiet()
	app.Get("/", func(in profile) profile { return in }).Formats("xml")
	Do(app, "GET /?bio=hi").Has(t, 200, "<profile><bio>hi</bio></profile>")
}
