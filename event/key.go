package event

import (
	"context"
	"errors"
	"hash/fnv"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/flint/flint/internal/step"
)

// Stop is returned by a listener to keep an event from the listeners after it.
// It is not reported as an error.
var Stop = errors.New("event: propagation stopped")

// isStop reports whether err is Stop and nothing else: a failure joined to it is not lost.
func isStop(err error) bool {
	switch wrapper := err.(type) { //nolint:errorlint // This is the unwrapping.
	case interface{ Unwrap() error }:
		return isStop(wrapper.Unwrap())
	case interface{ Unwrap() []error }:
		all := wrapper.Unwrap()
		return len(all) > 0 && !slices.ContainsFunc(all, func(one error) bool { return !isStop(one) })
	}
	return errors.Is(err, Stop)
}

// identity makes each call of New its own event, whatever its name.
type identity struct {
	name      string
	hash      uint32
	bit       uint64 // one of 64, for Dispatcher.heard
	stoppable bool   // values may have a Stopped method
	gated     bool   // values have a gate
}

// made counts the events, so that those which are declared together get different bits.
var made atomic.Uint64

type stopper interface{ Stopped() bool }

func newIdentity[T any](name string) *identity {
	h := fnv.New32a()
	h.Write([]byte(name))
	t := reflect.TypeFor[T]()
	stoppable := t.Kind() == reflect.Interface || t.Implements(reflect.TypeFor[stopper]())
	return &identity{
		name: name, hash: h.Sum32() ^ h.Sum32()>>16, bit: 1 << (made.Add(1) % 64),
		stoppable: stoppable, gated: step.IsGated(t),
	}
}

func isStopped[T any](id *identity, e T) bool {
	if !id.stoppable {
		return false
	}
	s, ok := any(e).(stopper)
	return ok && s.Stopped()
}

// A Key identifies an event whose value has type T. Make one with [New].
// A value with a Stopped() bool method ends its own dispatch.
type Key[T any] struct{ id *identity }

// New returns the key of a new event. The name, such as "store.order_placed",
// is for people: two keys with one name are still two events.
func New[T any](name string) Key[T] { return Key[T]{newIdentity[T](name)} }

// Name returns the name given to [New].
func (k Key[T]) Name() string { return k.id.name }

// Do returns a listener that calls fn. Add it with [Dispatcher.On].
func (k Key[T]) Do(fn func(context.Context, T) error) Listener {
	return newListener(k.id, fn, fn == nil)
}

// HasListeners reports whether a dispatch on d would call anyone. It spares
// the making of a costly event.
func (k Key[T]) HasListeners(d *Dispatcher) bool {
	return d.heard.Load()&k.id.bit != 0 && d.has(k.id)
}

// Dispatch calls the listeners in order until one stops the event or fails.
func (k Key[T]) Dispatch(ctx context.Context, d *Dispatcher, e T) (stopped bool, err error) {
	listeners := d.snapshot(k.id)
	if trace := tracerOf(ctx); trace != nil {
		done := trace(ctx, eventStep(k.id, e, listeners))
		defer func() { done(err) }()
		listeners = k.traced(trace, listeners)
	}
	if len(listeners) == 0 {
		return isStopped(k.id, e), nil
	}
	var self stopper
	if k.id.stoppable {
		self, _ = any(e).(stopper)
	}
	if self != nil && self.Stopped() {
		return true, nil
	}
	gate := gateOf(k.id, e)
	for i, l := range listeners {
		if !gate.Enter(l.marked) {
			continue
		}
		if err := l.fn.(func(context.Context, T) error)(ctx, e); err != nil {
			if !isStop(err) {
				return false, err
			}
			for _, passed := range listeners[i+1:] {
				gate.Miss(l.marked, passed.marked)
			}
			return true, nil
		}
		if self != nil && self.Stopped() {
			return true, nil
		}
	}
	return false, nil
}

// gateOf returns the gate of a kernel's event, which says what listeners its request needs.
func gateOf[T any](id *identity, e T) *step.Gate {
	if !id.gated {
		return nil
	}
	return step.Of(any(e).(step.Holder))
}

// Notify calls every listener and joins their errors. Nothing stops it.
func (k Key[T]) Notify(ctx context.Context, d *Dispatcher, e T) (err error) {
	listeners := d.snapshot(k.id)
	if trace := tracerOf(ctx); trace != nil {
		done := trace(ctx, eventStep(k.id, e, listeners))
		defer func() { done(err) }()
		listeners = k.traced(trace, listeners)
	}
	var errs []error
	for _, l := range listeners {
		if err := l.fn.(func(context.Context, T) error)(ctx, e); err != nil && !isStop(err) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// traced wraps the listeners, so that the loops above need not know of tracing.
func (k Key[T]) traced(trace Tracer, listeners []*entry) []*entry {
	wrapped := make([]*entry, len(listeners))
	for i, l := range listeners {
		wrapped[i] = &entry{marked: l.marked, fn: func(ctx context.Context, e T) (err error) {
			done := trace(ctx, listenerStep(l, e))
			defer func() { done(err) }()
			return l.fn.(func(context.Context, T) error)(ctx, e)
		}}
	}
	return wrapped
}
