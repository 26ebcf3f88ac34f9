package call

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Plan says how to call controllers of one type on one route.
type Plan struct {
	Inputs    []*input.Spec
	PathTypes map[string]reflect.Type // of the placeholders that something reads
	Result    reflect.Type            // nil if there is none
	// Transaction is a service that the route needs and whose clean-up takes the outcome, or nil.
	Transaction reflect.Type
	// Uses lists the functions that serve the route. A constructor is there once for each function that needs it.
	Uses []Use

	// steps come before the controller's arguments. They are, in this order: each function of Require, after
	// the converters that it needs; the check of the body's declared size; and the other converters.
	steps []func(*kernel.Request) error

	typ          reflect.Type // of the controller
	controller   *function
	returnsError bool // its last result is an error
	emptyStatus  int  // the status of no result
	calls        sync.Pool

	// These hold what boot could not foresee on the route. They map a type to its *Plan: that of a
	// controller which a listener swaps in, and that of a value which a hook asks for.
	swapped, values sync.Map
}

// A compiler makes the plan of one route.
type compiler struct {
	*Resolver
	plan       *Plan
	endpoint   *routing.Endpoint // nil if there is no route
	converters []*converter      // those compiled so far, in the order in which they run
	scheduled  int               // how many of them are among the plan's steps
	chain      []reflect.Type    // the per-request services that are being compiled, to find a cycle

	// With anyRoute, only what would be wrong on every route is an error. convertible then has the
	// results of all the App's converters.
	anyRoute    bool
	convertible []reflect.Type
}

// A converter is a Convert of one route.
type converter struct {
	*function
	name string // of its placeholder
	slot int    // that placeholder's index
}

func (conv *converter) String() string { return conv.name }

// Plan returns a route's controller and its plan. The plan is nil if the controller has a boot error.
func (rv *Resolver) Plan(e *routing.Endpoint, bootErrs *wiring.BootErrors) (controller any, _ *Plan) {
	c := rv.compiler(e, bootErrs)
	controller, err := rv.Lookup(e.Controller)
	if err == nil {
		err = c.addController(controller)
	}
	if err != nil {
		bootErrs.Add(e.At, e.String(), err)
		return controller, nil
	}
	return controller, c.plan
}

