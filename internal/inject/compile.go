package inject

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/text"
	"github.com/flint/flint/kernel"
)

// A source yields one argument for a request. spare, if valid, is a variable
// that the source returned before and may use again.
type source func(s *scope.State, spare reflect.Value) (reflect.Value, error)

// A signature is a function's parameters, each with its source.
type signature struct {
	sources    []source
	slots      []int // for each parameter, the placeholder that it takes, or -1
	order      []int // of resolving: the path's values, inputs, then services
	fromClient []bool
	// bound says that some value is the request or comes from it, so that a
	// sub-request would get another.
	bound bool
}

// A converter is a Convert of one route.
type converter struct {
	route.Converter
	slot   int
	result reflect.Type
	sig    *signature
}

// A compiler reads the signatures that serve one route.
type compiler struct {
	*Injector
	endpoint   *route.Endpoint // nil: there is no route
	anyRoute   bool            // check only what would be wrong on every route
	converters []*converter    // those that have run by the time of the call
	taken      []int           // the placeholders that converters use up
	chain      []reflect.Type  // the per-request services in the making

	inputs []*input.Spec
	types  map[string]reflect.Type // of the placeholders that something reads
}

// free returns the path's placeholders that go to parameters by position.
func (c *compiler) free(variadic bool) []int {
	if c.endpoint == nil {
		return nil
	}
	var slots []int
	for i, p := range c.endpoint.Route.Params[:c.endpoint.Route.PathCount] {
		special := p.Name == route.FormatName || p.Name == route.LocaleName
		if !special && !slices.Contains(c.taken, i) && (!p.CatchAll || !variadic) {
			slots = append(slots, i)
		}
	}
	return slots
}

// compile finds a source for each parameter. Scalars take the slots in order.
func (c *compiler) compile(fn reflect.Type, slots []int) (*signature, error) {
	sig := &signature{sources: make([]source, fn.NumIn()), slots: slices.Repeat([]int{-1}, fn.NumIn())}
	var errs []error
	var scalars []int
	inputsBefore := len(c.inputs)
	for i, t := range slices.Collect(fn.Ins()) {
		var err error
		switch {
		case fn.IsVariadic() && i == fn.NumIn()-1:
			sig.sources[i], err = c.segments(t)
			sig.bound = true
		case fromApp(t):
			var bound bool
			sig.sources[i], bound, err = c.object(t, fn, i)
			sig.bound = sig.bound || bound
		case text.ParserFor(t) != nil && !input.ReadsRequest(t):
			scalars = append(scalars, i)
			sig.bound = true
		default:
			sig.sources[i], err = c.input(t)
			sig.bound = true
		}
		for _, one := range split(err) {
			errs = append(errs, fmt.Errorf("parameter %d: %w", i+1, one))
		}
	}
	sig.order = slices.Clone(scalars)
	for t := range fn.Ins() {
		sig.fromClient = append(sig.fromClient, !fromApp(t))
	}
	for _, turn := range []bool{true, false} {
		for i, fromClient := range sig.fromClient {
			if fromClient == turn && !slices.Contains(scalars, i) {
				sig.order = append(sig.order, i)
			}
		}
	}
	if len(scalars) == 0 || c.anyRoute {
		return sig, errors.Join(errs...)
	}
	if len(slots) > len(scalars) {
		slots = slices.DeleteFunc(slices.Clone(slots), func(slot int) bool { return c.readByTag(slot, c.inputs[inputsBefore:]) })
	}
	if len(slots) != len(scalars) {
		return sig, errors.Join(append(errs, c.countError(len(scalars), slots))...)
	}
	for n, i := range scalars {
		var err error
		sig.slots[i] = slots[n]
		sig.sources[i], err = c.scalar(fn.In(i), slots[n])
		errs = append(errs, err)
	}
	return sig, errors.Join(errs...)
}

func split(err error) []error {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return slices.DeleteFunc([]error{err}, func(e error) bool { return e == nil })
	}
	var errs []error
	for _, one := range joined.Unwrap() {
		errs = append(errs, split(one)...)
	}
	return errs
}

func (c *compiler) readByTag(slot int, specs []*input.Spec) bool {
	return slices.ContainsFunc(specs, func(s *input.Spec) bool { return slices.Contains(s.PathNames(), c.endpoint.Route.Names[slot]) })
}

