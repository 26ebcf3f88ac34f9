package validate

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/input/text"
)

// maxFaults is as many as an answer lists.
const maxFaults = 100

func (c *checker) Validate(r *flint.Request, input any) ([]flint.Fault, error) {
	run := &run{Context: r.Context(), checker: c}
	run.path = run.room[:0]
	// The input is not unwrapped, as it may owe a ValidatorValue to an embedded field.
	run.inside(reflect.Indirect(reflect.ValueOf(input)), nil, place{})
	return run.faults, run.err
}

// A run is the checking of one input. It walks the input itself, and asks the engine
// about one value at a time. The engine's own walk builds a name for every item, never
// stops, and reads the fields that are the app's.
//
// It is also the context of the engine's calls, which is how a custom rule finds it.
type run struct {
	context.Context
	*checker
	path   []step
	room   [3]step
	asked  customLevel
	faults []flint.Fault
	err    error
}

// A step is a field's name, else a map's key, else an index.
type step struct {
	name  string
	key   reflect.Value
	index int
}

// A place says what lies around a value.
type place struct {
	top     reflect.Value // the input, or the nearest struct in a list without dive
	owner   reflect.Type  // the struct whose field has the rules
	parent  any           // that struct, if the rules need it
	appOnly bool
}

func (c *run) done() bool { return len(c.faults) >= maxFaults || c.err != nil }

// visit checks v, which lies one step further, against its rules l. These may be nil.
func (c *run) visit(s step, v reflect.Value, l *level, at place) {
	c.path = append(c.path, s)
	held, indirect := unwrap(v)
	if l == nil || c.passes(v, held, indirect, l, at) {
		c.inside(held, l, at)
	}
	c.path = c.path[:len(c.path)-1]
}

// unwrap returns what v stands for, as the engine finds it, and whether a pointer or an
// interface was on the way. For nil it is invalid.
func unwrap(v reflect.Value) (held reflect.Value, indirect bool) {
	for v.IsValid() {
		refers := v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface
		indirect = indirect || refers
		switch {
		case refers && v.IsNil():
			return reflect.Value{}, true
		case v.CanInterface() && wraps(v.Type()):
			v = reflect.ValueOf(v.Interface().(validator.Valuer).ValidatorValue())
		case refers:
			v = v.Elem()
		default:
			return v, indirect
		}
	}
	return v, indirect
}

// passes applies the rules that are about v itself, and reports whether to look inside.
func (c *run) passes(v, held reflect.Value, indirect bool, l *level, at place) bool {
	holds := true
	switch {
	case !held.IsValid():
		holds = c.ask(alone(v), l.forNil, at)
	case !isStruct(held.Type()):
		holds = l.rules == "" || c.ask(alone(v), l.rules, at)
		// Without dive, the structs in a list are checked whatever the list's own rules say.
		holds = holds || !l.dives
	case l.forStruct != "":
		holds = c.ask(listOf(v, indirect), l.forStruct, at)
	case l.required && !indirect && held.IsZero():
		holds = c.ask(listOf(v, indirect), "dive,required,nostructlevel", at)
	}
	if !holds || l.stops || !held.IsValid() {
		return false
	}
	omits := l.omitZero || l.omitEmpty && !indirect
	return !omits || !held.IsZero()
}

// alone returns v for the engine. An interface goes behind a pointer, or the engine would
// see only what it holds, and take a 0 in it for an absent value.
func alone(v reflect.Value) any {
	switch {
	case v.Kind() != reflect.Interface:
		return exposed(v)
	case v.CanAddr():
		return v.Addr().Interface()
	}
	return new(v.Interface())
}

// listOf returns a list whose one item is v. The engine counts an interface as a pointer,
// which is there even if it leads to a zero value, so only an indirect v is put in one.
func listOf(v reflect.Value, indirect bool) any {
	if indirect {
		return [1]any{exposed(v)}
	}
	if !v.CanInterface() {
		v = reflect.ValueOf(exposed(v))
	}
	return reflect.Append(reflect.Zero(reflect.SliceOf(v.Type())), v).Interface()
}

