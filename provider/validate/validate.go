// Package validate checks the validate tags of inputs, with go-playground/validator.
//
//	app.Register(validate.New())
//
//	type Signup struct {
//		Email string `json:"email" validate:"required,email"`
//		Age   int    `json:"age" validate:"min=18"`
//	}
//
// All broken rules go into one 422 answer, under the names that the client used. A
// misspelt rule is a boot error. The structs in a slice or a map are checked too,
// with or without dive.
package validate

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint"
)

// A Provider checks inputs. Make one with [New].
type Provider struct{ checker *checker }

// New returns a provider with the rules of go-playground/validator.
func New() *Provider {
	option := validator.WithRequiredStructEnabled()
	return &Provider{&checker{engine: validator.New(option), trial: validator.New(option), messages: map[string]string{}}}
}

// Rule adds a rule, or replaces one. message completes a sentence about the field,
// such as "must be a slug"; {param} in it stands for the text after the rule's "=".
// Call it before the App boots.
func (p *Provider) Rule(name, message string, holds validator.Func) *Provider {
	err := p.checker.engine.RegisterValidation(name, holds)
	if err == nil {
		err = p.checker.trial.RegisterValidation(name, func(validator.FieldLevel) bool { return true })
	}
	if err != nil {
		p.checker.err = errors.Join(p.checker.err, fmt.Errorf("the rule %q: %w", name, err))
	}
	return p.Message(name, message)
}

// Message replaces the message of a rule. Call it before the App boots.
func (p *Provider) Message(rule, message string) *Provider {
	p.checker.messages[rule] = message
	return p
}

// Register implements [flint.Provider].
func (p *Provider) Register(app *flint.App) error {
	app.SetValidator(p.checker)
	return p.checker.err
}

// A checker is the flint.Validator.
type checker struct {
	engine   *validator.Validate
	trial    *validator.Validate // for boot: it knows the user's rules, and never runs them
	messages map[string]string
	err      error
	ruled    sync.Map // reflect.Type to bool: it holds a validate tag
}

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
		err := c.engine.StructCtx(c.r.Context(), v.Interface())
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
		if !f.IsExported() && !f.Anonymous || rules[0] == "-" || strings.HasPrefix(rules[0], "omit") && item.IsZero() {
			continue
		}
		followed := len(slices.DeleteFunc(rules, func(rule string) bool { return rule != "dive" }))
		if err := c.value(item, path+f.Name, followed); err != nil {
			return err
		}
	}
	return nil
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
			eachRuled(f.Type, seen, visit)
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