// CheckUnrouted checks the named controllers and the per-request constructors, to which no route may lead.
func (rv *Resolver) CheckUnrouted(endpoints []*routing.Endpoint, bootErrs *wiring.BootErrors) {
	c := rv.compiler(nil, bootErrs)
	c.anyRoute = true
	for _, e := range endpoints {
		for _, conv := range e.Converters {
			if t := reflect.TypeOf(conv.Fn); isFunc(conv.Fn) && t.NumOut() > 0 {
				c.convertible = append(c.convertible, t.Out(0))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(rv.named)) {
		bootErrs.Add(rv.named[name].at, fmt.Sprintf("Controller(%q)", name), c.addController(rv.named[name].fn))
	}
	for _, s := range rv.services.provided(true) {
		_, err := c.compileConstructor(s)
		bootErrs.Add(s.at, s.String(), err)
	}
}

// compiler begins a plan with what every controller on the route has to pass, also one that a
// listener swaps in: the converters and the functions of Require. e may be nil.
func (rv *Resolver) compiler(e *routing.Endpoint, bootErrs *wiring.BootErrors) *compiler {
	p := &Plan{PathTypes: map[string]reflect.Type{}, emptyStatus: http.StatusNoContent}
	c := &compiler{Resolver: rv, plan: p, endpoint: e}
	if e == nil {
		return c
	}
	p.emptyStatus = cmp.Or(e.Status, p.emptyStatus)
	names := e.Names
	for i := range names {
		slot := (i + e.PathCount) % len(names) // as in a URL, the host's placeholders come first
		for _, decl := range e.Converters {
			if decl.Name == names[slot] {
				bootErrs.Add(decl.At, fmt.Sprintf("Convert(%q) of %s", decl.Name, e), c.addConverter(decl, slot))
			}
		}
	}
	for _, decl := range e.Requirements {
		bootErrs.Add(decl.At, fmt.Sprintf("Require of %s", e), c.addRequirement(decl))
	}
	return c
}

func isFunc(v any) bool { return !wiring.IsNil(v) && reflect.TypeOf(v).Kind() == reflect.Func }

func (c *compiler) addConverter(decl routing.Converter, slot int) error {
	t := reflect.TypeOf(decl.Fn)
	if !isFunc(decl.Fn) {
		return fmt.Errorf("a %T is no converter; pass a function such as func(id int) (*User, error)", decl.Fn)
	}
	if checkConstructor(t, false) != nil {
		return fmt.Errorf("a %s is no converter; it must return T or (T, error)", t)
	}
	if err := c.services.checkType(t.Out(0)); err != nil {
		return err
	}
	name := "<" + decl.Name + ">"
	f, err := c.compile(Use{Fn: reflect.ValueOf(decl.Fn), What: "the converter of " + name, At: decl.At}, []int{slot})
	f.stepKind, f.stepName = "converter", name+" "+t.Out(0).String()
	c.converters = append(c.converters, &converter{f, decl.Name, slot})
	return err
}

func (c *compiler) addRequirement(decl routing.Requirement) error {
	t := reflect.TypeOf(decl.Fn)
	if !isFunc(decl.Fn) || t.NumOut() != 1 || t.Out(0) != errorType {
		return fmt.Errorf("a %T does not fit; pass a function that returns only an error, "+
			"such as func(u *User, p *Project) error", decl.Fn)
	}
	use := Use{Fn: reflect.ValueOf(decl.Fn), What: "the Require function at " + decl.At, At: decl.At}
	slots := c.freeSlots(t)
	f, err := c.compile(use, slots)
	if err != nil && decl.Group != nil {
		// A group's function cannot know the placeholders that its routes add, so it may take only the group's.
		slots = slices.DeleteFunc(slots, func(slot int) bool { return !decl.Group.Has(c.endpoint.Names[slot]) })
		f, err = c.compile(use, slots)
	}
	f.stepKind, f.stepName = "require", wiring.FuncName(decl.Fn)
	// The converters that it does not need wait, so that their 404 tells nothing to a client who is refused.
	c.scheduleConverters(f.converters, f.waitsForBody)
	c.addStep(func(r *kernel.Request) error {
		_, err := f.run(r, r)
		return err
	})
	return err
}

// addController ends the plan.
func (c *compiler) addController(controller any) (err error) {
	p := c.plan
	p.typ = reflect.TypeOf(controller)
	switch {
	case wiring.IsNil(controller):
		return errors.New("the controller is nil; pass a function or an http.Handler")
	case isHandler(controller):
		p.controller, p.Result = &function{}, reflect.TypeFor[http.Handler]()
	case isFunc(controller):
		use := Use{Fn: reflect.ValueOf(controller), What: "the controller"}
		if c.endpoint != nil {
			use.At = c.endpoint.At
		}
		p.controller, err = c.compile(use, c.freeSlots(p.typ))
		err = errors.Join(err, p.readResults())
	default:
		return fmt.Errorf("a %s is no controller; pass a function (without calling it), "+
			"an http.Handler or a name given to app.Controller", p.typ)
	}
	c.addStep(func(r *kernel.Request) error { return input.Admit(r, p.Inputs) })
	c.scheduleConverters(len(c.converters), p.controller.waitsForBody)
	return err
}

// addValue ends the plan for flint.Value, with a stand-in for a controller that takes only a t.
func (c *compiler) addValue(t reflect.Type) (err error) {
	standIn := reflect.Zero(reflect.FuncOf([]reflect.Type{t}, nil, false))
	c.plan.controller, err = c.compile(Use{Fn: standIn}, c.freeSlots(standIn.Type()))
	return err
}

func isHandler(controller any) bool {
	switch controller.(type) {
	case http.Handler, func(http.ResponseWriter, *http.Request):
		return true
	}
	return false
}

func (p *Plan) readResults() error {
	results := slices.Collect(p.typ.Outs())
	last := len(results) - 1
	p.returnsError = last >= 0 && results[last].Implements(errorType) && fromApp(results[last])
	if p.returnsError {
		results = results[:last]
	}
	if len(results) > 1 || slices.Contains(results, errorType) {
		return fmt.Errorf("the controller is a %s; it must return T, (T, error), error or nothing. "+
			"For a status, use Route.Status or flint.JSON", p.typ)
	}
	if len(results) == 1 {
		p.Result = results[0]
	}
	return nil
}

func (c *compiler) addStep(step func(*kernel.Request) error) {
	c.plan.steps = append(c.plan.steps, step)
}

// scheduleConverters adds steps for those of the first n converters that have none yet. The body is
// received before any of them, or if waitsForBody says so. Then a slow client holds nothing scarce.
func (c *compiler) scheduleConverters(n int, waitsForBody bool) {
	if waitsForBody || c.scheduled < n {
		c.addStep(func(r *kernel.Request) error {
			c.binder.Receive(r, c.plan.Inputs)
			return nil
		})
	}
	for ; c.scheduled < n; c.scheduled++ {
		c.addStep(c.converters[c.scheduled].convert)
	}
}

// convert runs the converter, and leaves its result with the request.
func (conv *converter) convert(r *kernel.Request) error {
	v, err := conv.run(r, r)
	if err != nil {
		return err
	}
	if v.IsNil() {
		return &kernel.Error{Status: http.StatusNotFound, Err: fmt.Errorf("the converter of <%s> returned nil", conv.name)}
	}
	valuesOf(r).setConverted(conv.name, v)
	return nil
}
