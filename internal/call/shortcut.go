package call

import (
	"context"
	"net/http"

	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// A direct calls a controller of one type, and finds the arguments itself. reflect.Call
// costs as much as the rest of a small request, so the commonest signatures are spelled out.
type direct func(r *kernel.Request, fn any) (any, error)

func (p *Plan) shortcut(controller any) direct {
	switch controller.(type) {
	case func() error:
		return func(_ *kernel.Request, fn any) (any, error) { return nil, fn.(func() error)() }
	case func(*kernel.Request) error:
		return func(r *kernel.Request, fn any) (any, error) { return nil, fn.(func(*kernel.Request) error)(r) }
	}
	for _, find := range []func(any, []int) direct{
		returning[string], returning[*kernel.Response], returning[any],
		returning[map[string]any], returning[[]byte], returning[http.Handler],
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
		return func(_ *kernel.Request, fn any) (any, error) { return fn.(func() R)(), nil }
	case func() (R, error):
		return func(_ *kernel.Request, fn any) (any, error) { return fn.(func() (R, error))() }
	case func(string) R:
		return func(r *kernel.Request, fn any) (any, error) {
			return fn.(func(string) R)(routing.Value(r, slots[0])), nil
		}
	case func(string) (R, error):
		return func(r *kernel.Request, fn any) (any, error) {
			return fn.(func(string) (R, error))(routing.Value(r, slots[0]))
		}
	case func(string, string) R:
		return func(r *kernel.Request, fn any) (any, error) {
			return fn.(func(string, string) R)(routing.Value(r, slots[0]), routing.Value(r, slots[1])), nil
		}
	case func(*kernel.Request) R:
		return func(r *kernel.Request, fn any) (any, error) { return fn.(func(*kernel.Request) R)(r), nil }
	case func(*kernel.Request) (R, error):
		return func(r *kernel.Request, fn any) (any, error) { return fn.(func(*kernel.Request) (R, error))(r) }
	case func(context.Context) (R, error):
		return func(r *kernel.Request, fn any) (any, error) {
			return fn.(func(context.Context) (R, error))(r.Context())
		}
	}
	return nil
}
