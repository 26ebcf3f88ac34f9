package call

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A source yields one argument for a request. spare, if valid, is a variable
// that the source returned before and may use again.
type source func(r *kernel.Request, spare reflect.Value) (reflect.Value, error)

// supply returns the source of a value that every request has.
func supply[T any](get func(*kernel.Request) T) source {
	return func(r *kernel.Request, _ reflect.Value) (reflect.Value, error) { return reflect.ValueOf(get(r)), nil }
}

func constant(v reflect.Value) source {
	return func(*kernel.Request, reflect.Value) (reflect.Value, error) { return v, nil }
}

// foreignContexts has what the handlers of other frameworks take. Such a parameter is left over from
// a port, and advice to provide it as a service would mislead.
var foreignContexts = map[string]string{
	"*gin.Context": "gin", "echo.Context": "echo", "*echo.Context": "echo", "*fiber.Ctx": "fiber", "fiber.Ctx": "fiber",
}

// object finds the source of p, a parameter of f that is a pointer, an interface or a func. It notes in
// f what the value depends on.
func (c *compiler) object(f *function, p *param) (source, error) {
	t := f.Fn.Type().In(p.index)
	converters := slices.DeleteFunc(slices.Clone(c.converters), func(conv *converter) bool { return conv.Fn.Type().Out(0) != t })
	switch s := c.services.lookup(t); {
	case t == contextType:
		return supply((*kernel.Request).Context), nil
	case t == requestType:
		f.readsRequest = true
		return supply(func(r *kernel.Request) *kernel.Request { return r }), nil
	case t == httpRequestType:
		f.readsRequest = true
		return supply((*kernel.Request).HTTP), nil
	case t == c.services.app.Type():
		return constant(c.services.app), nil
	case len(converters) > 0:
		return c.converted(f, p.index, converters)
	case s != nil && s.perRequest:
		return c.perRequest(f, p, s)
	case s != nil: // its value is made later in the boot
		return func(*kernel.Request, reflect.Value) (reflect.Value, error) { return s.value, nil }, nil
	case slices.Contains(c.convertible, t):
		return nil, nil
	case t == reflect.TypeFor[http.ResponseWriter]():
		return nil, errors.New("a controller returns its answer and takes no http.ResponseWriter; " +
			"to write it yourself, use exactly func(http.ResponseWriter, *http.Request)")
	case foreignContexts[t.String()] != "":
		return nil, fmt.Errorf("a %s exists only inside %s; take path values and a struct for the input as parameters, "+
			"or a *flint.Request, and return the answer. To keep the handler as it is, leave it on its own router", t, foreignContexts[t.String()])
	case t.Kind() == reflect.Pointer &&
		(input.IsInput(t.Elem()) || tags.Form(t.Elem()) != nil || text.ParserFor(t.Elem()) != nil):
		return nil, fmt.Errorf("%w. If it is the client's input, take a %s, not a pointer", c.services.missing(t), t.Elem())
	}
	return nil, c.services.missing(t)
}

// converted returns the source of parameter i of f, whose type the converters return. If there are
// several, their results go to the parameters of that type in the path's order.
func (c *compiler) converted(f *function, i int, converters []*converter) (source, error) {
	fn := f.Fn.Type()
	t := fn.In(i)
	var takers []int
	for j := range fn.NumIn() {
		if fn.In(j) == t {
			takers = append(takers, j)
		}
	}
	if len(takers) != len(converters) {
		return nil, fmt.Errorf("the function takes %d of type %s, but the converters of %v make %d; "+
			"take all of them, in the path's order", len(takers), t, converters, len(converters))
	}
	conv, hidden := converters[slices.Index(takers, i)], c.services.lookup(t)
	f.readsRequest = true
	f.converters = max(f.converters, slices.Index(c.converters, conv)+1)
	f.Takes = append(f.Takes, Take{Param: i, Slot: conv.slot, Type: t, Converted: true, Hides: hidden != nil && hidden.perRequest})
	return func(r *kernel.Request, _ reflect.Value) (reflect.Value, error) {
		if v := valuesOf(r).getConverted(conv.name); v.IsValid() {
			return v, nil
		}
		return reflect.Value{}, fmt.Errorf("the converter of <%s> runs after the Before hooks, so its %s is not there yet; "+
			"use r.PathValue in a hook, or take it as a parameter of a Require function", conv.name, t)
	}, nil
}

