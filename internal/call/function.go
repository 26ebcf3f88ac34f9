package call

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/input"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Use says what one function gets on a route. Boot's warnings are made from it.
type Use struct {
	Fn       reflect.Value
	What, At string // such as "the controller", and where it was registered
	Takes    []Take
	ByValue  []reflect.Type // its inputs that are a service but for a missing *
}

// A Take is a parameter that gets a placeholder.
type Take struct {
	Param, Slot int
	Type        reflect.Type
	Converted   bool
	Hides       bool // without the converter, it would get a per-request service
}

// A function is a controller, a converter, a per-request constructor or a function of Require,
// compiled for one route.
type function struct {
	Use
	stepKind, stepName string  // of the event.Step under which a tracer hears of its call
	params             []param // sorted by kind

	// These also cover the per-request constructors that it needs.
	inputs       []param // those that the binder fills
	converters   int     // how many of the route's converters must have run
	readsRequest bool    // it takes the request or a value from it, so a sub-request would pass other arguments
	waitsForBody bool    // it needs a per-request service that is not marked with BeforeBody
}

// A param is a parameter with its source.
type param struct {
	index  int
	kind   paramKind
	get    source
	spec   *input.Spec // of an input, else nil
	inputs []param     // of a per-request service: those of its constructor
}

// A paramKind says where an argument comes from. Arguments are resolved in this order, so that no
// service is made for a request that is refused.
type paramKind int

const (
	pathValue   paramKind = iota // a string, a number or the like
	clientInput                  // any other value
	appObject                    // a pointer, an interface or a func
)

// compile finds a source for each parameter of use.Fn. Its path values take the slots, which are
// indexes of placeholders, in order. The function is not nil even if there is an error.
func (c *compiler) compile(use Use, slots []int) (*function, error) {
	f, fn := &function{Use: use}, use.Fn.Type()
	var errs []error
	var pathValues []int
	knownInputs := len(c.plan.Inputs)
	for i := range fn.NumIn() {
		var err error
		p, t := param{index: i, kind: clientInput}, fn.In(i)
		switch {
		case fn.IsVariadic() && i == fn.NumIn()-1:
			p.get, err = c.segments(t)
		case fromApp(t):
			p.kind = appObject
			p.get, err = c.object(f, &p)
		case text.ParserFor(t) != nil && !input.ReadsRequest(t):
			p.kind = pathValue
			pathValues = append(pathValues, i)
		default:
			p.get, p.spec, err = c.input(t)
			f.inputs = append(f.inputs, p)
			if c.lacksPointer(fn, t) {
				f.ByValue = append(f.ByValue, t)
			}
		}
		f.readsRequest = f.readsRequest || p.kind != appObject
		f.params = append(f.params, p)
		errs = append(errs, wiring.Within(fmt.Sprintf("parameter %d", i+1), err)...)
	}
	if len(pathValues) > 0 && !c.anyRoute {
		errs = append(errs, c.assignSlots(f, pathValues, slots, c.plan.Inputs[knownInputs:]))
	}
	if err := errors.Join(errs...); err != nil {
		return f, err
	}
	slices.SortStableFunc(f.params, func(a, b param) int { return cmp.Compare(a.kind, b.kind) })
	slices.SortFunc(f.Takes, func(a, b Take) int { return cmp.Compare(a.Param, b.Param) })
	c.plan.Uses = append(c.plan.Uses, f.Use)
	return f, nil
}

// lacksPointer reports whether *t is a service, where fn takes a t. A function that also takes or
// makes that service knows the difference.
func (c *compiler) lacksPointer(fn, t reflect.Type) bool {
	pointer := reflect.PointerTo(t)
	return c.services.lookup(pointer) != nil && !slices.Contains(slices.AppendSeq(slices.Collect(fn.Ins()), fn.Outs()), pointer)
}

// freeSlots returns the path's placeholders that go to the parameters of fn by position.
func (c *compiler) freeSlots(fn reflect.Type) (slots []int) {
	e := c.endpoint
	if e == nil {
		return nil
	}
	for i, p := range e.Params[:e.PathCount] {
		special := p.Name == routing.FormatName || p.Name == routing.LocaleName
		converted := slices.ContainsFunc(e.Converters, func(conv routing.Converter) bool { return conv.Name == p.Name })
		if !special && !converted && (!p.CatchAll || !fn.IsVariadic()) {
			slots = append(slots, i)
		}
	}
	return slots
}

