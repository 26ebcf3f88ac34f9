package flinttest

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest/internal/fields"
	core "github.com/flint/flint/internal/app"
)

// Check boots app, and fails the test for each mistake that shows without a request: each
// warning of the boot, such as swapped path values or a misspelt tag, and each field that the
// template of a route names, in any branch, and the route's result lacks. It covers the Apps
// that are mounted in app, and may be called before or after [New].
func Check(t testing.TB, app *flint.App) {
	t.Helper()
	if app == nil {
		t.Fatal("flinttest.Check: the App is nil; pass one made by flint.New")
	}
	if err := app.Boot(); err != nil {
		t.Fatalf("flinttest.Check: the App does not boot:\n%v", err)
	}
	for _, finding := range findings(app) {
		t.Errorf("flinttest.Check: %s", finding)
	}
}

// findings returns the mistakes of app, and of the Apps that are mounted in it.
func findings(app *flint.App) (found []string) {
	warnings, missing := stateOf(app).Findings(fields.Check)
	for _, warning := range warnings {
		found = append(found, formatWarning(warning))
	}
	found = append(found, missing...)
	for _, route := range app.Routes() {
		child, ok := route.Mounted.(*flint.App)
		if !ok {
			continue
		}
		for _, finding := range findings(child) {
			if !slices.Contains(found, finding) { // an App may be mounted twice
				found = append(found, finding)
			}
		}
	}
	return found
}

// formatWarning puts the place first, as a compiler does.
func formatWarning(r slog.Record) string {
	var at, route, rest string
	for attr := range r.Attrs {
		switch attr.Key {
		case "at":
			at = attr.Value.String() + ": "
		case "route":
			route = attr.Value.String() + ": "
		default:
			rest += " " + attr.String()
		}
	}
	return at + route + r.Message + rest
}

// stateOf returns the internal state of an App, which every App provides as a service.
func stateOf(app *flint.App) *core.App {
	state, _ := flint.Service[*core.App](app) // it cannot be missing
	return state
}
