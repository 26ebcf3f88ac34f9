// Package jsonbody decodes the JSON of a request into an input, and explains what is wrong with it.
//
// There are two decoders. The fast one, from package jsonx, fills a plain struct from a correct body,
// but it stops at the first mistake and knows nothing of Flint's tags. The walker does everything else.
// It applies the tags default, required, readOnly and layout, keeps to the memory budget, and goes on
// after a mistake. So {"items":[{"qty":"x"},{"qty":300}]} gives two faults, items[0].qty and items[1].qty.
// For a body that both take, both give what encoding/json gives.
package jsonbody

import (
	"bytes"
	"reflect"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/jsonx"
)

// A Default is the value of a field's default tag.
type Default struct {
	Set  func(dst reflect.Value) error
	Cost int64 // the bytes that each call of Set allocates
}

// A Config says where the JSON for a Decoder comes from.
type Config struct {
	// Source is "query" or "form" for JSON that is sent as the value of one key there, and "" for the body.
	// That source's tags then name the fields that have no json tag.
	Source string
	// Layout is the layout tag of the field that takes such a value.
	Layout string
	// ParseDefault returns the default of a field, or nil if it has none.
	ParseDefault func(reflect.StructField) (*Default, error)
}

// A Decoder decodes JSON into values of one type.
type Decoder struct {
	// HasDefaults says that some field, however deep, has a default.
	HasDefaults bool

	root      *typeInfo
	layout    string
	fast      jsonx.Decoder
	tryFast   bool
	valueCost int64 // the most memory that one JSON value can take anywhere in the type, apart from its text
}

// NewDecoder returns the decoder for values of type t.
func NewDecoder(t reflect.Type, c Config) *Decoder {
	b := builder{Config: c, known: map[reflect.Type]*typeInfo{}}
	d := &Decoder{root: b.info(t), layout: c.Layout, fast: jsonx.NewDecoder(t)}
	d.tryFast = d.fast.Fast() && c.Source == "" && !b.needsWalker
	d.HasDefaults = b.hasDefaults
	var slot, content int64
	for _, info := range b.known {
		info.findUnsent()
		slot = max(slot, info.itemCost())
		content = max(content, info.pointees+info.embedded)
	}
	d.valueCost = slot + content + budget.Header
	return d
}

// Decode fills dst, which is zero, from data. Wrong values go to the report. Required fields that
// data lacks are returned instead, as another source may still fill them. An error is that of [Check].
// If strict is set, a key that no field has is a fault.
func (d *Decoder) Decode(data []byte, dst reflect.Value, strict bool, report *fault.Report) (missing []fault.Fault, err error) {
	if d.tryFast && !strict && d.decodeFast(data, dst, report) {
		return nil, nil
	}
	start, err := newCursor(data)
	if err != nil {
		return nil, err
	}
	w := walker{cursor: start, Report: *report, strict: strict, layout: d.layout}
	w.Spend(int64(len(data))) // for all of its strings
	w.item(dst, d.root)
	*report = w.Report
	return w.missing, nil
}

// decodeFast reports whether the fast decoder has filled dst. If not, dst is still zero.
func (d *Decoder) decodeFast(data []byte, dst reflect.Value, report *fault.Report) bool {
	// The fast decoder cannot be stopped halfway, and as it grows its slices step by step, it
	// allocates several times what it leaves. So it gets only a body that surely fits a part of the budget.
	const share = 6
	size, opened := int64(len(data)), brackets(data)
	values := int64(1 + opened + bytes.Count(data, []byte(","))) // each but the outermost follows a bracket or a comma
	cost := values*d.valueCost + size
	if cost > report.Budget.Left()/share {
		return false
	}
	// It would take deep nesting and half a surrogate pair. Most bodies plainly have neither.
	mayHaveSurrogate := bytes.IndexByte(data, '\\') >= 0 && (bytes.Contains(data, []byte(`\ud`)) || bytes.Contains(data, []byte(`\uD`)))
	if opened > fault.MaxDepth && tooDeep(data) {
		return false
	}
	if d.fast.Try(data, dst.Addr().Interface()) != nil || mayHaveSurrogate && !isValid(data) {
		dst.SetZero()
		return false
	}
	return report.Spend(cost)
}

// tooDeep reports whether data nests more deeply than is allowed. Unlike countCommas, it allocates nothing.
func tooDeep(data []byte) bool {
	depth := 0
	for i := 0; i < len(data) && depth <= fault.MaxDepth; i++ {
		switch data[i] {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '"':
			i = closingQuote(data, i)
		}
	}
	return depth > fault.MaxDepth
}

// HasKey reports whether data, which has been decoded, is an object with the key name.
func HasKey(data []byte, name string) bool {
	c := cursor{data: data}
	if c.peek() != '{' {
		return false
	}
	for c.open(); c.peek() != '}'; c.skip() {
		if bytes.EqualFold(c.key(), []byte(name)) {
			return true
		}
	}
	return false
}
