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

// bind returns fn without its first parameter, for which it gets the request in hand.
func (in *instance) bind(fn any) any {
	f, t := reflect.ValueOf(fn), reflect.TypeOf(fn)
	call := f.Call
	if t.IsVariadic() {
		call = f.CallSlice
	}
	bound := reflect.FuncOf(slices.Collect(t.Ins())[1:], slices.Collect(t.Outs()), t.IsVariadic())
	return reflect.MakeFunc(bound, func(args []reflect.Value) []reflect.Value {
		return call(append([]reflect.Value{reflect.ValueOf(in.r)}, args...))
	}).Interface()
}

func (e *Engine) checkRequestFuncs() (err error) {
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(e.RequestFuncs)) {
		fn := e.RequestFuncs[name]
		switch t := reflect.TypeOf(fn); {
		case wiring.IsNil(fn) || t.Kind() != reflect.Func:
			errs = append(errs, fmt.Errorf("%s is no function; pass one that takes a *flint.Request first", name))
		case t.NumIn() == 0 || t.In(0) != reflect.TypeFor[*kernel.Request]():
			errs = append(errs, fmt.Errorf("%s is a %s; take a *flint.Request first, or use WithTemplateFuncs", name, t))
		case e.Funcs[name] != nil:
			errs = append(errs, fmt.Errorf("WithTemplateFuncs has a %s too; rename one", name))
		}
	}
	if errs != nil {
		return errors.Join(errs...)
	}
	defer kernel.Recover(&err)
	template.New("").Funcs(e.RequestFuncs)
	return nil
}
