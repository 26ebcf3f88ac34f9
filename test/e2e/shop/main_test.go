package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/flinttest"
)

func TestProductPageStaysWithinItsQueryBudget(t *testing.T) {
	rates := startRatesService()
	defer rates.Close()
	app, p := newApp(rates.URL)

	profile, err := p.FromResponse(flinttest.New(t, app).Get("/products/1").HTTP())
	require.NoError(t, err)
	assert.Equal(t, 200, profile.Status)
	assert.Equal(t, "main.go", profile.Route.ControllerSource[:len("main.go")])
	require.Len(t, profile.Panels, 1)
	assert.Equal(t, "3", profile.Panels[0].Badge)
	require.Len(t, profile.Calls, 1)
	assert.Equal(t, rates.URL+"/rates?base=EUR&api_key=[redacted]", profile.Calls[0].URL)
	require.Len(t, profile.Children, 1)
	assert.Equal(t, "bestsellers", profile.Children[0].Route.Name)
}
