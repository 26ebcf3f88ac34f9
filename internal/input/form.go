package input

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/input/htmlform"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/kernel"
)

// This file binds a flint.Form. That is the binding of any input, but for two things: the texts
// are kept as they were typed, and the faults go to the controller and not to the client.

// FormSpec is Spec for the Input of a flint.Form.
func (b *Binder) FormSpec(t reflect.Type) (*Spec, error) {
	if err := htmlform.CheckType(t); err != nil {
		return nil, err
	}
	spec, err := b.Spec(t)
	if err != nil {
		return nil, err
	}
	ofForm := *spec
	ofForm.ofForm = true
	return &ofForm, nil
}

// Admit refuses a body that is known to be too large, unless one of the inputs is a Form.
// That shows the fault itself, with the fields that lie within the limit.
func Admit(r *kernel.Request, specs []*Spec) error {
	err := body.Of(r).Check()
	if err == nil || !isTooLarge(err) || !slices.ContainsFunc(specs, func(s *Spec) bool { return s.ofForm }) {
		return err
	}
	body.Of(r).ReadToLimit()
	return nil
}

func isTooLarge(err error) bool { return kernel.StatusOf(err) == http.StatusRequestEntityTooLarge }

// BindForm returns the request's flint.Form, which is of type t. Its error is one that a
// visitor cannot mend in the form, such as a malformed body.
func (b *Binder) BindForm(r *kernel.Request, spec *Spec, t reflect.Type) (reflect.Value, error) {
	var c binding
	c.begin(b, r, spec)
	c.KeepTexts = true
	submitted := r.Method != http.MethodGet && r.Method != http.MethodHead
	bind := c.show
	if submitted {
		bind = c.submit
	}
	err := bind()
	var faults []kernel.Fault
	if refusal := kernel.ErrorOf(err); refusal != nil && refusal.Status == http.StatusUnprocessableEntity {
		told := *refusal
		if len(told.Faults) == 0 { // a Validate method has spoken
			told.Faults = []kernel.Fault{{In: fault.InInput, Detail: cmp.Or(told.Detail, "is not valid")}}
		}
		faults = slices.Clone(told.Faults)
		err = b.Events.Refused(r, &told)
	}
	if err != nil {
		return reflect.Value{}, err
	}
	return htmlform.New(t, htmlform.Bound{
		Input: c.input.Elem(), Submitted: submitted, FromJSON: c.json != nil, Typed: c.Typed, Faults: faults,
	}), nil
}

// show fills the input of a GET. Nothing is required and no rule applies yet, but a value that cannot be read is a fault.
func (c *binding) show() error {
	c.NothingRequired = true
	if err := c.fill(); err != nil {
		return err
	}
	if len(c.Faults) > 0 {
		return c.refusal()
	}
	c.Typed = nil
	return c.filter()
}

// submit fills and checks the input. With an error, the input has what could be read.
func (c *binding) submit() error {
	err := Admit(c.Request, []*Spec{c.spec})
	if err == nil {
		err = cmp.Or(c.readBody(), body.Of(c.Request).Check())
	}
	if err == nil {
		err = c.fill()
	}
	if refusal := kernel.ErrorOf(err); refusal != nil && isTooLarge(refusal) {
		return c.submitPartly(refusal.Detail)
	}
	if err != nil {
		return err
	}
	return c.check()
}

// submitPartly begins again, with the fields that arrived whole before the body proved too large.
// Those are checked as usual. Nothing is known of the others, so they have no faults.
func (c *binding) submitPartly(tooLarge string) error {
	c.begin(c.binder, c.Request, c.spec)
	c.KeepTexts, c.Form = true, formdata.Arrived(c.Request)
	unreadable := c.fill() != nil // what it could not read stays empty
	if c.Status == http.StatusNotFound {
		return c.refusal()
	}
	faults, err := c.sizeFaults(tooLarge)
	if err != nil || unreadable {
		return cmp.Or(err, error(Refuse(http.StatusUnprocessableEntity, faults)))
	}
	c.filterQuietly()
	if err := c.applyRules(); err != nil {
		return err
	}
	for _, f := range c.Faults {
		arrived := func(t field.Typed) bool { return fault.Within(t.Name, f.Name) || fault.Within(f.Name, t.Name) }
		if inBody := f.In == tags.FormTag || f.In == fault.InBody; !inBody || slices.ContainsFunc(c.Typed, arrived) {
			faults = append(faults, f.Fault)
		}
	}
	return Refuse(http.StatusUnprocessableEntity, faults)
}

// ruleMaxBody is flint.FaultText.Rule for a form that is too large.
const ruleMaxBody = "max_body"

// sizeFaults returns the fault of a form that is too large, and that of the file that passed the limit.
func (c *binding) sizeFaults(tooLarge string) (faults []kernel.Fault, err error) {
	limit := fmt.Sprint(c.binder.MaxBody)
	if sent := body.Of(c.Request); sent != nil {
		limit = fmt.Sprint(sent.Limit)
	}
	faults = []kernel.Fault{{In: tags.FormTag, Detail: tooLarge}}
	if name := strings.TrimSuffix(c.Form.CutFile, "[]"); name != "" {
		faults = append(faults, kernel.Fault{In: tags.FormTag, Name: name, Detail: "is too large; the limit of the form is " + limit + " bytes"})
	}
	for i := 0; i < len(faults) && err == nil; i++ {
		faults[i].Detail, err = c.binder.Events.Reword(c.Request, ruleMaxBody, limit, reflect.Struct, faults[i].Detail)
	}
	return faults, err
}
