package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// Limits on what one request may hold.
const (
	maxDepth  = 100   // of JSON arrays and objects
	maxFields = 10000 // of a query or a form
	maxParts  = 1000  // of a multipart form
	maxMemory = 1 << 20
)

// inBody is Fault.In for the JSON body.
const inBody = "body"

// A binding is the filling of one input.
type binding struct {
	*Binder
	spec   *Spec
	r      *kernel.Request
	query  pairs
	form   *form  // nil unless a form was sent
	json   []byte // nil unless JSON was sent
	budget budget
	faults []kernel.Fault
	status int
	origin map[int]*Source // of the fields that have several sources
}

// Bind returns the request's input. An error that is the client's fault is a
// *kernel.Error with Faults.
func (b *Binder) Bind(r *kernel.Request, spec *Spec) (reflect.Value, error) {
	c := binding{Binder: b, spec: spec, r: r, budget: newBudget(b.MaxBody)}
	ptr := reflect.New(spec.Type)
	if err := c.fill(ptr.Elem()); err != nil {
		return reflect.Value{}, err
	}
	if c.faults == nil {
		filtered, err := b.filter(r, ptr)
		if err != nil {
			return reflect.Value{}, err
		}
		ptr = filtered
	}
	if err := c.check(ptr); err != nil {
		return reflect.Value{}, err
	}
	return ptr.Elem(), nil
}

func (c *binding) fill(v reflect.Value) error {
	for _, index := range c.spec.embedded {
		allocate(v.FieldByIndex(index))
	}
	if c.spec.query {
		var err error
		if c.query, err = parsePairs(c.r.URL.RawQuery, Query); err != nil {
			return err
		}
	}
	if c.spec.JSON != nil || c.spec.form {
		if err := c.readBody(); err != nil {
			return err
		}
	}
	if c.json != nil {
		if err := c.decode(v); err != nil {
			return err
		}
	}
	if c.spec.direct && c.json != nil {
		return nil
	}
	for i := range c.spec.Fields {
		if err := c.fillField(i, v.FieldByIndex(c.spec.Fields[i].Index)); err != nil {
			return err
		}
	}
	return nil
}

// fillField tries the field's sources in order. The JSON body has had its turn.
func (c *binding) fillField(i int, dst reflect.Value) error {
	f := &c.spec.Fields[i]
	var required *Source
	for j := range f.Sources {
		source := &f.Sources[j]
		present, err := c.read(f, source, dst)
		if err != nil {
			return err
		}
		if present {
			if len(f.Sources) > 1 && c.spec.Validates {
				if c.origin == nil {
					c.origin = map[int]*Source{}
				}
				c.origin[i] = source
			}
			return nil
		}
		if source.Required && required == nil {
			required = source
		}
	}
	fromJSON := c.json != nil && f.shadow >= 0
	switch {
	case required != nil && fromJSON && c.bodyHas(f.source(JSON).Name):
	case required != nil && fromJSON && required.In == Form:
		c.fault(inBody, f.source(JSON).Name, "is required")
	case required != nil:
		c.fault(required.In, required.Name, "is required")
	case f.HasDefault && !fromJSON:
		return f.setDefault(dst)
	}
	return nil
}

func (c *binding) read(f *Field, source *Source, dst reflect.Value) (present bool, err error) {
	r := c.r
	var room [4]string
	texts := room[:0]
	switch source.In {
	case Attr:
		return readAttr(f, source.Name, r.Get(source.Name), dst)
	case Path:
		if v := r.PathValue(source.Name); f.list && routing.IsRest(r, source.Name) {
			texts = routing.Rest(r)
		} else if v != "" {
			texts = append(texts, v)
		}
	case Query:
		texts = c.query.appendValues(texts, source.key, deref(f.Type).Kind() == reflect.Bool)
	case Header:
		texts = headerValues(r.Request, source.key, f)
	case Cookie:
		if value, ok := cookieValue(r.Request, source.Name); ok {
			texts = append(texts, value)
		}
	case Form:
		if c.form == nil {
			return false, nil
		}
		if done := c.readFiles(f, source, dst); done || f.file {
			return done, nil
		}
		texts = c.form.values.appendValues(texts, source.key, false)
	}
	if len(texts) == 0 {
		return false, nil
	}
	if err := c.budget.spend(source.In, int64(len(texts))*f.itemCost); err != nil {
		return false, err
	}
	present, item, err := f.set(dst, texts)
	if err != nil {
		name := source.Name
		if item >= 0 {
			name = fmt.Sprintf("%s[%d]", source.key, item)
		}
		c.fault(source.In, name, err.Error())
		if source.In == Path {
			c.status = http.StatusNotFound
		} else if errors.Is(err, errNotUTF8) {
			c.status = cmp.Or(c.status, http.StatusBadRequest)
		}
	}
	return present, nil
}

