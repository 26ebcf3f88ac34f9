// Package fault collects the wrong fields of an input, and turns them into one answer.
//
// Code that fills a value tells a [Report] where it is, so that a fault gets the client's name
// for the field. This gives the fault "items[1].qty must be a whole number":
//
//	report.In, report.Field = "form", "items"
//	report.EnterIndex(1)
//	report.Enter("qty")
//	report.Invalid(intType, "must be a whole number")
package fault

import (
	"fmt"
	"net/http"
	"reflect"
	"strings"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/kernel"
)

const (
	// Max is the number of faults that one answer lists. Checking stops there.
	Max = 100
	// MaxDepth limits the nesting of JSON, and the segments of a key such as a[b][c].
	MaxDepth = 100
)

// The values of kernel.Fault.In that are not the name of a tag.
const (
	InBody  = "body"  // the JSON body
	InInput = "input" // the input as a whole
)

// The rules that the binder checks by itself, as flint.FaultText names them.
const (
	RuleRequired = "required"
	RuleType     = "type"
)

// A Fault is a wrong field, with what a listener needs to translate its message.
type Fault struct {
	kernel.Fault
	Rule string
	Type reflect.Type // of the field; nil for a key that no field has
	// Unread names the value that could not be filled, whose validate rules are then not reported.
	// That is Name, or a struct around it whose UnmarshalJSON gave up.
	Unread string
}

// A Report is the state of filling one input: the current place, the faults and the memory used.
type Report struct {
	In, Field string // the source and the top-level field that are being read
	Faults    []Fault
	Budget    budget.Budget
	Err       error // set if the input cannot be filled at all, as when the budget is used up

	path []step // from Field to the current value
}

// A step leads to a struct's field, a map's value or a list's item.
type step struct {
	name  string
	key   []byte // in the place of name, so that a JSON key need not be copied
	index int    // -1 unless it leads to an item
}

// Enter moves to the named part of the current value.
func (r *Report) Enter(name string) { r.path = append(r.path, step{name: name, index: -1}) }

// EnterKey is Enter for the key of a JSON object.
func (r *Report) EnterKey(key []byte) { r.path = append(r.path, step{key: key, index: -1}) }

// EnterIndex moves to an item of the current value.
func (r *Report) EnterIndex(i int) { r.path = append(r.path, step{index: i}) }

// Leave undoes the last Enter, EnterKey or EnterIndex.
func (r *Report) Leave() { r.path = r.path[:len(r.path)-1] }

// Depth returns how far the current value lies below Field.
func (r *Report) Depth() int { return len(r.path) }

// Name returns the name of the current value, such as items[1].qty.
func (r *Report) Name() string {
	if len(r.path) == 0 {
		return r.Field
	}
	var name strings.Builder
	name.WriteString(strings.TrimSuffix(r.Field, "[]"))
	for _, s := range r.path {
		if s.index >= 0 {
			fmt.Fprintf(&name, "[%d]", s.index)
		} else {
			name.WriteString("." + text.CutKey(s.name) + text.CutKey(s.key))
		}
	}
	return strings.TrimPrefix(name.String(), ".")
}

// Done reports whether reading any further is in vain.
func (r *Report) Done() bool { return r.Err != nil || len(r.Faults) >= Max }

// New returns a fault of the current value, whose type is t.
func (r *Report) New(rule string, t reflect.Type, detail string) Fault {
	name := r.Name()
	return Fault{kernel.Fault{In: r.In, Name: name, Detail: detail}, rule, t, name}
}

// Add adds faults, as far as there is room for them.
func (r *Report) Add(faults ...Fault) {
	r.Faults = append(r.Faults, faults[:min(len(faults), Max-len(r.Faults))]...)
}

// Invalid notes that what was sent for the current value does not fit its type t.
func (r *Report) Invalid(t reflect.Type, detail string) {
	if !r.Done() {
		r.Add(r.New(RuleType, t, detail))
	}
}

// Spend takes n bytes from the budget. If it reports false, Err is set and the caller must not allocate them.
func (r *Report) Spend(n int64) bool {
	if r.Err == nil && !r.Budget.Spend(n) {
		r.Err = Unreadable(http.StatusRequestEntityTooLarge, r.In,
			"the %s would take more than %d MiB of memory once decoded; send fewer items at a time", r.In, r.Budget.Total()>>20)
	}
	return r.Err == nil
}

// Within reports whether name is outer, or names a part of it: items[1].qty lies within items.
// Every name lies within "".
func Within(name, outer string) bool {
	rest, ok := strings.CutPrefix(name, strings.TrimSuffix(outer, "[]"))
	return ok && (outer == "" || rest == "" || rest[0] == '.' || rest[0] == '[')
}
