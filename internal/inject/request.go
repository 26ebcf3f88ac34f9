package inject

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// resolve finds a function's arguments. The faults of several inputs are
// gathered into one answer, and no service is made for a request that has any.
func (sig *signature) resolve(s *scope.State, args []reflect.Value) error {
	var refused *kernel.Error
	for _, i := range sig.order {
		if refused != nil && !sig.fromClient[i] {
			break
		}
		var err error
		if args[i], err = sig.sources[i](s, args[i]); err == nil {
			continue
		}
		next, _ := err.(*kernel.Error) //nolint:errorlint // The binder returns it bare.
		if next == nil || next.Status != http.StatusUnprocessableEntity || !sig.fromClient[i] {
			return err
		}
		if refused != nil {
			known := faultsOf(refused)
			next = input.Refuse(next.Status, slices.Concat(known,
				slices.DeleteFunc(faultsOf(next), func(f kernel.Fault) bool { return slices.Contains(known, f) })))
		}
		refused = next
	}
	if refused != nil {
		return refused
	}
	return nil
}

// faultsOf returns a copy of a refusal's faults. That of a Validate method counts as one.
func faultsOf(e *kernel.Error) []kernel.Fault {
	if e.Faults == nil {
		return []kernel.Fault{{In: "input", Detail: e.Detail}}
	}
	return slices.Clone(e.Faults)
}

// run calls a converter or a per-request constructor.
func (sig *signature) run(s *scope.State, fn reflect.Value) (reflect.Value, error) {
	args := make([]reflect.Value, len(sig.sources))
	if err := sig.resolve(s, args); err != nil {
		return reflect.Value{}, err
	}
	call := fn.Call
	if fn.Type().IsVariadic() {
		call = fn.CallSlice
	}
	v, cleanup, err := callConstructor(call, args)
	if cleanup != nil {
		s.Request.Cleanup(cleanup)
	}
	return v, err
}

func convert(s *scope.State, converters []*converter) error {
	converted := make(map[string]reflect.Value, len(converters))
	s.More().Converted = converted
	for _, c := range converters {
		v, err := c.sig.run(s, reflect.ValueOf(c.Fn))
		if err != nil {
			return err
		}
		if v.IsNil() {
			return &kernel.Error{Status: http.StatusNotFound, Err: fmt.Errorf("the converter of <%s> returned nil", c.Name)}
		}
		converted[c.Name] = v
	}
	return nil
}

// perRequest compiles a per-request service for the route. Sub-requests share the
// main request's, unless it is made from the request, where theirs has another path.
func (c *compiler) perRequest(svc *service) (_ source, bound bool, _ error) {
	if i := slices.Index(c.chain, svc.typ); i >= 0 {
		return nil, false, cycleError(append(slices.Clone(c.chain[i:]), svc.typ))
	}
	c.chain = append(c.chain, svc.typ)
	sig, err := c.compile(svc.build.Type(), c.free(svc.build.Type().IsVariadic()))
	c.chain = c.chain[:len(c.chain)-1]
	if err != nil {
		var errs []error
		for _, one := range split(err) {
			errs = append(errs, fmt.Errorf("%s at %s: %w", svc, svc.at, one))
		}
		return nil, false, errors.Join(errs...)
	}
	return func(s *scope.State, _ reflect.Value) (reflect.Value, error) {
		owner := s
		if !sig.bound {
			owner = scope.Of(s.Request.Main())
		}
		return once(s, owner.More(), svc, func() (reflect.Value, error) { return sig.run(s, svc.build) })
	}, sig.bound, nil
}

// once makes the value of svc the first time that the request asks. Other
// goroutines of the request wait for it.
func once(s *scope.State, m *scope.More, svc *service, build func() (reflect.Value, error)) (reflect.Value, error) {
	m.Lock()
	future, begun := m.Values[svc]
	if !begun {
		if m.Values == nil {
			m.Values = map[any]*scope.Future{}
		}
		future = &scope.Future{Done: make(chan struct{}), Err: http.ErrAbortHandler}
		m.Values[svc] = future
	}
	m.Unlock()
	if !begun {
		defer close(future.Done)
		future.Value, future.Err = build()
		return future.Value, future.Err
	}
	select {
	case <-future.Done: // wins over a context that has ended since
	default:
		select {
		case <-future.Done:
		case <-s.Request.Context().Done():
			return reflect.Value{}, fmt.Errorf("waiting for the constructor of %s: %w", svc.typ, s.Request.Context().Err())
		}
	}
	return future.Value, future.Err
}
