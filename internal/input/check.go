package input

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/kernel"
)

const maxMessage = 8000 // characters of a Validate method's message

// check shows the filled input to the listeners of flint.OnInput, and checks what they leave. The validate
// tags are checked beside the faults so far, for one whole answer. A Validate method runs only if there are none.
func (c *binding) check() error {
	if c.Status != 0 {
		return c.refusal()
	}
	if len(c.Faults) > 0 {
		c.filterQuietly()
	} else if err := c.filter(); err != nil {
		return err
	}
	if err := c.applyRules(); err != nil {
		return err
	}
	if len(c.Faults) == 0 && c.spec.itemsValidate {
		c.Add(validateItems(c.input.Elem())...)
	}
	if len(c.Faults) > 0 {
		return c.refusal()
	}
	var err error
	if input, ok := c.input.Interface().(validatable); ok {
		err = input.Validate()
	}
	if err == nil || kernel.ErrorOf(err) != nil {
		return err
	}
	return &kernel.Error{Status: http.StatusUnprocessableEntity, Detail: text.Cut(err.Error(), maxMessage), Err: err}
}

// refusal returns the answer to the faults so far.
func (c *binding) refusal() error {
	faults := make([]kernel.Fault, len(c.Faults))
	for i, f := range c.Faults {
		faults[i] = f.Fault
	}
	return Refuse(cmp.Or(c.Status, http.StatusUnprocessableEntity), faults)
}

// filter shows the input to the listeners of flint.OnInput, and takes what they leave.
func (c *binding) filter() error {
	value, err := c.binder.Events.Bound(c.Request, c.input.Interface())
	if err != nil {
		return err
	}
	if reflect.TypeOf(value) != c.input.Type() || reflect.ValueOf(value).IsNil() {
		return fmt.Errorf("a flint.input listener returned a %T; it must return a %s", value, c.input.Type())
	}
	c.input = reflect.ValueOf(value)
	return nil
}

// filterQuietly is filter for an input that is refused anyway. A listener may count on a value that
// is missing, so its error or its panic gives way to the faults.
func (c *binding) filterQuietly() {
	var ignored error
	defer kernel.Recover(&ignored)
	ignored = c.filter()
}

// applyRules adds the faults that the validate tags find, but not for a value that could not be read.
func (c *binding) applyRules() error {
	if !c.spec.Validates || c.Done() {
		return nil
	}
	found, err := c.binder.Validator.Validate(c.Request, c.input.Interface())
	unread := c.Faults
	for _, f := range found {
		f.In, f.Name = c.clientName(f.Name)
		if !slices.ContainsFunc(unread, func(known fault.Fault) bool {
			return known.In == f.In && (fault.Within(f.Name, known.Unread) || fault.Within(known.Unread, f.Name))
		}) {
			c.Add(fault.Fault{Fault: f})
		}
	}
	return err
}

// validateItems calls the Validate method of each item of an input that is a slice or a map.
func validateItems(list reflect.Value) (faults []fault.Fault) {
	ptr := reflect.New(list.Type().Elem()) // a map's values have no address, so each item is copied here
	for key, item := range list.Seq2() {
		ptr.Elem().Set(item)
		if item.Kind() != reflect.Pointer {
			item = ptr
		}
		if item.IsNil() || len(faults) == fault.Max {
			continue
		}
		if err := item.Interface().(validatable).Validate(); err != nil {
			name := text.CutKey(fmt.Sprint(key))
			if list.Kind() != reflect.Map {
				name = "[" + name + "]"
			}
			faults = append(faults, fault.Fault{Fault: kernel.Fault{In: fault.InBody, Name: name, Detail: err.Error()}})
		}
	}
	if list.Kind() == reflect.Map { // which has no order of its own
		slices.SortFunc(faults, func(a, b fault.Fault) int { return strings.Compare(a.Name, b.Name) })
	}
	return faults
}

// clientName turns a Go path such as Items[1].Qty into the client's items[1].qty,
// and says where the client put it, or should have.
func (c *binding) clientName(goPath string) (in, name string) {
	t := c.spec.Type
	if t.Kind() != reflect.Struct {
		return fault.InBody, strings.TrimPrefix(translate(t, goPath, tags.JSON), ".")
	}
	var index []int
	for t.Kind() == reflect.Struct && goPath != "" { // the path names embedded structs too
		name, goPath, _ = field.CutSegment(goPath)
		sf, ok := t.FieldByName(name)
		if !ok {
			break
		}
		t, index = tags.Deref(sf.Type), append(index, sf.Index...)
		if i := slices.IndexFunc(c.Fields, func(f *field.Field) bool { return slices.Equal(f.Index, index) }); i >= 0 {
			source := c.sourceOf(c.Fields[i])
			return source.FaultIn(), strings.TrimSuffix(source.Name, "[]") + translate(t, goPath, source.In)
		}
	}
	return fault.InBody, ""
}

// translate gives the steps of a Go path, inside a value of type t, the names that they have in the source in.
func translate(t reflect.Type, goPath, in string) string {
	segment, rest, ok := field.CutSegment(goPath)
	switch t = tags.Unwrap(t); {
	case in == tags.Attr:
		return goPath
	case !ok || in != tags.JSON && text.ParserFor(t) != nil: // the client knows no parts of a value that it sends as one text
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "[" + segment + "]" + translate(t.Elem(), rest, in)
	case t.Kind() == reflect.Map:
		return "." + text.CutKey(segment) + translate(t.Elem(), rest, in)
	case t.Kind() == reflect.Struct:
		if sf, ok := t.FieldByName(segment); ok {
			return stepName(sf, in) + translate(sf.Type, rest, in)
		}
	}
	return ""
}

// stepName returns what the field f adds to the name of a fault in the source in.
func stepName(f reflect.StructField, in string) string {
	tag := f.Tag.Get(tags.JSON)
	if in != tags.JSON {
		_, tag = tags.Nested(f, in)
	}
	name, _ := tags.Split(tag)
	if tag == "-" || field.IsEmbedded(f) {
		return ""
	}
	return "." + cmp.Or(strings.TrimSuffix(name, "[]"), f.Name)
}
