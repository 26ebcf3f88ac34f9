package inject

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"sync"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Plan says how to call controllers of one type on one route.
type Plan struct {
	Inputs    []*input.Spec
	PathTypes map[string]reflect.Type
	Result    reflect.Type // nil if there is none

	typ        reflect.Type
	sig        *signature
	converters []*converter
	direct     direct // calls without reflection, and finds the arguments itself
	typed      bool
	viewed     bool // every result goes to the views
	variadic   bool
	calls      sync.Pool
	fails      bool // the last result is an error
	empty      int  // the status of no result
}

// Typed is a controller whose call the compiler has checked.
type Typed[In, Out any] func(*kernel.Request, In) (Out, error)

type typedFunc interface {
	call(r *kernel.Request, in reflect.Value) (any, error)
}

func (fn Typed[In, Out]) call(r *kernel.Request, v reflect.Value) (any, error) {
	in, _ := reflect.TypeAssert[In](v) // fails only for a nil interface, which is the zero In
	return fn(r, in)
}

// IsHandler reports whether a controller is a plain net/http handler.
func IsHandler(controller any) bool {
	switch controller.(type) {
	case http.Handler, func(http.ResponseWriter, *http.Request):
		return true
	}
	return false
}

func (c *compiler) plan(controller any) (*Plan, error) {
	p := &Plan{typ: reflect.TypeOf(controller), converters: c.converters, PathTypes: c.types, empty: http.StatusNoContent}
	if c.endpoint != nil && c.endpoint.Decl.Status != 0 {
		p.empty = c.endpoint.Decl.Status
	}
	switch {
	case wiring.IsNil(controller):
		return nil, errors.New("the controller is nil; pass a function or an http.Handler")
	case IsHandler(controller):
		p.Result, p.Inputs = reflect.TypeFor[http.Handler](), c.inputs
		p.direct = func(s *scope.State, fn any) (any, error) { return fn, nil }
		return p, nil
	case p.typ.Kind() != reflect.Func:
		return nil, fmt.Errorf("a %s is no controller; pass a function (without calling it), an http.Handler or a name given to app.Controller", p.typ)
	}
	var err error
	p.sig, err = c.compile(p.typ, c.free(p.typ.IsVariadic()))
	if err = errors.Join(err, p.readResults()); err != nil {
		return nil, err
	}
	if t := p.Result; t != nil && t.Kind() != reflect.Interface && t != reflect.TypeFor[*kernel.Response]() {
		p.viewed = !IsHandler(reflect.Zero(t).Interface()) && !t.Implements(errorType)
	}
	p.Inputs, p.variadic = c.inputs, p.typ.IsVariadic()
	if _, p.typed = controller.(typedFunc); !p.typed && !c.anyRoute {
		p.direct = p.shortcut(controller)
	}
	return p, nil
}

func (p *Plan) readResults() error {
	n := p.typ.NumOut()
	if p.fails = n > 0 && p.typ.Out(n-1).Implements(errorType) && fromApp(p.typ.Out(n-1)); p.fails {
		n--
	}
	if n == 1 {
		p.Result = p.typ.Out(0)
	}
	if n > 1 || p.Result == errorType {
		return fmt.Errorf("the controller is a %s; it must return T, (T, error), error or nothing. For a status, use Route.Status or flint.JSON", p.typ)
	}
	return nil
}

// A call is a controller with its arguments. Only the kernel sees it, and a function
// gets copies of its arguments, so calls are pooled.
type call struct {
	plan *Plan
	s    *scope.State
	fn   any
	args []reflect.Value
}

// prepare resolves the arguments.
func (p *Plan) prepare(s *scope.State, fn any) (*call, error) {
	if len(p.converters) > 0 {
		if err := convert(s, p.converters); err != nil {
			return nil, err
		}
	}
	c, _ := p.calls.Get().(*call)
	if c == nil {
		c = &call{plan: p}
		if p.direct == nil {
			c.args = make([]reflect.Value, len(p.sig.sources))
		}
	}
	if c.s, c.fn = s, fn; p.direct != nil {
		return c, nil
	}
	return c, p.sig.resolve(s, c.args)
}

// release keeps the variables of path values, for the next request to parse into.
func (c *call) release() {
	for i := range c.args {
		if c.plan.sig.slots[i] < 0 {
			c.args[i] = reflect.Value{}
		}
	}
	c.s, c.fn = nil, nil
	c.plan.calls.Put(c)
}