// assignSlots gives each of the parameters with the indexes pathValues its placeholder. newInputs are
// those of f's inputs that no earlier function of the route takes.
func (c *compiler) assignSlots(f *function, pathValues, slots []int, newInputs []*input.Spec) error {
	if len(slots) > len(pathValues) { // then those that an input reads by a path tag do not count
		var inputs []*input.Spec
		for _, p := range f.inputs {
			inputs = append(inputs, p.spec)
		}
		left := c.untagged(slots, inputs)
		if len(left) < len(pathValues) { // then f also takes by position what an earlier function reads by a tag
			left = c.untagged(slots, newInputs)
		}
		slots = left
	}
	if len(slots) != len(pathValues) {
		return c.countError(len(pathValues), slots)
	}
	errs := make([]error, len(slots))
	for n, i := range pathValues {
		t := f.Fn.Type().In(i)
		f.params[i].get, errs[n] = c.placeholder(t, slots[n])
		f.Takes = append(f.Takes, Take{Param: i, Slot: slots[n], Type: t})
	}
	return errors.Join(errs...)
}

// untagged returns the slots that none of the inputs reads by a path tag.
func (c *compiler) untagged(slots []int, inputs []*input.Spec) []int {
	return slices.DeleteFunc(slices.Clone(slots), func(slot int) bool {
		name := c.endpoint.Names[slot]
		return slices.ContainsFunc(inputs, func(s *input.Spec) bool { return s != nil && slices.Contains(s.PathNames(), name) })
	})
}

func (c *compiler) countError(pathValues int, slots []int) error {
	for _, name := range []string{routing.LocaleName, routing.FormatName} {
		if pathValues > len(slots) && c.endpoint != nil && slices.Contains(c.endpoint.Names, name) {
			return fmt.Errorf("the function takes %d path value(s), but the path has %d placeholder(s) for them, as <%s> "+
				"goes to no parameter; take a *flint.Request, and call its Locale or Format", pathValues, len(slots), name)
		}
	}
	if len(slots) == 0 {
		return fmt.Errorf("the function takes %d path value(s), but the path has no placeholder left for them; add <name> "+
			"to the pattern, or read the query with a struct such as struct{ Page int `query:\"page\"` }", pathValues)
	}
	names := make([]string, len(slots))
	for i, slot := range slots {
		names[i] = "<" + c.endpoint.Names[slot] + ">"
	}
	return fmt.Errorf("the function takes %d path value(s), but the path has the %d placeholder(s) %v; "+
		"take all of them, in order, or none", pathValues, len(slots), names)
}

// resolve stores the function's arguments in args. The faults of several inputs are gathered into one
// answer, those of per-request constructors too, and no further service is made for a request that has any.
func (f *function) resolve(r *kernel.Request, args []reflect.Value) (err error) {
	var refused *kernel.Error
	for _, p := range f.params {
		if refused != nil && p.kind == appObject {
			for _, in := range p.inputs {
				_, err := in.get(r, reflect.Value{})
				refused = joinRefusals(refused, asRefusal(err))
			}
			continue
		}
		args[p.index], err = p.get(r, args[p.index])
		if err == nil {
			continue
		}
		next := asRefusal(err)
		if next == nil || p.kind == appObject && p.inputs == nil {
			return err
		}
		refused = joinRefusals(refused, next)
	}
	if refused != nil {
		return refused
	}
	return nil
}

// asRefusal returns err if it lists the faults of an input, and else nil.
func asRefusal(err error) *kernel.Error {
	e, _ := err.(*kernel.Error) //nolint:errorlint // The binder returns it bare.
	if e == nil || e.Status != http.StatusUnprocessableEntity {
		return nil
	}
	return e
}

func joinRefusals(first, next *kernel.Error) *kernel.Error {
	if first == nil || next == nil {
		return cmp.Or(first, next)
	}
	known := faultsOf(first)
	others := slices.DeleteFunc(faultsOf(next), func(f kernel.Fault) bool { return slices.Contains(known, f) })
	return input.Refuse(next.Status, slices.Concat(known, others))
}

// faultsOf returns a copy of a refusal's faults. That of a Validate method counts as one.
func faultsOf(e *kernel.Error) []kernel.Fault {
	if e.Faults == nil {
		return []kernel.Fault{{In: "input", Detail: e.Detail}}
	}
	return slices.Clone(e.Faults)
}
