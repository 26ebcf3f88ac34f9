package app

import (
	"net/http"
	"reflect"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/render"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Route is all that boot has worked out for one declared route.
type Route struct {
	*routing.Endpoint
	Controller any        // the declared one, with a name looked up
	Call       *call.Plan // how it gets its arguments; nil after a boot error

	view       *render.Renderer // how its result is sent
	middleware []http.Handler   // the outermost first
	quiet      bool             // its requests are logged at the debug level
	negotiates bool             // the request chooses its format
}

// compile returns the Route for each endpoint of the table.
func (a *App) compile(table *routing.Table, bootErrs *wiring.BootErrors) []*Route {
	routes := make([]*Route, len(table.Endpoints))
	for i, e := range table.Endpoints {
		p := &Route{Endpoint: e, negotiates: len(e.Formats) > 0 || e.Has(routing.FormatName)}
		p.quiet = e.Meta[quietKey] == true
		p.Controller, p.Call = a.Resolver.Plan(e, bootErrs)
		var result reflect.Type
		if p.Call != nil {
			result = p.Call.Result
		}
		p.view = render.NewRenderer(a.Pages, e, result, a.ServerEvent)
		routes[i] = p
	}
	return routes
}

// Routes returns the App's routes. Before boot, they are compiled for the occasion.
func (a *App) Routes() []*Route {
	if a.ready.Load() {
		return a.routes
	}
	return a.compile(a.Router.Table(), &wiring.BootErrors{}) // Boot reports them
}

// RouteOf returns the route that r matched, or nil.
func RouteOf(r *kernel.Request) *Route {
	if x := scopeOf(r); x != nil {
		return x.route()
	}
	return nil
}

// Explain says for each route why r does not reach it, or "" for the one that it does.
func (a *App) Explain(r *kernel.Request) []string {
	a.scopeFor(r)
	_, reasons := routing.Explain(r)
	return reasons
}