// perRequest returns the source of p, a parameter of f that takes the per-request service s.
func (c *compiler) perRequest(f *function, p *param, s *service) (source, error) {
	if i := slices.Index(c.chain, s.typ); i >= 0 {
		return nil, cycleError(append(slices.Clone(c.chain[i:]), s.typ))
	}
	constructor, err := c.compileConstructor(s)
	p.inputs = constructor.inputs
	f.inputs = append(f.inputs, constructor.inputs...)
	if err != nil {
		return nil, errors.Join(wiring.Within(fmt.Sprintf("%s at %s", s, s.at), err)...)
	}
	if slices.Contains(slices.Collect(s.constructor.Type().Outs()), endType) {
		c.plan.Transaction = s.typ
	}
	f.converters = max(f.converters, constructor.converters)
	f.readsRequest = f.readsRequest || constructor.readsRequest
	f.waitsForBody = f.waitsForBody || constructor.waitsForBody || !s.beforeBody
	return func(r *kernel.Request, _ reflect.Value) (reflect.Value, error) { return constructor.once(r, s) }, nil
}

func (c *compiler) compileConstructor(s *service) (*function, error) {
	c.chain = append(c.chain, s.typ)
	use := Use{Fn: s.constructor, What: fmt.Sprintf("the constructor of %s at %s", s.typ, s.at), At: s.at}
	f, err := c.compile(use, c.freeSlots(s.constructor.Type()))
	f.stepKind, f.stepName = "service", s.typ.String()
	c.chain = c.chain[:len(c.chain)-1]
	return f, err
}

// placeholder returns the source that reads a t from the placeholder with the index slot.
func (c *compiler) placeholder(t reflect.Type, slot int) (source, error) {
	name, parse := c.endpoint.Names[slot], text.ParserFor(t)
	c.plan.PathTypes[name] = t
	fallback := c.endpoint.DefaultText[name]
	_, optional := c.endpoint.Defaults[name] // the catch-all of a Static has a DefaultText, but no default
	if optional && fallback != "" {
		if err := parse(fallback, reflect.New(t).Elem()); err != nil {
			return nil, fmt.Errorf("the default %q of <%s> is no %s: it %w", fallback, name, t, err)
		}
	}
	mayKeep := reflect.PointerTo(t).NumMethod() > 0 // its UnmarshalText could keep the pointer
	return func(r *kernel.Request, v reflect.Value) (reflect.Value, error) {
		if !v.IsValid() || mayKeep {
			v = reflect.New(t).Elem()
		}
		raw := routing.Value(r, slot)
		if raw == "" && optional {
			v.SetZero()
			return v, nil
		}
		if err := parse(raw, v); err != nil {
			return v, c.binder.RefusePath(r, name, t, err)
		}
		return v, nil
	}, nil
}

// segments returns the source of a variadic parameter.
func (c *compiler) segments(t reflect.Type) (source, error) {
	if t != reflect.TypeFor[[]string]() {
		return nil, fmt.Errorf("...%s cannot be supplied; only ...string can, with the segments of a catch-all", t.Elem())
	}
	if !c.anyRoute && (c.endpoint == nil || c.endpoint.CatchAll() == "") {
		return nil, errors.New("...string takes the segments of a catch-all, and the pattern has none; " +
			"end it with /<path...>")
	}
	return supply(routing.Rest), nil
}

// input returns the source that binds a struct, a slice or a map. The Spec is nil for struct{}.
func (c *compiler) input(t reflect.Type) (source, *input.Spec, error) {
	pointer := reflect.PointerTo(t)
	switch {
	case t.Kind() == reflect.Struct && t.NumField() == 0:
		return constant(reflect.Zero(t)), nil, nil
	case tags.Form(t) != nil:
		spec, err := c.binder.FormSpec(tags.Form(t))
		if err != nil {
			return nil, nil, err
		}
		bind := func(r *kernel.Request, _ reflect.Value) (reflect.Value, error) { return c.binder.BindForm(r, spec, t) }
		return bind, spec, c.addInput(spec)
	case c.services.lookup(pointer) != nil && !input.IsInput(t) || pointer == requestType || pointer == httpRequestType:
		return nil, nil, fmt.Errorf("a %s by value would be the client's input; take a *%[1]s", t)
	case !input.IsInput(t):
		return nil, nil, input.ErrNoInput(t)
	}
	spec, err := c.binder.Spec(t)
	if err != nil {
		return nil, nil, err
	}
	bind := func(r *kernel.Request, _ reflect.Value) (reflect.Value, error) { return c.binder.Bind(r, spec) }
	return bind, spec, c.addInput(spec)
}

// addInput notes an input of the route, once its placeholders are found there.
func (c *compiler) addInput(spec *input.Spec) error {
	for _, name := range spec.PathNames() {
		if e := c.endpoint; e != nil && !slices.Contains(e.Names, name) && !c.router.Inherits(name) {
			const fault = "%s has the tag `path:%q`, but the route has no such placeholder; it has %v"
			return fmt.Errorf(fault, spec.Type, name, e.Names)
		}
	}
	if !slices.Contains(c.plan.Inputs, spec) {
		c.plan.Inputs = append(c.plan.Inputs, spec)
	}
	return nil
}