func readAttr(f *Field, name string, value any, dst reflect.Value) (present bool, err error) {
	v := reflect.ValueOf(value)
	s, isText := value.(string)
	switch {
	case value == nil:
		return false, nil
	case v.Type().AssignableTo(f.Type):
		dst.Set(v)
		return true, nil
	case v.Type().AssignableTo(deref(f.Type)):
		allocate(dst).Set(v)
		return true, nil
	case isText && f.parse != nil:
		if present, _, err = f.set(dst, []string{s}); err != nil {
			return false, fmt.Errorf("the attribute %q, for the field %s, %w", name, f.Name, err)
		}
		return present, nil
	}
	return false, fmt.Errorf("the attribute %q holds a %T, but the field %s is a %s; make the two agree", name, value, f.Name, f.Type)
}

// readFiles reports whether it has dealt with the field, by a file or a fault.
func (c *binding) readFiles(f *Field, source *Source, dst reflect.Value) bool {
	files := c.form.filesOf(source.key)
	switch {
	case len(files) == 0 && f.file && strings.Join(c.form.values.appendValues(nil, source.key, false), "") != "":
		c.fault(Form, source.Name, `must be a file; send it with a file name, in a form with enctype="multipart/form-data"`)
	case len(files) == 0:
		return false
	case !f.file:
		c.fault(Form, source.Name, "must be text, not a file")
	case f.list:
		dst.Set(reflect.ValueOf(files))
	case len(files) > 1:
		c.fault(Form, source.Name, fmt.Sprintf("takes one file, and %d were sent", len(files)))
	default:
		dst.Set(reflect.ValueOf(files[0]))
	}
	return true
}

// bodyHas reports whether the JSON body, which has been decoded, has the key name.
func (c *binding) bodyHas(name string) bool {
	body, want := cursor{data: c.json}, []byte(name)
	if body.peek() != '{' {
		return false
	}
	for body.pos++; body.peek() != '}'; body.skip() {
		if bytes.EqualFold(body.key(), want) {
			return true
		}
	}
	return false
}

// check runs the validate tags beside the faults so far, for one whole answer.
// A Validate method runs only on input that is otherwise sound.
func (c *binding) check(ptr reflect.Value) error {
	if c.spec.Validates && c.status == 0 && len(c.faults) < maxFaults {
		found, err := c.Validator.Validate(c.r, ptr.Interface())
		if err != nil {
			return err
		}
		unread := len(c.faults)
		for _, f := range found {
			f.In, f.Name = c.clientName(f.Name)
			if !slices.ContainsFunc(c.faults[:unread], func(known kernel.Fault) bool { return overlap(known, f) }) {
				c.fault(f.In, f.Name, f.Detail)
			}
		}
	}
	if c.faults == nil && c.spec.itemsCheck {
		c.faults = checkItems(ptr.Elem())
	}
	if c.faults != nil {
		return Refuse(cmp.Or(c.status, http.StatusUnprocessableEntity), c.faults)
	}
	if !c.spec.selfChecks {
		return nil
	}
	err := ptr.Interface().(selfChecker).Validate()
	if err == nil || kernel.ErrorOf(err) != nil {
		return err
	}
	return &kernel.Error{Status: http.StatusUnprocessableEntity, Detail: text.Cut(err.Error(), maxMessage), Err: err}
}

// checkItems calls the Validate method of each item of a slice or a map.
func checkItems(list reflect.Value) (faults []kernel.Fault) {
	item := reflect.New(list.Type().Elem()).Elem() // a map's values have no address
	check := func(name func() string) {
		target := item
		if item.Kind() != reflect.Pointer {
			target = item.Addr()
		}
		if target.IsNil() {
			return
		}
		if err := target.Interface().(selfChecker).Validate(); err != nil {
			faults = append(faults, kernel.Fault{In: inBody, Name: name(), Detail: err.Error()})
		}
	}
	if list.Kind() == reflect.Map {
		for entry := list.MapRange(); len(faults) < maxFaults && entry.Next(); {
			item.SetIterValue(entry)
			check(func() string { return text.CutKey(fmt.Sprint(entry.Key())) })
		}
		return faults
	}
	for i := 0; len(faults) < maxFaults && i < list.Len(); i++ {
		item.Set(list.Index(i))
		check(func() string { return fmt.Sprintf("[%d]", i) })
	}
	return faults
}
