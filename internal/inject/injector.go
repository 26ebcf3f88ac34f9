package inject

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Named is a controller that was registered under a name.
type Named struct {
	Fn any
	At string
}

// An Injector is an App's controller resolver and argument resolver.
type Injector struct {
	Services  *Services
	Binder    *input.Binder
	Named     map[string]Named
	Inherited []string // the placeholders of the prefixes that the App is mounted at
	// CheckRules checks the validate tags of an input type. It is nil without a validator.
	CheckRules func(reflect.Type) error
	// Guarded returns an error if the request has skipped a Before hook.
	Guarded func(*scope.State) error
	// Refused hears of input that is turned away.
	Refused func(*kernel.Request, *kernel.Error) error

	plans       []*Plan // by route
	convertible map[reflect.Type]bool
	specs       sync.Map // reflect.Type to *input.Spec
	late        sync.Map // lateKey to *Plan or source: what boot could not foresee
}

type lateKey struct {
	endpoint *route.Endpoint
	typ      reflect.Type
	value    bool
}

func (in *Injector) compiler(e *route.Endpoint, faults *wiring.Faults) *compiler {
	c := &compiler{Injector: in, endpoint: e, types: map[string]reflect.Type{}}
	if e != nil {
		c.addConverters(faults.Add)
	}
	return c
}

// Plans returns the plan of each route, or nil for one that is at fault. It looks
// up the controllers that are given by name.
func (in *Injector) Plans(routes *route.Table, faults *wiring.Faults) []*Plan {
	plans := make([]*Plan, len(routes.Endpoints))
	for i, e := range routes.Endpoints {
		var err error
		if e.Controller, err = in.lookup(e.Controller); err == nil {
			plans[i], err = in.compiler(e, faults).plan(e.Controller)
		}
		faults.Add(e.Decl.At, e.Decl.String(), err)
	}
	return plans
}

// Boot makes the plans, and checks the functions that no route has led to.
func (in *Injector) Boot(routes *route.Table, faults *wiring.Faults) []*Plan {
	in.plans = in.Plans(routes, faults)
	in.convertible = map[reflect.Type]bool{}
	for _, e := range routes.Endpoints {
		for _, conv := range e.Converters {
			if t := reflect.TypeOf(conv.Fn); t != nil && t.Kind() == reflect.Func && t.NumOut() > 0 {
				in.convertible[t.Out(0)] = true
			}
		}
	}
	loose := func() *compiler {
		c := in.compiler(nil, faults)
		c.anyRoute = true
		return c
	}
	for _, name := range slices.Sorted(maps.Keys(in.Named)) {
		_, err := loose().plan(in.Named[name].Fn)
		faults.Add(in.Named[name].At, fmt.Sprintf("Controller(%q)", name), err)
	}
	for _, s := range in.Services.all {
		if s = in.Services.lookup(s.typ); s.perRequest {
			c := loose()
			c.chain = []reflect.Type{s.typ}
			_, err := c.compile(s.build.Type(), nil)
			faults.Add(s.at, s.String(), err)
		}
	}
	return in.plans
}

func (in *Injector) lookup(controller any) (any, error) {
	name, byName := controller.(string)
	if !byName {
		return controller, nil
	}
	if named, ok := in.Named[name]; ok {
		return named.Fn, nil
	}
	return nil, fmt.Errorf("no controller is named %q; add it with app.Controller, or for a fixed text pass func() string", name)
}

func (in *Injector) spec(t reflect.Type) (*input.Spec, error) {
	if spec, ok := in.specs.Load(t); ok {
		return spec.(*input.Spec), nil
	}
	spec, err := input.Compile(t)
	if err == nil && spec.Validates {
		if in.CheckRules == nil {
			return nil, fmt.Errorf("%s has validate tags, which nothing would check; add app.Register(validate.New()), from flint/provider/validate", t)
		}
		err = in.CheckRules(t)
	}
	if err == nil {
		in.specs.Store(t, spec)
	}
	return spec, err
}

// Controller implements kernel.ControllerResolver.
func (in *Injector) Controller(r *kernel.Request) (any, error) {
	controller := r.Get(kernel.ControllerAttr)
	if s := scope.Of(r); !s.Guarded {
		if err := in.Guarded(s); err != nil {
			return nil, err
		}
	}
	if controller == nil {
		return nil, &kernel.Error{Status: http.StatusNotFound, Err: fmt.Errorf("no controller for %s %s: a kernel.request listener stopped the event before the router", r.Method, r.URL.Path)}
	}
	return in.lookup(controller)
}

// Arguments implements kernel.ArgumentResolver. A plan depends on the controller's
// type alone, so the route's also serves a like one that a listener swapped in.
func (in *Injector) Arguments(r *kernel.Request, controller any) (kernel.Call, error) {
	s := scope.Of(r)
	var p *Plan
	if s.Match.Route != nil {
		p = in.plans[s.Match.Route.Index]
	}
	var err error
	if p == nil || p.typ != reflect.TypeOf(controller) {
		if controller, err = in.lookup(controller); err != nil {
			return nil, err
		}
		if p, err = in.latePlan(s.Endpoint(), controller); err != nil {
			return nil, err
		}
	}
	var prepared *call
	if err = s.Body.Check(); err == nil {
		prepared, err = p.prepare(s, controller)
	}
	if err == nil {
		return prepared, nil
	}
	if refusal := kernel.ErrorOf(err); refusal != nil && (refusal.Faults != nil || refusal.Status == http.StatusUnprocessableEntity || s.Body.Check() != nil) {
		err = cmp.Or(in.Refused(r, refusal), err)
	}
	return nil, err
}

func (in *Injector) latePlan(e *route.Endpoint, controller any) (*Plan, error) {
	key := lateKey{endpoint: e, typ: reflect.TypeOf(controller)}
	if p, ok := in.late.Load(key); ok {
		return p.(*Plan), nil
	}
	p, err := in.compiler(e, &wiring.Faults{}).plan(controller)
	if err != nil {
		return nil, fmt.Errorf("controller %s: %w", wiring.FuncName(controller), err)
	}
	in.late.Store(key, p)
	return p, nil
}

// Value returns what a controller's parameter of type t would get.
func (in *Injector) Value(r *kernel.Request, t reflect.Type) (reflect.Value, error) {
	s := scope.Of(r).For(r)
	key := lateKey{s.Endpoint(), t, true}
	src, ok := in.late.Load(key)
	if !ok {
		c := in.compiler(key.endpoint, &wiring.Faults{})
		sig, err := c.compile(reflect.FuncOf([]reflect.Type{t}, nil, false), c.free(false))
		if err != nil {
			return reflect.Value{}, fmt.Errorf("flint.Value[%s]: %w", t, err)
		}
		src, _ = in.late.LoadOrStore(key, sig.sources[0])
	}
	return src.(source)(s, reflect.Value{})
}
