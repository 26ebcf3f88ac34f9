package validate

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint"
)

// maxFaults is as many as an answer lists.
const maxFaults = 100

func (c *checker) Validate(r *flint.Request, input any) ([]flint.Fault, error) {
	run := run{checker: c, r: r}
	err := run.value(reflect.ValueOf(input), "", -1)
	return run.faults, err
}

// A run is the checking of one input.
type run struct {
	*checker
	r      *flint.Request
	faults []flint.Fault
}

// value checks the structs in v. The engine follows nested structs by itself, but
// passes over those in a list without dive. dives is how many more lists deep it has
// gone, and negative if it has not seen v.
func (c *run) value(v reflect.Value, path string, dives int) error {
	if len(c.faults) >= maxFaults || !c.hasRules(v.Type()) {
		return nil
	}
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			return c.value(v.Elem(), path, dives)
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, item := range v.Seq2() {
			if err := c.value(item, fmt.Sprintf("%s[%v]", path, key), dives-1); err != nil {
				return err
			}
		}
	case reflect.Struct:
		return c.structure(v, path, dives)
	default:
	}
	return nil
}

func (c *run) structure(v reflect.Value, path string, dives int) error {
	if path != "" {
		path += "."
	}
	if dives < 0 {
		err := c.ask(v)
		broken, ok := errors.AsType[validator.ValidationErrors](err)
		if !ok && err != nil {
			return err
		}
		for _, e := range broken[:min(len(broken), maxFaults)] {
			name := strings.TrimPrefix(e.StructNamespace(), v.Type().Name()+".")
			c.faults = append(c.faults, flint.Fault{Name: path + name, Detail: c.message(e, v.Type())})
		}
	}
	for f, item := range v.Fields() {
		rules := strings.Split(f.Tag.Get("validate"), ",")
		if !f.IsExported() && !f.Anonymous || isTheApps(f) || rules[0] == "-" || strings.HasPrefix(rules[0], "omit") && item.IsZero() {
			continue
		}
		followed := len(slices.DeleteFunc(rules, func(rule string) bool { return rule != "dive" }))
		if err := c.value(item, path+f.Name, followed); err != nil {
			return err
		}
	}
	return nil
}

// ask has the engine check the struct v, but for what lies inside the app's fields.
func (c *run) ask(v reflect.Value) error {
	known, ok := c.closed.Load(v.Type())
	if !ok {
		known, _ = c.closed.LoadOrStore(v.Type(), appFields(v.Type(), strings.TrimPrefix(v.Type().Name()+".", ".")))
	}
	closed := known.([]string)
	if closed == nil {
		return c.engine.StructCtx(c.r.Context(), v.Interface())
	}
	return c.engine.StructFilteredCtx(c.r.Context(), v.Interface(), func(path []byte) bool {
		return slices.ContainsFunc(closed, func(field string) bool {
			rest, ok := strings.CutPrefix(string(path), field)
			return ok && rest != "" && (rest[0] == '.' || rest[0] == '[')
		})
	})
}

// isTheApps reports whether no client can fill f. Its own rules hold, but what it holds
// is not the client's to mend, and may lead in a circle.
func isTheApps(f reflect.StructField) bool {
	tagged := func(key string) bool { _, ok := f.Tag.Lookup(key); return ok }
	return !f.Anonymous && (f.Tag.Get("json") == "-" || tagged("attr") && !tagged("json")) &&
		!slices.ContainsFunc([]string{"path", "query", "header", "cookie", "form"}, tagged)
}

// appFields returns the engine's paths of the app's fields in t and the structs that it embeds.
func appFields(t reflect.Type, prefix string) (paths []string) {
	for _, f := range reflect.VisibleFields(t) {
		if !isTheApps(f) {
			continue
		}
		path := prefix
		for depth := range len(f.Index) - 1 {
			path += t.FieldByIndex(f.Index[:depth+1]).Name + "."
		}
		paths = append(paths, path+f.Name)
	}
	return paths
}

func (c *checker) hasRules(t reflect.Type) bool {
	if known, ok := c.ruled.Load(t); ok {
		return known.(bool)
	}
	found := false
	eachRuled(t, map[reflect.Type]bool{}, func(reflect.Type, reflect.StructField) { found = true })
	c.ruled.Store(t, found)
	return found
}

// eachRuled visits every field with a validate tag that t holds, however deep.
func eachRuled(t reflect.Type, seen map[reflect.Type]bool, visit func(owner reflect.Type, f reflect.StructField)) {
	if seen[t] {
		return
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		eachRuled(t.Elem(), seen, visit)
	case reflect.Struct:
		for f := range t.Fields() {
			tag := f.Tag.Get("validate")
			if tag == "-" || !f.IsExported() && !f.Anonymous {
				continue
			}
			if tag != "" {
				visit(t, f)
			}
			if !isTheApps(f) {
				eachRuled(f.Type, seen, visit)
			}
		}
	default:
	}
}

func deref(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}
