package input

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/kernel"
)

// A binding is the filling of one input. Its Reader holds the request, the form and the faults so far.
type binding struct {
	field.Reader
	binder  *Binder
	spec    *Spec
	input   reflect.Value   // a pointer to it
	json    []byte          // nil unless JSON was sent
	missing []fault.Fault   // the required fields that the JSON lacks
	origins []*field.Source // that have filled the fields with several sources, to name the faults of their rules
}

// begin empties c, for a new input. A function that returned a binding would take twice the stack.
func (c *binding) begin(b *Binder, r *kernel.Request, spec *Spec) {
	*c = binding{binder: b, spec: spec, input: reflect.New(spec.Type)}
	c.Fields, c.Request, c.Strict, c.Budget = spec.Fields, r, b.Strict, budget.For(b.MaxBody)
}

// Bind returns the request's input. If the client has sent a wrong one, the error is a *kernel.Error with Faults.
func (b *Binder) Bind(r *kernel.Request, spec *Spec) (reflect.Value, error) {
	var c binding
	c.begin(b, r, spec)
	err := c.readBody()
	if err == nil {
		err = c.fill()
	}
	if err == nil {
		err = c.check()
	}
	if err != nil {
		return reflect.Value{}, err
	}
	return c.input.Elem(), nil
}

// fill stores all that can be read in the input, and notes a fault for all that cannot. JSON
// comes first, as the other sources overrule it. An error means that the request is unreadable.
func (c *binding) fill() (err error) {
	v := c.input.Elem()
	c.spec.allocateEmbedded(v)
	if c.spec.query {
		c.Query, err = formdata.ParseQuery(c.Request.URL.RawQuery)
	}
	if err == nil && c.json != nil {
		err = c.decodeJSON(v)
	}
	if err != nil {
		return err
	}
	if c.json == nil || c.spec.scratch != nil {
		for i := 0; i < len(c.Fields) && c.Err == nil; i++ {
			c.fillField(c.Fields[i], tags.FieldAt(v, c.Fields[i].Index))
		}
	}
	c.Add(c.missing...)
	for i := 0; i < len(c.Faults) && c.Err == nil; i++ {
		f := &c.Faults[i]
		f.Detail, c.Err = c.binder.reword(c.Request, f.Rule, f.Type, f.Detail)
	}
	return c.Err
}

func (s *Spec) allocateEmbedded(v reflect.Value) {
	for _, pointer := range s.embedded {
		tags.Allocate(v.FieldByIndex(pointer.Index))
	}
}

func (c *binding) decodeJSON(v reflect.Value) (err error) {
	target, decodesItself := v, c.spec.scratch == c.spec.Type
	if c.spec.scratch != nil {
		target = reflect.New(c.spec.scratch).Elem()
	}
	if decodesItself {
		c.spec.allocateEmbedded(target)
	}
	c.In = fault.InBody
	c.missing, err = c.spec.json.Decode(c.json, target, c.Strict, &c.Report)
	if err != nil {
		return fault.Unreadable(http.StatusBadRequest, fault.InBody, "the body %v", err)
	}
	for i, source := range c.spec.inJSON {
		index := source.Field.Index
		if !decodesItself {
			v.FieldByIndex(index).Set(target.Field(i))
		} else if decoded, err := target.FieldByIndexErr(index); err == nil { // the method may have cleared an embedded pointer
			v.FieldByIndex(index).Set(decoded)
		}
	}
	return nil
}

// fillField tries the sources of f in order. The JSON body has had its turn.
func (c *binding) fillField(f *field.Field, dst reflect.Value) {
	var required *field.Source
	for _, source := range f.Sources {
		if c.Read(source, dst) || c.Err != nil {
			if len(f.Sources) > 1 && c.spec.Validates {
				c.origins = append(c.origins, source)
			}
			c.notMissing(f)
			return
		}
		if source.Required && required == nil {
			required = source
		}
	}
	switch inJSON := f.Source(tags.JSON); {
	case c.json == nil || !slices.Contains(c.spec.inJSON, inJSON) || inJSON.Ignored:
		required = cmp.Or(required, c.sourceOf(f))
	case required == nil || jsonbody.HasKey(c.json, inJSON.Name):
		return // the decoder has dealt with it
	case required.In == tags.FormTag: // the client has chosen JSON in the place of a form
		required = &field.Source{Field: f, In: tags.JSON, Name: inJSON.Name, Required: true}
	}
	c.NotSent(required, dst)
	c.notMissing(f)
}

// notMissing forgets what the JSON lacks of f, as another source has answered for that field.
func (c *binding) notMissing(f *field.Field) {
	if len(c.missing) == 0 || len(c.missing) == fault.Max { // a full list may leave out what other fields lack
		return
	}
	name := f.Name
	if source := f.Source(tags.JSON); slices.Contains(c.spec.inJSON, source) {
		name = source.Name
	} else if source != nil || c.spec.scratch != c.spec.Type {
		return // a hidden field has no key, and only the decoder of a whole input knows one without a json tag
	}
	c.missing = slices.DeleteFunc(c.missing, func(m fault.Fault) bool {
		return fault.Within(strings.ToLower(m.Name), strings.ToLower(name))
	})
}

// sourceOf returns the source that filled f, else that of the body that was sent, else the first.
func (c *binding) sourceOf(f *field.Field) *field.Source {
	for _, source := range f.Sources {
		if slices.Contains(c.origins, source) {
			return source
		}
		if !source.Ignored && (source.In == tags.JSON && c.json != nil || source.In == tags.FormTag && c.Form != nil) {
			return source
		}
	}
	return f.Sources[0]
}
