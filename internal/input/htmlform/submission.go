// Package htmlform is the part of flint.Form that a template sees: for each field, the text to show and its fault.
//
// Take a form with Age int `form:"age"`. If "ten" was sent, the [View] of "age" has the Value "ten" and the
// Error "must be a whole number". If the form has not been submitted, it has the number in the input, as text.
package htmlform

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/kernel"
)

// A Submission is all of a flint.Form but its Input. The Form embeds it, so it has no exported field or method.
type Submission struct {
	submitted bool
	fromJSON  bool                // the values came as JSON, and not as texts
	typed     map[string][]string // the texts that were sent, by control.path
	faults    []kernel.Fault
}

func (s *Submission) submission() *Submission { return s }

// Bound is what the binder has made of a request.
type Bound struct {
	Input               reflect.Value
	Submitted, FromJSON bool
	Typed               []field.Typed
	Faults              []kernel.Fault
}

// New returns the flint.Form, of type t, that shows b.
func New(t reflect.Type, b Bound) reflect.Value {
	form := reflect.New(t)
	form.Elem().Field(0).Set(b.Input)
	s := form.Interface().(interface{ submission() *Submission }).submission()
	*s = Submission{submitted: b.Submitted, fromJSON: b.FromJSON, typed: map[string][]string{}, faults: b.Faults}
	for _, typed := range b.Typed {
		if c, ok := find(b.Input, typed.In, typed.Name); ok {
			s.typed[c.path] = typed.Texts
		}
	}
	return form.Elem()
}

// Submitted is flint.Form.Submitted.
func Submitted(s Submission) bool { return s.submitted }

// Faults returns the faults of s, which the caller must not change.
func Faults(s Submission) []kernel.Fault { return s.faults }

// Fail is flint.Form.Fail, for an input of type t.
func Fail(s *Submission, t reflect.Type, name, detail string) {
	found, _ := find(reflect.Zero(t), "", name)
	// Copies of a Form share the array.
	s.faults = append(slices.Clip(s.faults), kernel.Fault{In: cmp.Or(found.in, fault.InInput), Name: name, Detail: detail})
}

// A View is a flint.Field, and the result of flint.Form.OwnError.
type View struct {
	Name, Value     string
	Values          []string
	Error, OwnError string
	Required        bool
}

// ViewOf is flint.Form.Field, for the Form of s and input.
func ViewOf(s Submission, input reflect.Value, name string) (View, error) {
	c, ok := find(input, "", name)
	if !ok {
		return View{}, fmt.Errorf("the form %s has no field %q; in that place it has %s", input.Type(), name, c.choices())
	}
	view := View{Name: name}
	for _, f := range s.faults {
		at, _ := find(input, f.In, f.Name)
		if at.path == "" { // a Validate method may give any source, or none
			at, _ = find(input, "", f.Name)
		}
		if at.path == c.path {
			view.Error, view.OwnError = f.Detail, f.Detail
			break
		}
		if view.Error == "" && c.path != "" && strings.HasPrefix(at.path, c.path+separator) {
			view.Error = f.Detail
		}
	}
	if c.field == nil {
		return view, nil
	}
	texts, err := s.texts(c)
	if err != nil {
		return View{}, fmt.Errorf("the field %q of %s: %w", name, input.Type(), err)
	}
	view.Value, view.Values, view.Required = c.model.Join(texts), texts, c.required()
	return view, nil
}

// texts returns what was typed into c. If nothing was, it prints the input's value.
func (s Submission) texts(c control) ([]string, error) {
	if typed, ok := s.typed[c.path]; ok {
		return slices.Clone(typed), nil
	}
	// The texts of a list of single values are kept together, under the list's path.
	last := strings.LastIndex(c.path, separator)
	if i, err := strconv.Atoi(c.path[last+1:]); err == nil && 0 <= i && i < len(s.typed[c.path[:last]]) {
		return []string{s.typed[c.path[:last]][i]}, nil
	}
	// A number that a submitted form has left out is no 0.
	if !c.value.IsValid() || s.submitted && !s.fromJSON && c.value.IsZero() {
		return nil, nil
	}
	return c.model.Print(c.value)
}
