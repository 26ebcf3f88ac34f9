// Package call finds the arguments of controllers, converters, per-request constructors and the
// functions of Require, and calls them. It also holds the App's services.
//
// Boot reads each signature once, and finds a source for each parameter (function.go, sources.go).
// For the route /users/<id> and func(id int, in Rename, db *Store), those are the first placeholder,
// the binder of package input, and the service *Store. It then puts the route's functions in order
// (plan.go). A request only takes those steps, and asks each source in turn (this file).
package call

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"sync"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Resolver makes the plans of one App's controllers, and follows them.
type Resolver struct {
	services *Services
	binder   *input.Binder
	router   *routing.Router
	named    map[string]named
	unrouted Plan // stands for the plan of a request without a route
}

// named is a controller that was registered under a name.
type named struct {
	fn any
	at string
}

// NewResolver returns a Resolver that takes arguments from services and from binder.
func NewResolver(services *Services, binder *input.Binder, router *routing.Router) *Resolver {
	return &Resolver{services: services, binder: binder, router: router, named: map[string]named{}}
}

// Name registers a controller under a name.
func (rv *Resolver) Name(name string, fn any, at string) {
	rv.services.ledger.Change("Controller")
	if first, taken := rv.named[name]; taken {
		rv.services.ledger.Addf(at, fmt.Sprintf("Controller(%q)", name), "the name is taken, at %s; rename one", first.at)
		return
	}
	rv.named[name] = named{fn, at}
}

// Lookup returns the controller of a name. Any other controller is returned as it is.
func (rv *Resolver) Lookup(controller any) (any, error) {
	name, byName := controller.(string)
	if !byName {
		return controller, nil
	}
	if found, ok := rv.named[name]; ok {
		return found.fn, nil
	}
	return nil, fmt.Errorf(
		"no controller is named %q; add it with app.Controller, or for a fixed text pass func() string", name)
}

// Arguments prepares the call of a controller. p is the plan of the request's route, or nil. A plan
// depends on the controller's type alone, so it also serves a like one that a listener swapped in.
func (rv *Resolver) Arguments(r *kernel.Request, p *Plan, controller any) (_ kernel.Call, err error) {
	if p == nil || p.typ != reflect.TypeOf(controller) {
		if controller, err = rv.Lookup(controller); err != nil {
			return nil, err
		}
		add := func(c *compiler) error { return c.addController(controller) }
		if p, err = rv.latePlan(r, &cmp.Or(p, &rv.unrouted).swapped, reflect.TypeOf(controller), add); err != nil {
			return nil, fmt.Errorf("controller %s: %w", wiring.FuncName(controller), err)
		}
	}
	for _, step := range p.steps {
		if err := step(r); err != nil {
			return nil, rv.announce(r, err)
		}
	}
	c, _ := p.calls.Get().(*call)
	if c == nil {
		c = &call{plan: p, args: make([]reflect.Value, len(p.controller.params))}
	}
	c.r, c.fn = r, controller
	if err := p.controller.resolve(r, c.args); err != nil {
		return nil, rv.announce(r, err)
	}
	return c, nil
}

// Value returns what a controller's parameter of type t would get. route is the plan of the request's route, or nil.
func (rv *Resolver) Value(r *kernel.Request, route *Plan, t reflect.Type) (reflect.Value, error) {
	p, err := rv.latePlan(r, &cmp.Or(route, &rv.unrouted).values, t, func(c *compiler) error { return c.addValue(t) })
	if err != nil {
		return reflect.Value{}, fmt.Errorf("flint.Value[%s]: %w", t, err)
	}
	if p.controller.waitsForBody && route != nil && !r.Answered() {
		rv.binder.Receive(r, route.Inputs)
	}
	v, err := p.controller.params[0].get(r, reflect.Value{})
	if err != nil {
		return v, rv.announce(r, err)
	}
	return v, nil
}

// latePlan returns the plan for t in known. On first use it compiles one for the route of r, which add ends.
func (rv *Resolver) latePlan(r *kernel.Request, known *sync.Map, t reflect.Type, add func(*compiler) error) (*Plan, error) {
	if p, ok := known.Load(t); ok {
		return p.(*Plan), nil
	}
	c := rv.compiler(routing.EndpointOf(r), &wiring.BootErrors{}) // boot has reported the route's own errors
	if err := add(c); err != nil {
		return nil, err
	}
	known.Store(t, c.plan)
	return c.plan, nil
}

// announce is Binder.Announce, once for each refusal.
func (rv *Resolver) announce(r *kernel.Request, err error) error {
	if e := kernel.ErrorOf(err); e == nil || !valuesOf(r).isNewRefusal(e) {
		return err
	}
	return rv.binder.Announce(r, err)
}

// A call is a controller with its arguments. Only the kernel sees it, and a function
// gets copies of its arguments, so calls are pooled.
type call struct {
	plan *Plan
	r    *kernel.Request
	fn   any
	args []reflect.Value
}

// Arguments implements kernel.Call.
func (c *call) Arguments() []any {
	args := make([]any, len(c.args))
	for i, v := range c.args {
		args[i] = v.Interface()
	}
	return args
}

// Do implements kernel.Call.
func (c *call) Do(swapped []any) (result any, err error) {
	p := c.plan
	if swapped != nil && !isHandler(c.fn) {
		result, err = kernel.NewCall(c.fn, swapped...).Do(nil)
	} else {
		result, err = c.invoke()
	}
	for _, param := range p.controller.params {
		if param.kind != pathValue { // the next request parses into the variable of a path value again
			c.args[param.index] = reflect.Value{}
		}
	}
	c.r, c.fn = nil, nil
	p.calls.Put(c)
	if p.Result == nil && err == nil {
		return kernel.NewResponse(p.emptyStatus, nil), nil
	}
	return result, err
}

// invoke calls the controller. Reflection allocates for each result, so the plainest signatures are spelled out.
func (c *call) invoke() (any, error) {
	switch fn := c.fn.(type) {
	case func() string:
		return fn(), nil
	case func(string) string:
		return fn(c.args[0].String()), nil
	case typedFunc:
		return fn.call(c.r, c.args[1])
	case http.Handler, func(http.ResponseWriter, *http.Request):
		return fn, nil // it is its own result, and runs when that is sent
	}
	out := invoke(reflect.ValueOf(c.fn), c.args)
	if c.plan.returnsError && !out[len(out)-1].IsNil() {
		return nil, out[len(out)-1].Interface().(error)
	}
	if c.plan.Result == nil {
		return nil, nil
	}
	return out[0].Interface(), nil
}

// Typed is a controller or a per-request constructor that can be called without reflection.
type Typed[In, Out any] func(*kernel.Request, In) (Out, error)

// A typedFunc is any Typed.
type typedFunc interface {
	call(r *kernel.Request, in reflect.Value) (any, error)
}

func (fn Typed[In, Out]) call(r *kernel.Request, v reflect.Value) (any, error) {
	in, _ := reflect.TypeAssert[In](v) // fails only for a nil interface, which is the zero In
	return fn(r, in)
}
