// Package core is the machinery behind flint.App: it collects what the app declares,
// checks it at boot, and registers the listeners that make a kernel a framework.
package core

import (
	"context"
	"fmt"
	"html/template"
	"io/fs"
	"log/slog"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/hooks"
	"github.com/flint/flint/internal/httpcache"
	"github.com/flint/flint/internal/inject"
	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/logs"
	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/problem"
	"github.com/flint/flint/internal/proxy"
	"github.com/flint/flint/internal/resources"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/internal/templates"
	"github.com/flint/flint/internal/view"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Config is what the options of flint.New set.
type Config struct {
	At            string // where New was called
	Debug         bool
	Logger        *slog.Logger
	Templates     fs.FS
	TemplateFuncs template.FuncMap
	MaxBody       int64
	OwnMaxBody    bool // MaxBody is not the default
	StrictJSON    bool
	Proxies       []string
	Locales       []string
	Server        []func(*http.Server)
	Stall, Grace  time.Duration
}

// Priorities are those of the built-in listeners. Package flint documents them.
type Priorities struct {
	Proxies, Router, Format, Locale, RouteBefore int
	View                                         int
	Label, RouteAfter, ESI, Cache                int
	ErrorPage                                    int
}

// An App is the state of a flint.App.
type App struct {
	Config
	Events    *event.Dispatcher
	Kernel    *kernel.Kernel
	Log       *slog.Logger
	Injector  *inject.Injector
	Resources *resources.FS
	Engine    *templates.Engine
	Viewer    *view.Viewer
	Hooks     *hooks.Hooks
	Root      *route.Group

	// OnBoot and OnShutdown dispatch the facade's events.
	OnBoot, OnShutdown func(context.Context) error

	Decls      []*route.Decl
	Middleware []func(http.Handler) http.Handler
	Faults     wiring.Faults
	Plans      []*inject.Plan // by route; set at boot

	shared    scope.App
	proxies   proxy.Trusted
	optional  struct{ boot, format, locale, after, cache *event.Subscription } // listeners that boot drops if nothing needs them
	overrides map[string]string                                                // where each bundle was overridden
	bundles   map[string]string                                                // where each was added
	handler   http.Handler                                                     // the middleware around serve; nil without any
	children  []child
	mounts    atomic.Pointer[[]mountPoint] // replaced whole, as URL may read it at any time
	finisher  *server.Finisher

	watching atomic.Pointer[watchState]
	harmless int // the listeners of kernel.view and kernel.response that keep the response from user code

	frozen   atomic.Bool
	ready    atomic.Bool // booted without a fault
	bootOnce sync.Once
	bootErr  error
	logOnce  sync.Once

	warnedOfProxy atomic.Bool

	mu       sync.Mutex
	running  map[*run]struct{}
	closed   error // why it serves no more
	stopOnce sync.Once
}

// New returns the App behind facade, with its listeners in place.
func New(facade any, c Config, p Priorities, onLog event.Key[slog.Record]) *App {
	a := &App{
		Config: c, Events: event.NewDispatcher(), Root: &route.Group{}, finisher: server.NewFinisher(),
		overrides: map[string]string{}, bundles: map[string]string{}, running: map[*run]struct{}{},
	}
	handler := &logs.Handler{Events: a.Events, Event: onLog}
	if c.Logger != nil {
		handler.Next = c.Logger.Handler()
	}
	a.Log = slog.New(handler)
	a.Resources = &resources.FS{Root: c.Templates, Bundles: map[string]fs.FS{}, Overrides: map[string][]fs.FS{}}
	a.Engine = &templates.Engine{
		Files: a.Resources, Funcs: c.TemplateFuncs, Reload: c.Debug, URL: a.requestURL,
		HasRoute: func(name string) bool { return a.shared.Routes.Named[name] != nil },
	}
	a.Viewer = &view.Viewer{Templates: a.Engine}
	a.Hooks = &hooks.Hooks{Report: a.report, Locales: c.Locales}
	a.Injector = &inject.Injector{
		Services: inject.NewServices(facade), Named: map[string]inject.Named{}, Guarded: a.Hooks.Skipped,
		Binder: &input.Binder{Strict: c.StrictJSON, MaxBody: c.MaxBody},
	}
	a.Kernel = kernel.New(a.Events,
		kernel.WithControllerResolver(a.Injector), kernel.WithArgumentResolver(a.Injector), kernel.WithReporter(a.report))
	a.shared.Kernel, a.shared.Value, a.shared.Render, a.shared.Owner = a.Kernel, a.Injector.Value, a.Engine.Render, a
	a.listen(p)
	return a
}

func (a *App) listen(p Priorities) {
	locales := negotiate.Locales(a.Locales)
	answerer := &problem.Answerer{Debug: a.Debug, Templates: a.Engine, Locales: locales, Report: a.report}
	a.Events.On(
		kernel.OnRequest.Do(a.prepare).Priority(p.Proxies).Named("flint: proxies"),
		kernel.OnRequest.Do(a.route).Priority(p.Router).Named("flint: router"),
		kernel.OnRequest.Do(a.Hooks.RouteBefore).Priority(p.RouteBefore).Named("flint: route Before hooks"),
		kernel.OnView.Do(a.Viewer.Listen).Priority(p.View).Named("flint: view"),
		kernel.OnResponse.Do(negotiate.Label).Priority(p.Label).Named("flint: format and locale headers"),
		kernel.OnResponse.Do(templates.Surrogate).Priority(p.ESI).Named("flint: ESI"),
		kernel.OnException.Do(answerGone).Priority(priorityGone).Named("flint: client gone"),
		kernel.OnException.Do(answerer.Listen).Priority(p.ErrorPage).Named("flint: error page"),
	)
	a.optional.boot = a.Events.On(kernel.OnRequest.Do(a.bootFirst).Priority(math.MaxInt).Named("flint: boot"))
	a.optional.format = a.Events.On(kernel.OnRequest.Do(negotiate.Format).Priority(p.Format).Named("flint: format"))
	a.optional.locale = a.Events.On(kernel.OnRequest.Do(locales.Listen).Priority(p.Locale).Named("flint: locale"))
	a.optional.cache = a.Events.On(kernel.OnResponse.Do(httpcache.Listen).Priority(p.Cache).Named("flint: cache"))
	a.harmless = len(a.Events.Listeners(kernel.OnView.Name(), kernel.OnResponse.Name()))
	// This one hands the response to user code, so it is not among the harmless.
	a.optional.after = a.Events.On(kernel.OnResponse.Do(a.Hooks.RouteAfter).Priority(p.RouteAfter).Named("flint: route After hooks"))
}

// report logs a failure in the handling of r.
func (a *App) report(r *kernel.Request, status int, err error) {
	if abandoned(r, err) {
		status = logs.StatusClientGone
	}
	logs.Failure(a.Log, r, status, err)
}

// Change panics if the App can no longer be changed. what is the method's name.
func (a *App) Change(what string) {
	if a.frozen.Load() {
		panic(fmt.Sprintf("flint: %s was called after boot; add routes, services and settings before the app serves its first request, or in a flint.OnBoot listener", what))
	}
}

// Fault records a wiring fault for Boot to report. After boot it panics.
func (a *App) Fault(at, what string, err error) {
	if err != nil && a.frozen.Load() {
		panic(fmt.Sprintf("flint: %s: %s: %v", at, what, err))
	}
	a.Faults.Add(at, what, err)
}

// Add declares a route in a group.
func (a *App) Add(g *route.Group, pattern string, controller any, methods []string, at string) *route.Decl {
	d := &route.Decl{Group: g, Pattern: route.Join(g.Prefix, pattern), Controller: controller, At: at}
	for _, m := range methods {
		d.Methods = append(d.Methods, strings.ToUpper(m))
	}
	a.Change("the route " + d.String())
	a.Decls = append(a.Decls, d)
	return d
}

// Controller registers fn under a name.
func (a *App) Controller(name string, fn any, at string) {
	a.Change("Controller")
	if first, taken := a.Injector.Named[name]; taken {
		a.Faults.Addf(at, fmt.Sprintf("Controller(%q)", name), "the name is taken, at %s; rename one", first.At)
		return
	}
	a.Injector.Named[name] = inject.Named{Fn: fn, At: at}
}

// Bundle adds files under "@name/", or with override, on top of that bundle's.
func (a *App) Bundle(name string, files fs.FS, override bool, at string) {
	a.Change("Bundle or Override")
	what := fmt.Sprintf("bundle %q", name)
	switch {
	case files == nil:
		a.Faults.Addf(at, what, "the files are nil; pass an fs.FS")
	case name == "" || strings.ContainsAny(name, "@/"):
		a.Faults.Addf(at, what, "the name must be one word, without @ or /")
	case override:
		a.overrides[name], a.Resources.Overrides[name] = at, append(a.Resources.Overrides[name], files)
	case a.bundles[name] != "":
		a.Faults.Addf(at, what, "the name is taken, at %s; rename one, or use Override", a.bundles[name])
	default:
		a.bundles[name], a.Resources.Bundles[name] = at, files
	}
}

// Boot checks the wiring and makes the services, once.
func (a *App) Boot() error {
	a.bootOnce.Do(func() {
		if a.bootErr = a.boot().Err(); a.bootErr != nil {
			_ = a.Injector.Services.Close() // the fault is what matters
			return
		}
		a.ready.Store(true)
		a.optional.boot.Remove()
	})
	return a.bootErr
}

func (a *App) boot() wiring.Faults {
	a.Faults.Add(a.At, "OnBoot", guard(func() error { return a.OnBoot(context.Background()) }))
	a.frozen.Store(true)
	faults := a.Faults
	a.checkOptions(&faults)
	a.shared.Routes = route.Build(a.Decls, a.Locales, &faults)
	a.Injector.Services.Check(&faults)
	a.Injector.Inherited = a.prefixNames()
	a.Plans = a.Injector.Boot(a.shared.Routes, &faults)
	a.Engine.Boot(a.At, &faults)
	customViews := len(a.Events.Listeners(kernel.OnView.Name())) > 1
	for i, e := range a.shared.Routes.Endpoints {
		if a.Plans[i] != nil {
			faults.Add(e.Decl.At, e.Decl.String(), a.Viewer.Check(e.Decl, a.Plans[i].Result, customViews))
		}
	}
	for _, c := range a.children {
		faults.Add(c.decl.At, "mounted at "+c.decl.String(), c.app.Boot())
	}
	if len(faults) == 0 {
		faults.Add(a.At, "Use", guard(a.wrap))
	}
	if len(faults) == 0 {
		if err := a.Injector.Services.Build(); err != nil {
			faults = append(faults, err)
		}
	}
	if len(faults) > 0 {
		for _, c := range a.children {
			_ = c.app.Injector.Services.Close()
		}
		return faults
	}
	a.dropUnused()
	a.warn(customViews)
	return nil
}

func guard(fn func() error) (err error) {
	defer kernel.Recover(&err)
	return fn()
}

func (a *App) checkOptions(faults *wiring.Faults) {
	for _, name := range a.Proxies {
		faults.Add(a.At, "WithTrustedProxies", a.proxies.Add(name))
	}
	if a.Templates != nil {
		if _, err := fs.Stat(a.Templates, "."); err != nil {
			faults.Addf(a.At, "WithTemplates", "the folder cannot be opened (%w); check its path and the working directory", err)
		}
	}
	if a.MaxBody <= 0 {
		faults.Addf(a.At, "WithMaxBody", "%d is no size; pass a number of bytes, or math.MaxInt64 for no limit", a.MaxBody)
	}
	for _, tag := range a.Locales {
		if tag == "" || strings.ContainsAny(tag, " ,;/\r\n") {
			faults.Addf(a.At, "WithLocales", "%q is no language tag; pass each on its own, as in \"en\", \"pt-BR\"", tag)
		}
	}
	for name, at := range a.overrides {
		if a.bundles[name] == "" {
			faults.Addf(at, fmt.Sprintf("Override(%q)", name), "there is no such bundle; add it with app.Bundle, or register its provider")
		}
	}
}

// dropUnused removes the listeners that no route needs, so that a feature costs
// nothing until it is used.
func (a *App) dropUnused() {
	some := func(uses func(*route.Endpoint) bool) bool {
		return slices.ContainsFunc(a.shared.Routes.Endpoints, uses)
	}
	if !some(func(e *route.Endpoint) bool { return e.Negotiates }) {
		a.optional.format.Remove()
	}
	if len(a.Locales) == 0 && !some(func(e *route.Endpoint) bool {
		return slices.Contains(e.Route.Names, route.LocaleName) || e.Attributes[route.LocaleName] != nil
	}) {
		a.optional.locale.Remove()
	}
	if !some(func(e *route.Endpoint) bool { return len(e.After) > 0 }) {
		a.optional.after.Remove()
	}
	if a.mountPoints() == nil && !some(func(e *route.Endpoint) bool { return e.Cache != nil || e.Decl.Mounted != nil }) {
		a.optional.cache.Remove()
		a.harmless--
	}
}
