// Package app owns an App: what it declares, its boot, and the life of each request.
//
// For app.Get("/hello/<name>", fn), boot makes a Route with fn's argument sources and its view
// (boot.go, route.go). A request for /hello/you gets a scope for its state (scope.go), and serve
// takes it from there (serve.go): the kernel calls the built-in listeners (listeners.go), the
// response is sent, and Finish hooks and clean-ups follow (finish.go).
package app

import (
	"context"
	"html/template"
	"io/fs"
	"log/slog"
	"net/http"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/render"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Config is what the options of flint.New set.
type Config struct {
	At             string // where New was called
	Debug          bool
	Logger         *slog.Logger
	Templates      fs.FS
	TemplateFuncs  template.FuncMap
	RequestFuncs   template.FuncMap
	MethodOverride bool
	MaxBody        int64
	OwnMaxBody     bool // MaxBody is not the default
	StrictJSON     bool
	Proxies        []string
	ProxyHeaders   []string
	BasePath       string
	RequestLog     bool
	Locales        []string
	Server         []func(*http.Server)
	Stall, Grace   time.Duration
	Priorities     Priorities

	// Package flint declares these, and imports this package.
	Globals     page.GlobalsFunc // applies flint.OnGlobals
	ServerEvent reflect.Type     // flint.ServerEvent
}

// An App is the state of a flint.App.
type App struct {
	Config
	Events   *event.Dispatcher
	Kernel   *kernel.Kernel
	Log      *slog.Logger
	Ledger   wiring.Ledger
	Router   *routing.Router
	Services *call.Services
	Resolver *call.Resolver
	Binder   *input.Binder
	Pages    *page.Engine

	ErrorResult reflect.Type // what the first error handler that takes any error returns; nil without one

	onBoot, onShutdown announcement
	proxies            proxy.Trusted
	unrouted           *render.Renderer // for results on which no route has a say
	booting            *event.Subscription
	optional           []optionalListener
	finisher           *server.Finisher[finishJob]
	middleware         []func(http.Handler) http.Handler
	hooks              []any // and error handlers, for boot to read their source
	children           []child
	errorHandlers      []handler         // those of App.Error
	viewed             []reflect.Type    // what the views of App.View take
	bootWarnings       list[slog.Record] // kept for flinttest.Check, which may ask long after boot

	// Boot sets these.
	routes        []*Route
	hasCaches     bool         // a route has a Cache or may have one, here or in the App that mounts this one
	hasMiddleware bool         // some route has middleware
	handler       http.Handler // the middleware around serve; nil without any
	bootErr       error
	ready         atomic.Bool // it has booted without an error

	bootOnce, logOnce, stopOnce sync.Once
	hookCount                   atomic.Int32 // of the App's own Before hooks
	warnedOfProxy               atomic.Bool

	mu      sync.Mutex
	running map[*run]struct{}
	closed  error // why it serves no more
}

// An announcement is an event whose value is the facade, a type that this package lies below.
type announcement struct {
	name   string
	notify func(context.Context) error
}

func announce[F any](key event.Key[F], d *event.Dispatcher, facade F) announcement {
	return announcement{key.Name(), func(ctx context.Context) error { return key.Notify(ctx, d, facade) }}
}

// New returns the App behind facade, which constructors and the listeners of the two events get.
func New[F any](c Config, facade F, onBoot, onShutdown event.Key[F]) *App {
	a := &App{Config: c, Events: event.NewDispatcher(), running: map[*run]struct{}{}}
	a.finisher = server.NewFinisher(a.runFinishJob)
	a.onBoot = announce(onBoot, a.Events, facade)
	a.onShutdown = announce(onShutdown, a.Events, facade)
	a.Log = newLogger(a.Events, c.Logger)
	a.Kernel = kernel.New(a.Events,
		kernel.WithControllerResolver(a), kernel.WithArgumentResolver(a),
		kernel.WithReporter(a.noteFailure), kernel.WithUnanswered(a.unanswered))
	prefix, ok := proxy.CleanPrefix(c.BasePath)
	if !ok {
		a.Ledger.Addf(c.At, "WithBasePath", "%q is no path prefix; write one such as \"/shop\"", c.BasePath)
	}
	a.Router = routing.NewRouter(c.Locales, prefix, &a.Ledger)
	a.Binder = &input.Binder{Strict: c.StrictJSON, MaxBody: c.MaxBody}
	a.Services = call.NewServices(facade, a, &a.Ledger)
	a.Resolver = call.NewResolver(a.Services, a.Binder, a.Router)
	a.Pages = &page.Engine{
		Files: page.NewResources(c.Templates, &a.Ledger), Funcs: c.TemplateFuncs, Reload: c.Debug,
		Router: a.Router, Kernel: a.Kernel, Globals: c.Globals, RequestFuncs: c.RequestFuncs,
	}
	a.unrouted = render.NewRenderer(a.Pages, &routing.Endpoint{}, nil, c.ServerEvent)
	for _, name := range c.Proxies {
		a.Ledger.Add(c.At, "WithTrustedProxies", a.proxies.Add(name))
	}
	for _, name := range c.ProxyHeaders {
		a.Ledger.Add(c.At, "WithProxyHeaders", a.proxies.TrustHeader(name))
	}
	a.listen()
	return a
}
