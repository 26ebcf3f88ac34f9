package flint

import (
	"cmp"
	"io/fs"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/flint/flint/internal/app"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/render/fragment"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Route is a pattern with its controller. Its methods chain, and must be called
// before boot.
type Route struct {
	ledger *wiring.Ledger
	decl   *routing.Endpoint
}

// A Group is a path prefix with settings. They hold for all its routes and subgroups,
// whenever those were added. Use, When, Before, Require and After add up; otherwise a route's
// own setting wins.
type Group struct {
	core  *app.App
	group *routing.Group
}

func (r *Route) with(option routing.Option) *Route {
	option.Apply(&r.decl.Settings, r.ledger)
	return r
}

func (g *Group) with(option routing.Option) *Group {
	option.Apply(&g.group.Settings, &g.core.Ledger)
	return g
}

func (a *App) root() *Group { return &Group{a.core, &a.core.Router.Root} }

func (g *Group) route(decl *routing.Endpoint) *Route { return &Route{&g.core.Ledger, decl} }

func (g *Group) add(pattern string, fn any, methods ...string) *Route {
	return g.route(g.core.Router.Add(g.group, pattern, fn, methods, wiring.Caller(1)))
}

func (g *Group) mount(prefix string, h http.Handler) *Route {
	var child *app.App
	if mounted, ok := h.(*App); ok && mounted != nil {
		child = mounted.core
	}
	return g.route(g.core.Mount(g.group, prefix, h, child, wiring.Caller(1)))
}

func (g *Group) static(prefix string, files fs.FS) *Route {
	return g.route(g.core.Static(g.group, prefix, files, wiring.Caller(1)))
}

// Get adds a route for GET and HEAD. In the pattern, <name> is one segment, <id:\d+>
// one that matches a regexp, and <path...> the rest. fn is a function, an
// [http.Handler], or a name given to [App.Controller].
func (a *App) Get(pattern string, fn any) *Route { return a.root().add(pattern, fn, "GET") }

// Post adds a route for POST, like [App.Get].
func (a *App) Post(pattern string, fn any) *Route { return a.root().add(pattern, fn, "POST") }

// Put adds a route for PUT, like [App.Get].
func (a *App) Put(pattern string, fn any) *Route { return a.root().add(pattern, fn, "PUT") }

// Patch adds a route for PATCH, like [App.Get].
func (a *App) Patch(pattern string, fn any) *Route { return a.root().add(pattern, fn, "PATCH") }

// Delete adds a route for DELETE, like [App.Get].
func (a *App) Delete(pattern string, fn any) *Route { return a.root().add(pattern, fn, "DELETE") }

// Options adds a route for OPTIONS, like [App.Get].
func (a *App) Options(pattern string, fn any) *Route { return a.root().add(pattern, fn, "OPTIONS") }

// Match adds a route for the given methods, or for all, like [App.Get].
func (a *App) Match(pattern string, fn any, methods ...string) *Route {
	return a.root().add(pattern, fn, methods...)
}

// Mount hands every path below prefix to h, with the prefix stripped. If h is an App, it
// boots and shuts down with this one, and its URLs carry the prefix.
func (a *App) Mount(prefix string, h http.Handler) *Route { return a.root().mount(prefix, h) }

// Static serves files below prefix, like [File]. A folder is served by its index.html.
// Names that begin with a dot are hidden, except .well-known. For [App.URL], the
// file's name is the value "path".
func (a *App) Static(prefix string, files fs.FS) *Route { return a.root().static(prefix, files) }

// Get is [App.Get] below the group's prefix.
func (g *Group) Get(pattern string, fn any) *Route { return g.add(pattern, fn, "GET") }

// Post is [App.Post] below the group's prefix.
func (g *Group) Post(pattern string, fn any) *Route { return g.add(pattern, fn, "POST") }

// Put is [App.Put] below the group's prefix.
func (g *Group) Put(pattern string, fn any) *Route { return g.add(pattern, fn, "PUT") }

// Patch is [App.Patch] below the group's prefix.
func (g *Group) Patch(pattern string, fn any) *Route { return g.add(pattern, fn, "PATCH") }

// Delete is [App.Delete] below the group's prefix.
func (g *Group) Delete(pattern string, fn any) *Route { return g.add(pattern, fn, "DELETE") }

// Options is [App.Options] below the group's prefix.
func (g *Group) Options(pattern string, fn any) *Route { return g.add(pattern, fn, "OPTIONS") }

// Match is [App.Match] below the group's prefix.
func (g *Group) Match(pattern string, fn any, methods ...string) *Route {
	return g.add(pattern, fn, methods...)
}

// Mount is [App.Mount] below the group's prefix.
func (g *Group) Mount(prefix string, h http.Handler) *Route { return g.mount(prefix, h) }

// Static is [App.Static] below the group's prefix.
func (g *Group) Static(prefix string, files fs.FS) *Route { return g.static(prefix, files) }

// Group returns a group of routes below prefix. In the group /blog, the pattern "" is
// /blog and "/" is /blog/.
func (a *App) Group(prefix string) *Group { return a.root().Group(prefix) }

// Group returns a subgroup.
func (g *Group) Group(prefix string) *Group { return &Group{g.core, g.group.Sub(prefix)} }

// Before runs fn ahead of the controller, on sub-requests too. A response or an error
// from fn answers the request.
func (r *Route) Before(fn func(*Request) (*Response, error)) *Route {
	return r.with(routing.Before(fn))
}

// Require lets the controller run only if fn returns nil. An error from fn answers the request:
//
//	Require(func(u *User, p *Project) error { ... })
//
// fn takes whatever a controller can, and shares its converted values and per-request services.
// It runs after the Before hooks and the Require functions of the route's groups, and before the
// controller's input is checked.
func (r *Route) Require(fn any) *Route { return r.with(routing.Require(fn, nil)) }

// After runs fn on the response, errors included.
func (r *Route) After(fn func(*Request, *Response) error) *Route { return r.with(routing.After(fn)) }

// Use puts net/http middleware around the route, the first outermost and inside that of its
// groups. It runs after routing and the App's Before hooks, and ahead of the hooks of groups
// and routes. It sees the final answer, errors and streams included.
func (r *Route) Use(mw ...func(http.Handler) http.Handler) *Route { return r.with(routing.Use(mw)) }

// Timeout gives the request's context a deadline. An error after it is answered with 503.
// 0 lifts the Timeout of a group.
func (r *Route) Timeout(d time.Duration) *Route { return r.with(routing.Timeout(d)) }

// When lets the route match only if fn, which can read the path values, says so.
func (r *Route) When(fn func(*Request) bool) *Route { return r.with(routing.When(fn)) }

// Host lets the route match only for a host such as "<tenant>.example.com". Read its
// placeholders by name.
func (r *Route) Host(pattern string) *Route { return r.with(routing.Host(pattern)) }

// RequireHTTPS redirects plain HTTP to HTTPS.
func (r *Route) RequireHTTPS() *Route { return r.with(routing.RequireHTTPS()) }

// Default gives a placeholder a value, and makes a trailing one optional. Any other name
// becomes an attribute of the request.
func (r *Route) Default(name string, v any) *Route { return r.with(routing.Default(name, v)) }

// Convert turns a placeholder into an object, which the controller takes by its type:
//
//	Convert("user", func(id int, db *Store) (*User, error))
//
// fn runs after all Before hooks. A nil result is a 404.
func (r *Route) Convert(name string, fn any) *Route { return r.with(routing.Convert(name, fn)) }

// MaxBody limits the request's body to n bytes, in place of [WithMaxBody].
func (r *Route) MaxBody(n int64) *Route { return r.with(routing.MaxBody(n)) }

// Cache sets how responses may be cached.
func (r *Route) Cache(c Cache) *Route { return r.with(routing.Caching(routing.Cache(c))) }

// Set adds metadata, for listeners to read with Request.Meta.
//
// A provider's value can add to the warnings of [App.Boot], by having one of these methods:
//
//	// BootWarning returns what is wrong with the route in the *App app, or "".
//	BootWarning(app any) string
//	// SignedInUser returns the type of the route's user, and the code that gets the user
//	// without a parameter. Boot warns of a converter that hides this user.
//	SignedInUser() (t reflect.Type, getter string)
func (r *Route) Set(key string, v any) *Route { return r.with(routing.Meta(key, v)) }

// Name names the route, for [App.URL].
func (r *Route) Name(name string) *Route {
	r.ledger.Change("Name")
	r.decl.Name = name
	return r
}

// Status sets the status for results that are no [*Response], such as 201.
func (r *Route) Status(status int) *Route {
	r.ledger.Change("Status")
	r.decl.Status = status
	return r
}

// Template renders the named template with the controller's result as its data. A
// result that says what it is, such as a string or a [*Response], is sent as it is.
func (r *Route) Template(name string) *Route {
	r.ledger.Change("Template")
	r.decl.Template = name
	return r
}

// Formats lets one controller answer as "html", "json" or "xml", and an iterator also as
// "ndjson" or "sse". A <_format> placeholder decides, else the Accept header, else the first.
func (r *Route) Formats(names ...string) *Route {
	r.ledger.Change("Formats")
	r.decl.Formats = slices.Clone(names)
	return r
}

// Before is [Route.Before] for each of the group's routes.
func (g *Group) Before(fn func(*Request) (*Response, error)) *Group {
	return g.with(routing.Before(fn))
}

// Require is [Route.Require] for each of the group's routes. By position, fn may also take just
// the placeholders of the group's prefix.
func (g *Group) Require(fn any) *Group { return g.with(routing.Require(fn, g.group)) }

// After is [Route.After] for each of the group's routes.
func (g *Group) After(fn func(*Request, *Response) error) *Group { return g.with(routing.After(fn)) }

// Use is [Route.Use] for each of the group's routes, and for the automatic OPTIONS of their
// paths. The routes share one handler that mw returns.
func (g *Group) Use(mw ...func(http.Handler) http.Handler) *Group { return g.with(routing.Use(mw)) }

// Timeout is [Route.Timeout] for each of the group's routes.
func (g *Group) Timeout(d time.Duration) *Group { return g.with(routing.Timeout(d)) }

// When is [Route.When] for each of the group's routes.
func (g *Group) When(fn func(*Request) bool) *Group { return g.with(routing.When(fn)) }

// Host is [Route.Host] for each of the group's routes.
func (g *Group) Host(pattern string) *Group { return g.with(routing.Host(pattern)) }

// RequireHTTPS is [Route.RequireHTTPS] for each of the group's routes.
func (g *Group) RequireHTTPS() *Group { return g.with(routing.RequireHTTPS()) }

// Default is [Route.Default] for each of the group's routes.
func (g *Group) Default(name string, v any) *Group { return g.with(routing.Default(name, v)) }

// Convert is [Route.Convert] for each of the group's routes.
func (g *Group) Convert(name string, fn any) *Group { return g.with(routing.Convert(name, fn)) }

// MaxBody is [Route.MaxBody] for each of the group's routes.
func (g *Group) MaxBody(n int64) *Group { return g.with(routing.MaxBody(n)) }

// Cache is [Route.Cache] for each of the group's routes.
func (g *Group) Cache(c Cache) *Group { return g.with(routing.Caching(routing.Cache(c))) }

// Set is [Route.Set] for each of the group's routes.
func (g *Group) Set(key string, v any) *Group { return g.with(routing.Meta(key, v)) }

// Controller registers fn under a name, which a route or [kernel.ControllerAttr] may
// then hold in place of the function.
func (a *App) Controller(name string, fn any) { a.core.Resolver.Name(name, fn, wiring.Caller(0)) }

// URL returns the path of the named route. pairs are name, value, name, value; those
// that are no placeholders become the query. It is an error if the URL would not lead
// back to the route with the same values.
func (a *App) URL(route string, pairs ...any) (string, error) {
	return a.core.Router.URL(nil, route, pairs...)
}

// AbsoluteURL is [App.URL] with the scheme and host of r, or those that the route
// requires. The client chooses r's Host, so use [Route.Host] for a link in an email.
func (a *App) AbsoluteURL(r *Request, route string, pairs ...any) (string, error) {
	return a.core.Router.AbsoluteURL(r, route, pairs...)
}

// BasePath returns the prefix that was stripped from r's path, or "": by a proxy, as
// [WithBasePath] or X-Forwarded-Prefix says, by [App.Mount], or by [http.StripPrefix].
func BasePath(r *Request) string { return routing.Base(r) }

// BasePath returns the prefix that [App.URL] puts before every path: that of [WithBasePath], or that
// of the App's first mount. It is "" if there is none, or if only a request can fill its placeholders.
func (a *App) BasePath() string { return a.core.Router.BasePath() }

// Forward returns the answer of another path to the same request, with its method,
// headers and body. The target's guards run, and its errors come back as responses.
func (a *App) Forward(r *Request, target string) (*Response, error) {
	sub, err := fragment.Forward(r, target)
	if err != nil {
		return nil, err
	}
	return a.Kernel().Handle(sub)
}

// RouteInfo describes a route, with the settings of its groups folded in.
type RouteInfo struct {
	Name       string
	Methods    []string // none: all
	Pattern    string   // of a Mount or a Static: the prefix and a slash
	Paths      []string // the pattern, then each shorter form that defaults allow
	Host       string
	HTTPS      bool
	Location   string // the file:line that added it
	Controller any
	Subtree    bool         // it is a Mount or a Static
	Mounted    http.Handler // of a Mount
	Params     []Param
	Inputs     []reflect.Type // bound for the controller, its converters, Require functions and services
	Result     reflect.Type   // nil if the controller has none
	Status     int            // 0 if not set
	Template   string
	Formats    []string
	Meta       map[string]any

	// ErrorResult is what the first [App.Error] handler that takes any error answers with, or nil.
	ErrorResult reflect.Type

	outerMeta map[string][]any // the values of groups that an inner value hides in Meta
}

// MetaValues returns every value that the route and its groups have for a key of metadata: that of
// the outermost group first, and the route's own last. Meta holds only the last of them.
func (r RouteInfo) MetaValues(key string) []any {
	innermost, ok := r.Meta[key]
	if !ok {
		return nil
	}
	return append(slices.Clone(r.outerMeta[key]), innermost)
}

// A Param is a placeholder of a route.
type Param struct {
	Name     string
	Regexp   string
	Type     reflect.Type // of the parameter that takes it; nil if none does by position
	Default  any
	CatchAll bool
	InHost   bool
}

// Routes lists the routes in the order of adding. Before boot, one whose services are
// still missing has no types.
func (a *App) Routes() []RouteInfo {
	routes := a.core.Routes()
	infos := make([]RouteInfo, len(routes))
	for i, p := range routes {
		infos[i] = routeInfo(a.core, p)
	}
	return infos
}

// RouteOf returns the route that r matched, if it has matched one.
func RouteOf(r *Request) (RouteInfo, bool) {
	p := app.RouteOf(r)
	if p == nil {
		return RouteInfo{}, false
	}
	return routeInfo(app.Of(r), p), true
}

// Explain says for each of [App.Routes] why r does not reach it, or "" for the one that
// it does. It boots the App, and runs When conditions but nothing else.
func (a *App) Explain(r *http.Request) ([]string, error) {
	if err := a.Boot(); err != nil {
		return nil, err
	}
	return a.core.Explain(kernel.NewRequest(r)), nil
}

func routeInfo(core *app.App, e *app.Route) RouteInfo {
	info := RouteInfo{
		Name: e.Name, Methods: slices.Clone(e.Methods), Pattern: e.Pattern, Paths: e.Paths(),
		Host: e.Host, HTTPS: e.HTTPS, Location: e.At, Controller: e.Controller, Subtree: e.Subtree, Mounted: e.Mounted,
		Status: e.Status, Template: e.Template, Formats: slices.Clone(e.Formats), Meta: maps.Clone(e.Meta),
		outerMeta: e.OuterMeta,
	}
	plan := cmp.Or(e.Call, &call.Plan{})
	info.Result, info.ErrorResult = plan.Result, core.ErrorResult
	for _, spec := range plan.Inputs {
		info.Inputs = append(info.Inputs, spec.Type)
	}
	for i, p := range e.Params {
		info.Params = append(info.Params, Param{
			Name: p.Name, Regexp: p.Regexp, Type: plan.PathTypes[p.Name], Default: e.Defaults[p.Name],
			CatchAll: p.CatchAll, InHost: i >= e.PathCount,
		})
	}
	return info
}