func (c *compiler) countError(scalars int, slots []int) error {
	names := make([]string, len(slots))
	for i, slot := range slots {
		names[i] = "<" + c.endpoint.Route.Names[slot] + ">"
	}
	if len(slots) == 0 {
		return fmt.Errorf("the function takes %d path value(s), but the path has no placeholder left for them; add <name> to the pattern, or read the query with a struct such as struct{ Page int `query:\"page\"` }", scalars)
	}
	return fmt.Errorf("the function takes %d path value(s), but the path has the %d placeholder(s) %v; take all of them, in order, or none", scalars, len(slots), names)
}

func (c *compiler) scalar(t reflect.Type, slot int) (source, error) {
	name, parse := c.endpoint.Route.Names[slot], text.ParserFor(t)
	c.types[name] = t
	fallback, optional := c.endpoint.Route.Defaults[name]
	if optional && fallback != "" {
		if err := parse(fallback, reflect.New(t).Elem()); err != nil {
			return nil, fmt.Errorf("the default %q of <%s> is no %s: it %w", fallback, name, t, err)
		}
	}
	seen := reflect.PointerTo(t).NumMethod() > 0 // its UnmarshalText could keep the pointer
	return func(s *scope.State, v reflect.Value) (reflect.Value, error) {
		if !v.IsValid() || seen {
			v = reflect.New(t).Elem()
		}
		raw := s.Match.Value(slot)
		if raw == "" && optional {
			v.SetZero()
			return v, nil
		}
		if err := parse(raw, v); err != nil {
			return v, notFound(name, err)
		}
		return v, nil
	}, nil
}

func notFound(name string, err error) error {
	return input.Refuse(http.StatusNotFound, []kernel.Fault{{In: input.Path, Name: name, Detail: err.Error()}})
}

func (c *compiler) segments(t reflect.Type) (source, error) {
	if t != reflect.TypeFor[[]string]() {
		return nil, fmt.Errorf("...%s cannot be supplied; only ...string can, with the segments of a catch-all", t.Elem())
	}
	if c.anyRoute {
		return nil, nil
	}
	if c.endpoint == nil || c.endpoint.Route.PathCount == 0 || !c.endpoint.Route.Params[c.endpoint.Route.PathCount-1].CatchAll {
		return nil, errors.New("...string takes the segments of a catch-all, and the pattern has none; end it with /<path...>")
	}
	return func(s *scope.State, _ reflect.Value) (reflect.Value, error) {
		return reflect.ValueOf(s.Rest()), nil
	}, nil
}

func (c *compiler) input(t reflect.Type) (source, error) {
	if t.Kind() == reflect.Struct && t.NumField() == 0 {
		return constant(reflect.Zero(t)), nil
	}
	if p := reflect.PointerTo(t); c.Services.lookup(p) != nil && !input.IsInput(t) || p == requestType || p == httpRequestType {
		return nil, fmt.Errorf("a %s by value would be the client's input; take a *%[1]s", t)
	}
	if !input.IsInput(t) {
		return nil, fmt.Errorf("a %s is neither an input nor a service; for an input use a struct with tags such as `json:\"name\"` or `query:\"page\"`, and for a service a pointer", t)
	}
	spec, err := c.spec(t)
	if err != nil {
		return nil, err
	}
	for _, name := range spec.PathNames() {
		if c.endpoint != nil && !slices.Contains(c.Inherited, name) && !slices.Contains(c.endpoint.Route.Names, name) {
			return nil, fmt.Errorf("%s has the tag `path:%q`, but the route has no such placeholder; it has %v", t, name, c.endpoint.Route.Names)
		}
	}
	if !slices.Contains(c.inputs, spec) {
		c.inputs = append(c.inputs, spec)
	}
	return func(s *scope.State, _ reflect.Value) (reflect.Value, error) { return c.Binder.Bind(s, spec) }, nil
}

func constant(v reflect.Value) source {
	return func(*scope.State, reflect.Value) (reflect.Value, error) { return v, nil }
}

