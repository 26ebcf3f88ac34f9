package input

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"sync"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/kernel"
)

// The events of binding. Package flint documents them.
var (
	OnInput     = event.NewFilter[Input]("flint.input")
	OnRefused   = event.New[RefusedInput]("flint.input_refused")
	OnFaultText = event.NewFilter[FaultText]("flint.fault_text")
)

// FaultText is flint.FaultText.
type FaultText struct {
	Request     *kernel.Request
	Rule, Param string
	Kind        reflect.Kind
	Detail      string
}

// Input is flint.Input.
type Input struct {
	Request *kernel.Request
	Value   any // a pointer to the input
}

// RefusedInput is flint.RefusedInput.
type RefusedInput struct {
	Request *kernel.Request
	Err     *kernel.Error
}

// A Validator is a flint.Validator. It names faults by Go path: Items[1].Qty.
type Validator interface {
	Check(t reflect.Type) error
	Validate(r *kernel.Request, v any) ([]kernel.Fault, error)
}

// A Binder fills inputs for one App.
type Binder struct {
	Events    *event.Dispatcher
	Strict    bool
	MaxBody   int64
	Validator Validator // nil unless the app has set one

	specs sync.Map // reflect.Type to *Spec
}

// Spec returns how to bind an input of type t, once its tags and rules have been checked.
func (b *Binder) Spec(t reflect.Type) (*Spec, error) {
	if spec, ok := b.specs.Load(t); ok {
		return spec.(*Spec), nil
	}
	spec, err := Compile(t)
	if err == nil && spec.Validates {
		if b.Validator == nil {
			return nil, fmt.Errorf("%s has validate tags, which nothing would check; "+
				"add app.Register(validate.New()), from flint/provider/validate", t)
		}
		err = b.Validator.Check(t)
	}
	if err == nil {
		b.specs.Store(t, spec)
	}
	return spec, err
}

// filter shows the input that ptr points to to the listeners of OnInput, and returns what they leave.
func (b *Binder) filter(r *kernel.Request, ptr reflect.Value) (reflect.Value, error) {
	if !OnInput.HasListeners(b.Events) {
		return ptr, nil
	}
	in, err := OnInput.Apply(r.Context(), b.Events, Input{r, ptr.Interface()})
	if err == nil && (reflect.TypeOf(in.Value) != ptr.Type() || reflect.ValueOf(in.Value).IsNil()) {
		err = fmt.Errorf("a flint.input listener returned a %T; it must return a %s", in.Value, ptr.Type())
	}
	return reflect.ValueOf(in.Value), err
}

// Announce tells the listeners of OnRefused of err, if it turns r's input away. It returns
// their error, else err.
func (b *Binder) Announce(r *kernel.Request, err error) error {
	e := kernel.ErrorOf(err)
	if e == nil || e.Faults == nil && e.Status != http.StatusUnprocessableEntity && body.Of(r).Check() == nil {
		return err
	}
	return cmp.Or(OnRefused.Notify(r.Context(), b.Events, RefusedInput{r, e}), err)
}
