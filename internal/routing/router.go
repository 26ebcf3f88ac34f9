// Package routing holds an App's routes, finds the one that a request reaches, and builds their URLs.
//
// In the group /admin, Get("/users/<id>", fn) adds an [Endpoint] to the App's [Router]. Boot merges the
// settings of the route's groups into it and parses its pattern (endpoint.go), and puts it in a [Table].
// Merging that late lets a guard that is added to a group cover its earlier routes. For GET /admin/users/7,
// [State.Find] (find.go) searches the Table (match.go), and keeps that Endpoint with the value 7.
// [Router.URL] goes the other way.
package routing

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/internal/wiring"
)

// A Router is the routes of one App.
type Router struct {
	Root     Group
	locales  []string
	ledger   *wiring.Ledger
	declared []*Endpoint
	table    atomic.Pointer[Table] // set at boot
	direct   entry                 // how a request enters that comes through no mount

	mu     sync.Mutex
	mounts []*Endpoint // the declared routes of other Routers that mount this one, in the order of mounting
}

// NewRouter returns a Router without routes. prefix is what a proxy strips from its paths.
func NewRouter(locales []string, prefix string, ledger *wiring.Ledger) *Router {
	rt := &Router{locales: locales, ledger: ledger}
	rt.direct = entry{router: rt, prefix: prefix}
	return rt
}

// Add declares a route in a group.
func (rt *Router) Add(g *Group, pattern string, controller any, methods []string, at string) *Endpoint {
	d := &Endpoint{router: rt, group: g, Path: g.join(pattern), Controller: controller, At: at}
	for _, m := range methods {
		d.Methods = append(d.Methods, strings.ToUpper(m))
	}
	rt.ledger.Change("the route " + d.String())
	rt.declared = append(rt.declared, d)
	return d
}

// AddSubtree declares a route for prefix and all below it, which is the catch-all rest.
func (rt *Router) AddSubtree(g *Group, prefix, rest string, controller any, methods []string, at string) *Endpoint {
	d := rt.Add(g, strings.TrimSuffix(prefix, "/")+"/<"+rest+"...>", controller, methods, at)
	d.Subtree = true
	return d
}

// MountAt records that d, a route of another Router, mounts the App of this one.
func (rt *Router) MountAt(d *Endpoint) {
	d.Child = rt
	rt.mu.Lock()
	defer rt.mu.Unlock()
	rt.mounts = append(rt.mounts, d)
}

func (rt *Router) mountPoints() []*Endpoint {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	return rt.mounts
}

// IsMounted reports whether the App is mounted in another.
func (rt *Router) IsMounted() bool { return rt.mountPoints() != nil }

// Inherits reports whether name is a placeholder of a prefix that the App is mounted at.
func (rt *Router) Inherits(name string) bool {
	return slices.ContainsFunc(rt.mountPoints(), func(d *Endpoint) bool {
		e, err := d.compile() // its own Router reports the error
		return err == nil && (slices.Contains(e.Names, name) || d.router.Inherits(name))
	})
}

// Boot compiles the routes for good.
func (rt *Router) Boot(bootErrs *wiring.BootErrors) *Table {
	rt.table.Store(rt.build(bootErrs))
	return rt.table.Load()
}

// Table returns the compiled routes. Before boot, they are compiled for the occasion.
func (rt *Router) Table() *Table {
	if t := rt.table.Load(); t != nil {
		return t
	}
	return rt.build(&wiring.BootErrors{}) // Boot reports them
}

// HasRoute reports whether a route has that name.
func (rt *Router) HasRoute(name string) bool { return rt.Table().named[name] != nil }