// Arguments implements kernel.Call.
func (c *call) Arguments() []any {
	values := c.args
	if sig := c.plan.sig; sig != nil && c.plan.direct != nil {
		values = make([]reflect.Value, len(sig.sources))
		_ = sig.resolve(c.s, values) // a shortcut's arguments cannot fail
	}
	args := make([]any, len(values))
	for i, v := range values {
		args[i] = v.Interface()
	}
	return args
}

// Do implements kernel.Call.
func (c *call) Do(swapped []any) (result any, err error) {
	switch p := c.plan; {
	case swapped != nil && p.sig != nil:
		if result, err = kernel.NewCall(c.fn, swapped...).Do(nil); p.Result == nil {
			result, err = p.nothing(err)
		}
	case p.direct != nil:
		result, err = p.direct(c.s, c.fn)
	case p.typed:
		result, err = c.fn.(typedFunc).call(c.s.Request, c.args[1])
	default:
		result, err = p.reflected(c.fn, c.args)
	}
	c.s.Returned = err == nil && c.plan.viewed
	c.release()
	return result, err
}

func (p *Plan) reflected(fn any, args []reflect.Value) (any, error) {
	var out []reflect.Value
	if p.variadic {
		out = reflect.ValueOf(fn).CallSlice(args)
	} else {
		out = reflect.ValueOf(fn).Call(args)
	}
	if p.fails && !out[len(out)-1].IsNil() {
		return nil, out[len(out)-1].Interface().(error)
	}
	if p.Result == nil {
		return p.nothing(nil)
	}
	return out[0].Interface(), nil
}

// nothing is the result of a controller that has none.
func (p *Plan) nothing(err error) (any, error) {
	if err != nil {
		return nil, err
	}
	return kernel.NewResponse(p.empty, nil), nil
}

// A direct calls a controller of one type. reflect.Call costs as much as the rest
// of a small request, so the commonest signatures are spelled out.
type direct func(s *scope.State, fn any) (any, error)

func (p *Plan) shortcut(controller any) direct {
	switch controller.(type) {
	case func():
		return func(s *scope.State, fn any) (any, error) { fn.(func())(); return p.nothing(nil) }
	case func() error:
		return func(s *scope.State, fn any) (any, error) { return p.nothing(fn.(func() error)()) }
	case func(*kernel.Request) error:
		return func(s *scope.State, fn any) (any, error) {
			return p.nothing(fn.(func(*kernel.Request) error)(s.Request))
		}
	}
	for _, find := range []func(any, []int) direct{
		returning[string], returning[*kernel.Response], returning[any], returning[map[string]any], returning[[]byte], returning[http.Handler],
	} {
		if d := find(controller, p.sig.slots); d != nil {
			return d
		}
	}
	return nil
}

// returning covers the signatures with the result R.
func returning[R any](controller any, slots []int) direct {
	switch controller.(type) {
	case func() R:
		return func(s *scope.State, fn any) (any, error) { return fn.(func() R)(), nil }
	case func() (R, error):
		return func(s *scope.State, fn any) (any, error) { return fn.(func() (R, error))() }
	case func(string) R:
		return func(s *scope.State, fn any) (any, error) { return fn.(func(string) R)(s.Match.Value(slots[0])), nil }
	case func(string) (R, error):
		return func(s *scope.State, fn any) (any, error) {
			return fn.(func(string) (R, error))(s.Match.Value(slots[0]))
		}
	case func(string, string) R:
		return func(s *scope.State, fn any) (any, error) {
			return fn.(func(string, string) R)(s.Match.Value(slots[0]), s.Match.Value(slots[1])), nil
		}
	case func(*kernel.Request) R:
		return func(s *scope.State, fn any) (any, error) { return fn.(func(*kernel.Request) R)(s.Request), nil }
	case func(*kernel.Request) (R, error):
		return func(s *scope.State, fn any) (any, error) { return fn.(func(*kernel.Request) (R, error))(s.Request) }
	case func(context.Context) (R, error):
		return func(s *scope.State, fn any) (any, error) {
			return fn.(func(context.Context) (R, error))(s.Request.Context())
		}
	}
	return nil
}
