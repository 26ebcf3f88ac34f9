package core

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/flint/flint/internal/inject"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Routes returns the routes and their plans. Before boot they are compiled for the
// occasion, and a plan is nil while a service is still missing.
func (a *App) Routes() (*route.Table, []*inject.Plan) {
	if a.ready.Load() {
		return a.shared.Routes, a.Plans
	}
	var ignored wiring.Faults // Boot reports them
	table := route.Build(a.Decls, a.Locales, &ignored)
	return table, a.Injector.Plans(table, &ignored)
}

// named returns a route, and the table that can vouch for its URLs once there is one.
func (a *App) named(name string) (*route.Endpoint, *router.Table, error) {
	table := a.shared.Routes
	if !a.ready.Load() {
		table = route.Build(a.Decls, a.Locales, &wiring.Faults{})
	}
	if e := table.Named[name]; e != nil {
		return e, table.Router, nil
	}
	names := slices.Sorted(maps.Keys(table.Named))
	return nil, nil, fmt.Errorf("no route has that name; give one with Route.Name, or use one of %q", names[:min(len(names), 20)])
}

// A link is a URL in its parts.
type link struct {
	host, path string // host is "" if any will do
	https      bool
	ownPort    bool
}

// build makes the link to a route. With a request, the mount's prefix is the one that
// the request came through, and a missing <_locale> is the request's.
func (a *App) build(r *kernel.Request, name string, pairs []any, withHost bool) (link, error) {
	e, table, err := a.named(name)
	if err != nil {
		return link{}, err
	}
	values, err := route.Pairs(pairs)
	if err != nil {
		return link{}, err
	}
	if r != nil && r.Locale() != "" && values[route.LocaleName] == nil && slices.Contains(e.Route.Names, route.LocaleName) {
		values[route.LocaleName] = []string{r.Locale()}
	}
	var l link
	var used []string
	for app, own := a, r != nil && scope.Of(r).App == &a.shared; ; {
		part, err := e.Route.Build(table, values)
		if err == nil && withHost && l.host == "" {
			l.host, err = e.Route.BuildHost(values)
			l.ownPort = e.Route.HasPort()
		}
		if err != nil {
			return link{}, err
		}
		if app != a {
			part = strings.TrimSuffix(part, "/")
		}
		l.path, l.https, used = part+l.path, l.https || e.HTTPS, append(used, e.Route.Names...)
		mounts := app.mountPoints()
		if own {
			l.path = scope.Base(r) + l.path
		}
		if own || mounts == nil {
			break
		}
		m := mounts[0]
		if e, err = route.Compile(m.decl, m.parent.Locales); err != nil {
			return link{}, err
		}
		app, table = m.parent, nil
	}
	l.path += route.Query(values, used)
	return l, nil
}

// URL returns the path and query of a route.
func (a *App) URL(name string, pairs ...any) (string, error) {
	return a.requestURL(nil, name, pairs...)
}

func (a *App) requestURL(r *kernel.Request, name string, pairs ...any) (string, error) {
	l, err := a.build(r, name, pairs, false)
	if err != nil {
		return "", fmt.Errorf("flint: URL of the route %q: %w", name, err)
	}
	return l.path, nil
}

// AbsoluteURL returns the whole URL of a route, as the client of r can reach it.
func (a *App) AbsoluteURL(r *kernel.Request, name string, pairs ...any) (string, error) {
	l, err := a.build(r, name, pairs, true)
	if err != nil {
		return "", fmt.Errorf("flint: URL of the route %q: %w", name, err)
	}
	scheme, hostname := r.Scheme(), router.Hostname(r.Host)
	port := r.Host[len(hostname):]
	if l.ownPort || l.https && scheme != "https" {
		port = ""
	}
	if l.https {
		scheme = "https"
	}
	return scheme + "://" + cmp.Or(l.host, hostname) + port + l.path, nil
}

// Explain says for each route why r does not reach it, or "" for the one that it does.
func (a *App) Explain(r *kernel.Request) []string {
	s := scope.Of(r)
	s.App = &a.shared
	table := a.shared.Routes
	var winner *route.Endpoint
	if _, found := table.Router.Find(&s.Match, r); found {
		winner = s.Endpoint()
	}
	reasons := make([]string, len(table.Endpoints))
	for i, e := range table.Endpoints {
		s.Match = router.Match{}
		if reasons[i] = e.Route.Explain(&s.Match, r); reasons[i] == "" && winner != nil && e != winner {
			reasons[i] = fmt.Sprintf("it matches, but %s takes precedence", winner.Decl)
		}
	}
	return reasons
}