// inside checks the fields or the items of v.
func (c *run) inside(v reflect.Value, l *level, at place) {
	switch v.Kind() {
	case reflect.Struct:
		if !at.appOnly {
			c.fields(v, at.top)
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		switch {
		case v.Len() == 0:
		case l != nil && l.dives && (!at.appOnly || l.keys != nil || l.items != nil):
			c.items(v, l.keys, l.items, at)
		case !at.appOnly && c.hasRules(v.Type()):
			c.items(v, nil, nil, place{})
		}
	default:
	}
}

func (c *run) fields(v, top reflect.Value) {
	p := c.planOf(v.Type())
	at := place{top: top, owner: v.Type()}
	if p.relates {
		// The fields of this copy reach the engine without being copied again.
		at.parent = exposed(v)
		if v.CanInterface() {
			v = reflect.ValueOf(at.parent)
		}
	}
	if !top.IsValid() {
		at.top = v
	}
	for i := 0; i < len(p.fields) && !c.done(); i++ {
		f := &p.fields[i]
		at.appOnly = f.appOnly
		c.visit(step{name: f.name}, v.Field(f.index), f.rules, at)
	}
}

func (c *run) items(v reflect.Value, keys, items *level, at place) {
	if v.Kind() != reflect.Map {
		for i := 0; i < v.Len() && !c.done(); i++ {
			c.visit(step{index: i}, v.Index(i), items, at)
		}
		return
	}
	key, item := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
	for entry := v.MapRange(); !c.done() && entry.Next(); {
		key.SetIterKey(entry)
		item.SetIterValue(entry)
		if keys != nil {
			c.visit(step{key: key}, key, keys, at)
		}
		c.visit(step{key: key}, item, items, at)
	}
}

// ask reports whether the engine finds that value keeps the rules, and notes the fault if not.
func (c *run) ask(value any, rules string, at place) bool {
	c.asked.top = at.top
	err := c.engine.VarWithValueCtx(c, value, at.parent, rules)
	if err == nil {
		return true
	}
	if broken, ok := errors.AsType[validator.ValidationErrors](err); ok {
		c.faults = append(c.faults, flint.Fault{Name: goPath(c.path), Detail: c.message(broken[0], at.owner)})
	} else {
		c.err = err
	}
	return false
}

// goPath spells steps as in Items[1].Qty.
func goPath(steps []step) string {
	var path strings.Builder
	for _, s := range steps {
		switch {
		case s.name != "":
			path.WriteString("." + s.name)
		case !s.key.IsValid():
			fmt.Fprintf(&path, "[%d]", s.index)
		case s.key.Kind() == reflect.String && s.key.NumMethod() == 0:
			path.WriteString("[" + text.CutKey(s.key.String()) + "]")
		default:
			path.WriteString("[" + text.CutKey(fmt.Sprint(s.key)) + "]")
		}
	}
	return strings.TrimPrefix(path.String(), ".")
}

// exposed is v.Interface. For an embedded struct whose type is unexported, which reflect
// does not hand out, it returns a copy of the exported fields.
func exposed(v reflect.Value) any {
	if v.CanInterface() {
		return v.Interface()
	}
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return reflect.Zero(v.Type()).Interface()
	}
	from := reflect.Indirect(v)
	to := reflect.New(from.Type())
	copyExported(to.Elem(), from)
	if v.Kind() == reflect.Pointer {
		return to.Interface()
	}
	return to.Elem().Interface()
}

func copyExported(to, from reflect.Value) {
	for i := range to.NumField() {
		if f := to.Field(i); f.CanSet() {
			f.Set(from.Field(i))
		} else if f.Kind() == reflect.Struct && to.Type().Field(i).Anonymous {
			copyExported(f, from.Field(i))
		}
	}
}
