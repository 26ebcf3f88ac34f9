package page

import (
	"errors"
	"fmt"
	"html/template"
	"maps"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// An instance is a clone of a page whose functions see the request in hand.
type instance struct {
	engine  *Engine
	name    string
	set     *template.Template
	r       *kernel.Request // nil in RenderTo
	res     *kernel.Response
	globals map[string]any
}

// funcs returns all of a template's functions. One of the app's own wins over a built-in one.
func (in *instance) funcs() template.FuncMap {
	e := in.engine
	funcs := template.FuncMap{
		"url": in.url, "asset": e.Versions.URL, "render": in.render, "esi": in.esi,
		"global": in.global, "locale": (*kernel.Request).Locale, "dict": dict,
	}
	maps.Copy(funcs, e.Funcs)
	maps.Copy(funcs, e.RequestFuncs)
	for name, fn := range funcs {
		f := reflect.ValueOf(fn)
		if e.Reload { // in debug mode, which can afford the extra call
			f = keepStack(f)
		}
		if e.Funcs[name] == nil && takesRequest(f.Type()) {
			f = in.bind(name, f)
		}
		funcs[name] = f.Interface()
	}
	return funcs
}

func takesRequest(t reflect.Type) bool {
	return t.NumIn() > 0 && t.In(0) == reflect.TypeFor[*kernel.Request]()
}

// bind returns f without its first parameter, for which it gets the request in hand.
func (in *instance) bind(name string, f reflect.Value) reflect.Value {
	t := f.Type()
	bound := reflect.FuncOf(slices.Collect(t.Ins())[1:], slices.Collect(t.Outs()), t.IsVariadic())
	return reflect.MakeFunc(bound, func(args []reflect.Value) []reflect.Value {
		if in.r == nil {
			// f may have no error to return, and text/template turns a panic into one.
			panic(fmt.Errorf("the function %s needs a request, and RenderTo has none; pass the value in the data", name))
		}
		return passOn(f, append([]reflect.Value{reflect.ValueOf(in.r)}, args...))
	})
}

// keepStack wraps f so that a panic in it becomes a [kernel.PanicError].
// text/template recovers it too, but keeps only its value and not where it arose.
func keepStack(f reflect.Value) reflect.Value {
	try := func(args []reflect.Value) (results []reflect.Value, err error) {
		defer kernel.Recover(&err)
		return passOn(f, args), nil
	}
	return reflect.MakeFunc(f.Type(), func(args []reflect.Value) []reflect.Value {
		results, err := try(args)
		if err != nil {
			panic(err) // text/template returns it, wrapped with the template's line
		}
		return results
	})
}

// passOn calls f with arguments as reflect.MakeFunc hands them over: the variadic ones are in a slice.
func passOn(f reflect.Value, args []reflect.Value) []reflect.Value {
	if f.Type().IsVariadic() {
		return f.CallSlice(args)
	}
	return f.Call(args)
}

// checkFuncs returns the complaint for which html/template would panic.
func checkFuncs(funcs template.FuncMap) (err error) {
	defer kernel.Recover(&err)
	template.New("").Funcs(funcs)
	return nil
}

func (e *Engine) checkRequestFuncs() error {
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(e.RequestFuncs)) {
		fn := e.RequestFuncs[name]
		switch t := reflect.TypeOf(fn); {
		case wiring.IsNil(fn) || t.Kind() != reflect.Func:
			errs = append(errs, fmt.Errorf("%s is no function; pass one that takes a *flint.Request first", name))
		case !takesRequest(t):
			errs = append(errs, fmt.Errorf("%s is a %s; take a *flint.Request first, or use WithTemplateFuncs", name, t))
		case e.Funcs[name] != nil:
			errs = append(errs, fmt.Errorf("WithTemplateFuncs has a %s too; rename one", name))
		}
	}
	if errs != nil {
		return errors.Join(errs...)
	}
	return checkFuncs(e.RequestFuncs)
}

// dict makes a map of names and values, so that a template can pass several values to another.
func dict(pairs ...any) (map[string]any, error) {
	if len(pairs)%2 != 0 {
		return nil, fmt.Errorf("%v has no partner; pass names and values in pairs, as in \"id\" 7", pairs[len(pairs)-1])
	}
	values := make(map[string]any, len(pairs)/2)
	for pair := range slices.Chunk(pairs, 2) {
		name, ok := pair[0].(string)
		if !ok {
			return nil, fmt.Errorf("%v is a %[1]T where a name belongs; pass pairs, as in \"id\" 7", pair[0])
		}
		values[name] = pair[1]
	}
	return values, nil
}

func (in *instance) url(route string, pairs ...any) (string, error) {
	return in.engine.Router.URL(in.r, route, pairs...)
}

// global asks the listeners on first use, so a page without it costs them nothing.
func (in *instance) global(r *kernel.Request, key string) (_ any, err error) {
	if in.globals == nil {
		in.globals, err = in.engine.Globals(r, in.name)
	}
	return in.globals[key], err
}
