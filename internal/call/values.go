package call

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// Values is the part of a request's state that this package owns: what converters and
// per-request constructors have made.
type Values struct {
	mu           sync.Mutex               // guards all fields, as several goroutines may work for one request
	converted    map[string]reflect.Value // by placeholder
	first        future                   // the list is short, and begins here to spare an allocation
	transactions []transaction            // of a main request and its sub-requests
	refusal      *kernel.Error            // the last that was announced
	commit       CommitState
}

// A future is a per-request service that is made, or being made.
type future struct {
	service *service
	value   reflect.Value
	err     error
	waiting chan struct{} // made by the first goroutine that has to wait
	next    *future
}

func (f *future) done() bool { return f.value.IsValid() || f.err != nil }

func valuesOf(r *kernel.Request) *Values { return r.Scope().(interface{ Values() *Values }).Values() }

func (v *Values) getConverted(name string) reflect.Value {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.converted[name]
}

func (v *Values) setConverted(name string, value reflect.Value) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.converted == nil {
		v.converted = map[string]reflect.Value{}
	}
	v.converted[name] = value
}

// isNewRefusal reports whether e has yet to be announced. A service's is kept, and returned to each who asks for it.
func (v *Values) isNewRefusal(e *kernel.Error) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	known := v.refusal == e
	v.refusal = e
	return !known
}

// once returns r's value of s, whose constructor f runs when it is first asked for. Other goroutines
// wait for that. Sub-requests share the main request's value, unless it is made from the request.
func (f *function) once(r *kernel.Request, s *service) (value reflect.Value, err error) {
	owner := r.Main()
	if f.readsRequest {
		owner = r
	}
	v := valuesOf(owner)
	result, first, wait := v.claim(s)
	if first {
		err = http.ErrAbortHandler // it stays if the constructor aborts
		defer func() { v.fill(result, value, err) }()
		return f.run(r, owner)
	}
	if wait != nil {
		select {
		case <-wait:
		case <-r.Context().Done():
			return reflect.Value{}, fmt.Errorf("waiting for the constructor of %s: %w", s.typ, r.Context().Err())
		}
	}
	return result.value, result.err
}

// claim returns the future of s. The first caller has to fill it, and a later one may have to wait.
func (v *Values) claim(s *service) (f *future, first bool, wait <-chan struct{}) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for f = &v.first; f.service != s && f.service != nil; f = f.next {
		if f.next == nil {
			f.next = &future{}
		}
	}
	switch {
	case f.service == nil:
		f.service = s
		return f, true, nil
	case f.done():
		return f, false, nil
	case f.waiting == nil:
		f.waiting = make(chan struct{})
	}
	return f, false, f.waiting
}

func (v *Values) fill(f *future, value reflect.Value, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	f.value, f.err = value, err
	if f.waiting != nil {
		close(f.waiting)
	}
}

// run calls f, which is no controller, with the arguments of r. What it makes lasts as long as
// owner, which is r or its main request.
func (f *function) run(r, owner *kernel.Request) (_ reflect.Value, err error) {
	args := slices.Grow(make([]reflect.Value, 0, 4), len(f.params))[:len(f.params)] // on the stack, if few
	if err := f.resolve(r, args); err != nil {
		return reflect.Value{}, err
	}
	ctx := r.Context()
	if r != owner && ctx.Done() != routing.MainContext(r).Done() {
		defer outlast(r, f.Fn.Type(), args)()
	}
	done := f.trace(ctx, r, f.stepKind)
	defer func() { done(err) }()
	made, err := construct(r, f.Fn, args)
	if made.cleanup != nil {
		r.Cleanup(func() {
			defer f.trace(ctx, r, stepCleanup)(nil)
			made.cleanup()
		})
	}
	if made.end != nil {
		transaction{owner, made.end, func() func(error) { return f.trace(ctx, r, stepCleanup) }}.open()
	}
	return made.value, err
}

// stepCleanup is the kind of event.Step under which a tracer hears of a clean-up.
const stepCleanup = "clean-up"

func (f *function) trace(ctx context.Context, r *kernel.Request, kind string) (done func(error)) {
	return event.Trace(ctx, event.Step{Kind: kind, Name: f.stepName, Value: r, Source: f.At})
}

// A product is what a constructor or a converter has returned.
type product struct {
	value   reflect.Value
	cleanup func()
	end     func(error) error // of a transaction
}

// construct calls a function that is no controller, and takes its results apart. r is nil at boot.
func construct(r *kernel.Request, fn reflect.Value, args []reflect.Value) (made product, err error) {
	defer kernel.Recover(&err)
	// ValueOf would look inside an interface, and lose its type.
	if typed, ok := reflect.TypeAssert[typedFunc](fn); ok && fn.Type().Out(0).Kind() != reflect.Interface {
		value, err := typed.call(r, args[1])
		return product{value: reflect.ValueOf(value)}, err
	}
	out := invoke(fn, args)
	if last := out[len(out)-1]; last.Type() == errorType && !last.IsNil() {
		return product{}, last.Interface().(error)
	}
	made.value = out[0]
	if len(out) > 1 {
		made.cleanup, _ = reflect.TypeAssert[func()](out[1])
		made.end, _ = reflect.TypeAssert[func(error) error](out[1])
	}
	return made, nil
}

// invoke calls fn. The argument of a variadic parameter is a slice, or is left out.
func invoke(fn reflect.Value, args []reflect.Value) []reflect.Value {
	if t := fn.Type(); t.IsVariadic() && len(args) == t.NumIn() {
		return fn.CallSlice(args)
	}
	return fn.Call(args)
}

// outlast gives the constructor fn, in args, a context that lasts as long as the main request of r.
// That of the sub-request r can end long before, by a Timeout or by middleware, and would take a
// transaction with it. Until made is called, the context also ends with r's, so that r waits no longer than it may.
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

// outlasting is the context of a main request, with the values of a sub-request.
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
