package call

import (
	"context"
	"reflect"

	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// A sub-request may be the first to ask for a service that belongs to the main request. Its context
// can end long before that does, by a Timeout or by middleware, and would take a transaction with it.

// outlasting is the context of a service's owner, with the values of the sub-request that asks.
type outlasting struct {
	context.Context
	values context.Context
}

func (c outlasting) Value(key any) any {
	if v := c.values.Value(key); v != nil {
		return v
	}
	return c.Context.Value(key)
}

// outlast gives the constructor fn, in args, a context that lasts as long as the main request. Until
// made is called, it also ends with that of r, so that r waits no longer than it may.
func outlast(r *kernel.Request, fn reflect.Type, args []reflect.Value) (made func() bool) {
	asking := r.Context()
	ctx, cancel := context.WithCancelCause(outlasting{routing.MainContext(r), context.WithoutCancel(asking)})
	r.Cleanup(func() { cancel(nil) })
	for i := range args {
		if fn.In(i) == contextType {
			args[i] = reflect.ValueOf(ctx)
		}
	}
	return context.AfterFunc(asking, func() { cancel(context.Cause(asking)) })
}
