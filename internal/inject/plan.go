package inject

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"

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
		p.direct = func(s *scope.State) (any, error) { return s.Frame.Fn, nil }
		return p, nil
	case p.typ.Kind() != reflect.Func:
		return nil, fmt.Errorf("a %s is no controller; pass a function (without calling it), an http.Handler or a name given to app.Controller", p.typ)
	}
	var err error
	p.sig, err = c.compile(p.typ, c.free(p.typ.IsVariadic()))
	if err = errors.Join(err, p.readResults()); err != nil {
		return nil, err
	}
	p.Inputs = c.inputs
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

// prepare resolves the arguments into the request's frame.
func (p *Plan) prepare(s *scope.State) (err error) {
	if len(p.converters) > 0 {
		if err := convert(s, p.converters); err != nil {
			return err
		}
	}
	switch {
	case p.typed:
		s.Frame.One, err = p.sig.sources[1](s)
	case p.direct == nil:
		s.Frame.Args, err = p.sig.resolve(s)
	}
	return err
}

// Arguments implements scope.Plan.
func (p *Plan) Arguments(s *scope.State) []any {
	values := s.Frame.Args
	switch {
	case p.sig == nil:
	case p.typed:
		values = []reflect.Value{reflect.ValueOf(s.Request), s.Frame.One}
	case p.direct != nil:
		values, _ = p.sig.resolve(s) // a shortcut's arguments cannot fail
	}
	args := make([]any, len(values))
	for i, v := range values {
		args[i] = v.Interface()
	}
	return args
}

// Do implements scope.Plan.
func (p *Plan) Do(s *scope.State, swapped []any) (any, error) {
	switch {
	case swapped != nil && p.sig != nil:
		result, err := kernel.NewCall(s.Frame.Fn, swapped...).Do(nil)
		if err == nil && p.Result == nil {
			return p.nothing(nil)
		}
		return result, err
	case p.direct != nil:
		return p.direct(s)
	case p.typed:
		return s.Frame.Fn.(typedFunc).call(s.Request, s.Frame.One)
	}

	var out []reflect.Value
	if fn := reflect.ValueOf(s.Frame.Fn); p.typ.IsVariadic() {
		out = fn.CallSlice(s.Frame.Args)
	} else {
		out = fn.Call(s.Frame.Args)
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

// A direct calls the controller in a frame. reflect.Call costs as much as the rest
// of a small request, so the commonest signatures are spelled out.
type direct func(*scope.State) (any, error)

func (p *Plan) shortcut(controller any) direct {
	switch controller.(type) {
	case func():
		return func(s *scope.State) (any, error) { s.Frame.Fn.(func())(); return p.nothing(nil) }
	case func() error:
		return func(s *scope.State) (any, error) { return p.nothing(s.Frame.Fn.(func() error)()) }
	case func(*kernel.Request) error:
		return func(s *scope.State) (any, error) {
			return p.nothing(s.Frame.Fn.(func(*kernel.Request) error)(s.Request))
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
		return func(s *scope.State) (any, error) { return s.Frame.Fn.(func() R)(), nil }
	case func() (R, error):
		return func(s *scope.State) (any, error) { return s.Frame.Fn.(func() (R, error))() }
	case func(string) R:
		return func(s *scope.State) (any, error) { return s.Frame.Fn.(func(string) R)(s.Match.Value(slots[0])), nil }
	case func(string) (R, error):
		return func(s *scope.State) (any, error) {
			return s.Frame.Fn.(func(string) (R, error))(s.Match.Value(slots[0]))
		}
	case func(string, string) R:
		return func(s *scope.State) (any, error) {
			return s.Frame.Fn.(func(string, string) R)(s.Match.Value(slots[0]), s.Match.Value(slots[1])), nil
		}
	case func(*kernel.Request) R:
		return func(s *scope.State) (any, error) { return s.Frame.Fn.(func(*kernel.Request) R)(s.Request), nil }
	case func(*kernel.Request) (R, error):
		return func(s *scope.State) (any, error) { return s.Frame.Fn.(func(*kernel.Request) (R, error))(s.Request) }
	case func(context.Context) (R, error):
		return func(s *scope.State) (any, error) {
			return s.Frame.Fn.(func(context.Context) (R, error))(s.Request.Context())
		}
	}
	return nil
}
