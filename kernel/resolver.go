package kernel

import (
	"context"
	"fmt"
	"net/http"
	"reflect"

	"github.com/flint/flint/internal/wiring"
)

// A ControllerResolver finds the controller of a request.
type ControllerResolver interface {
	Controller(r *Request) (any, error)
}

// An ArgumentResolver finds a controller's arguments, and prepares its call.
type ArgumentResolver interface {
	Arguments(r *Request, controller any) (Call, error)
}

// A Call is a controller together with its arguments.
type Call interface {
	// Arguments lists them. The kernel asks only when a listener does.
	Arguments() []any
	// Do calls the controller: with args if that is not nil, else with the
	// prepared arguments. The kernel does not touch the Call afterwards.
	Do(args []any) (result any, err error)
}

type attrResolver struct{}

func (attrResolver) Controller(r *Request) (any, error) {
	switch c := r.controller.(type) {
	case nil:
		return nil, &Error{Status: http.StatusNotFound, Err: fmt.Errorf(
			"kernel: no controller for %s %s; a kernel.request listener must set the attribute %s", r.Method, r.URL.Path, ControllerAttr)}
	case string:
		return nil, fmt.Errorf("kernel: the controller is the name %q; set a function, or look names up with WithControllerResolver", c)
	}
	return r.controller, nil
}

type basicResolver struct{}

func (basicResolver) Arguments(r *Request, controller any) (Call, error) {
	switch controller.(type) {
	case http.Handler, func(http.ResponseWriter, *http.Request):
		return NewCall(func() any { return controller }), nil
	}
	t := reflect.TypeOf(controller)
	if t == nil || t.Kind() != reflect.Func {
		return nil, fmt.Errorf("kernel: the controller is a %T; it must be a function or an http.Handler", controller)
	}
	args := make([]any, t.NumIn())
	for i := range args {
		switch t.In(i) {
		case reflect.TypeFor[*Request]():
			args[i] = r
		case reflect.TypeFor[*http.Request]():
			args[i] = r.HTTP()
		case reflect.TypeFor[context.Context]():
			args[i] = r.Context()
		default:
			return nil, fmt.Errorf("kernel: %s takes a %s; take only *Request and context.Context, or supply it with WithArgumentResolver",
				wiring.FuncName(controller), t.In(i))
		}
	}
	return NewCall(controller, args...), nil
}

// NewCall returns the call of the function fn with one argument for each
// parameter; a variadic one takes a slice. The function returns T, (T, error),
// error or nothing, and no result counts as 204 No Content.
func NewCall(fn any, args ...any) Call { return &reflectCall{fn, args} }

type reflectCall struct {
	fn   any
	args []any
}

func (c *reflectCall) Arguments() []any { return c.args }

func (c *reflectCall) Do(args []any) (any, error) {
	if args == nil {
		args = c.args
	}
	fn := reflect.ValueOf(c.fn)
	in, err := c.fit(fn.Type(), args)
	if err != nil {
		return nil, err
	}
	var out []reflect.Value
	if fn.Type().IsVariadic() {
		out = fn.CallSlice(in)
	} else {
		out = fn.Call(in)
	}
	if n := len(out); n > 0 && out[n-1].Type().Implements(reflect.TypeFor[error]()) {
		if err, _ := out[n-1].Interface().(error); !isNil(err) {
			return nil, err
		}
		out = out[:n-1]
	}
	switch len(out) {
	case 0:
		return NewResponse(http.StatusNoContent, nil), nil
	case 1:
		return out[0].Interface(), nil
	}
	return nil, fmt.Errorf("kernel: %s is a %s; it must return T, (T, error), error or nothing", wiring.FuncName(c.fn), fn.Type())
}

func (c *reflectCall) fit(t reflect.Type, args []any) ([]reflect.Value, error) {
	if len(args) != t.NumIn() {
		return nil, fmt.Errorf("kernel: %s takes %d arguments and was given %d; give one for each parameter", wiring.FuncName(c.fn), t.NumIn(), len(args))
	}
	in := make([]reflect.Value, len(args))
	for i, arg := range args {
		want := t.In(i)
		in[i] = reflect.ValueOf(arg)
		if arg == nil && isNil(reflect.Zero(want).Interface()) {
			in[i] = reflect.Zero(want)
		} else if arg == nil || !in[i].Type().AssignableTo(want) {
			return nil, fmt.Errorf("kernel: argument %d of %s is a %T; it must be a %s", i+1, wiring.FuncName(c.fn), arg, want)
		}
	}
	return in, nil
}

func isNil(v any) bool {
	switch rv := reflect.ValueOf(v); rv.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Pointer, reflect.Func, reflect.Map, reflect.Slice, reflect.Chan:
		return rv.IsNil()
	default:
		return false
	}
}