// object finds a pointer, an interface or a func, for parameter i of fn.
func (c *compiler) object(t, fn reflect.Type, i int) (_ source, bound bool, _ error) {
	switch t {
	case contextType:
		return func(s *scope.State, _ reflect.Value) (reflect.Value, error) {
			return reflect.ValueOf(s.Request.Context()), nil
		}, false, nil
	case requestType:
		return func(s *scope.State, _ reflect.Value) (reflect.Value, error) { return reflect.ValueOf(s.Request), nil }, true, nil
	case httpRequestType:
		return func(s *scope.State, _ reflect.Value) (reflect.Value, error) {
			return reflect.ValueOf(s.Request.HTTP()), nil
		}, true, nil
	case c.Services.app.Type():
		return constant(c.Services.app), false, nil
	}
	if src, err := c.converted(t, fn, i); src != nil || err != nil {
		return src, true, err
	}
	switch s := c.Services.lookup(t); {
	case s != nil && s.perRequest:
		return c.perRequest(s)
	case s != nil:
		return func(*scope.State, reflect.Value) (reflect.Value, error) { return s.value, nil }, false, nil
	case c.anyRoute && c.convertible[t]:
		return nil, true, nil
	case t == reflect.TypeFor[http.ResponseWriter]():
		return nil, false, errors.New("a controller returns its answer and takes no http.ResponseWriter; to write it yourself, use exactly func(http.ResponseWriter, *http.Request)")
	case t.Kind() == reflect.Pointer && (input.IsInput(t.Elem()) || text.ParserFor(t.Elem()) != nil):
		return nil, false, fmt.Errorf("%w. If it is the client's input, take a %s, not a pointer", c.Services.missing(t), t.Elem())
	}
	return nil, false, c.Services.missing(t)
}

// converted finds a converter's result. Several of one type go in the path's order.
func (c *compiler) converted(t, fn reflect.Type, i int) (source, error) {
	var names []string
	for _, conv := range c.converters {
		if conv.result == t {
			names = append(names, conv.Name)
		}
	}
	if len(names) == 0 {
		return nil, nil
	}
	nth, wanted := 0, 0
	for j, param := range slices.Collect(fn.Ins()) {
		if param == t {
			if wanted++; j < i {
				nth++
			}
		}
	}
	if wanted != len(names) {
		return nil, fmt.Errorf("the function takes %d of type %s, but the converters of %v make %d; take all of them, in the path's order", wanted, t, names, len(names))
	}
	return func(s *scope.State, _ reflect.Value) (reflect.Value, error) {
		if v, ok := s.More().Converted[names[nth]]; ok {
			return v, nil
		}
		return reflect.Value{}, fmt.Errorf("the converter of <%s> runs after the Before hooks, so its %s is not there yet; use r.PathValue in a hook", names[nth], t)
	}, nil
}

// addConverters compiles the route's converters, in the order of their placeholders in
// a URL: the host's first.
func (c *compiler) addConverters(report func(at, what string, err error)) {
	var all []*converter
	names := c.endpoint.Route.Names
	for i := range names {
		slot := (i + c.endpoint.Route.PathCount) % len(names)
		for _, decl := range c.endpoint.Converters {
			if decl.Name == names[slot] {
				all, c.taken = append(all, &converter{Converter: decl, slot: slot}), append(c.taken, slot)
			}
		}
	}
	for _, conv := range all {
		err := c.checkConverter(conv.Fn)
		if err == nil {
			t := reflect.TypeOf(conv.Fn)
			conv.result = t.Out(0)
			conv.sig, err = c.compile(t, []int{conv.slot})
			c.converters = append(c.converters, conv)
		}
		report(conv.At, fmt.Sprintf("Convert(%q) of %s", conv.Name, c.endpoint.Decl), err)
	}
}

func (c *compiler) checkConverter(fn any) error {
	t := reflect.TypeOf(fn)
	if t == nil || t.Kind() != reflect.Func || reflect.ValueOf(fn).IsNil() {
		return fmt.Errorf("a %T is no converter; pass a function such as func(id int) (*User, error)", fn)
	}
	if err := checkConstructor(t); err != nil {
		return fmt.Errorf("a %s is no converter; it must return T or (T, error)", t)
	}
	return c.Services.checkType(t.Out(0))
}
