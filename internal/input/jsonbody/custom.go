package jsonbody

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/jsonx"
)

// This file hands values to code that the walker cannot watch: a type's UnmarshalJSON, or encoding/json.
// The budget and the tags required and readOnly must hold there too. So the walker first makes a dry run
// over the value, on the guess that the JSON is laid out like the Go type.

var timeType = reflect.TypeFor[time.Time]()

// DecodesItself reports whether t has a method that takes any JSON value, and not only a string as UnmarshalText does.
func DecodesItself(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) || jsonx.Streams(t)
}

// A span is the range of bytes of one member of an object, with the comma before it.
type span struct{ start, end int }

func (w *walker) noteReadOnly(start int) {
	if w.dryRun {
		w.readOnly = append(w.readOnly, span{start, w.pos})
	}
}

// inside returns the type whose layout the next value is likely to have, if it is meant for a t.
// For a wrapper such as sql.Null[T], that is T.
func (w *walker) inside(t *typeInfo) *typeInfo {
	inner := t.wrapped
	for depth := 0; inner != nil && depth < 4; depth++ { // a wrapper may hold another, or itself
		if inner.opens(w.peek()) || inner.kind == reflect.Interface {
			t = inner
			w.Spend(t.pointees)
		}
		inner = cmp.Or(inner.optional, inner.wrapped)
	}
	return t
}

// dryRunValue makes a dry run over the next value, and returns its JSON without the read-only members.
func (w *walker) dryRunValue(t *typeInfo) []byte {
	first := w.peek()
	if first != '{' && first != '[' {
		return w.skip()
	}
	from := w.pos
	w.dryRun, w.readOnly = true, nil
	w.content(reflect.Value{}, w.inside(t))
	w.dryRun = false
	if w.readOnly == nil {
		return w.data[from:w.pos:w.pos]
	}
	var out []byte
	for _, dropped := range append(w.readOnly, span{w.pos, w.pos}) {
		kept := w.data[from:dropped.start]
		if bytes.HasSuffix(out, []byte("{")) { // the object's first member was dropped, so this comma must go too
			kept = bytes.TrimLeft(kept, ", \t\r\n")
		}
		out = append(out, kept...)
		from = dropped.end
	}
	return out
}

// custom fills v, whose type has a method to decode itself.
func (w *walker) custom(v reflect.Value, t *typeInfo) {
	start := w.cursor
	raw := w.dryRunValue(t)
	if t.t == timeType && raw[0] != 'n' {
		w.time(v, raw)
		return
	}
	if raw[0] == '{' { // the method finds the defaults in place
		missing := w.missing
		w.complete(v, t, nil)
		w.missing = missing
	}
	if w.Done() {
		return
	}
	err := unmarshal(v, raw)
	if err != nil && !w.blameField(start, t, err) {
		w.Invalid(t.t, customDetail(t, raw, err))
	}
}

// unmarshal is json.Unmarshal. It calls the type's method directly, which spares each value a decoder.
func unmarshal(v reflect.Value, raw []byte) error {
	target := v.Addr().Interface()
	fromJSON, readsJSON := target.(json.Unmarshaler)
	fromText, readsText := target.(encoding.TextUnmarshaler)
	switch {
	case jsonx.Streams(v.Type()):
	case readsJSON:
		return fromJSON.UnmarshalJSON(raw)
	case readsText && raw[0] == '"':
		return fromText.UnmarshalText(unquote(raw))
	}
	return json.Unmarshal(raw, target)
}

const notValid = "is not valid: "

// customDetail words the error of a type's method for the client. One of encoding/json would name Go types.
func customDetail(t *typeInfo, raw []byte, err error) string {
	_, mismatch := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case !mismatch:
		return notValid + text.Cut(err.Error(), fault.MaxDetail)
	case raw[0] != '"' && !DecodesItself(t.t):
		return "must be a string"
	}
	return "holds a value of the wrong type or size"
}

// blameField looks for the field that made the method of a struct, a list or a map fail with err, as such a
// method mostly calls json.Unmarshal for its fields. It decodes the value at start again by itself,
// and reports whether it has found a fault that matches err.
func (w *walker) blameField(start cursor, t *typeInfo, err error) bool {
	again := walker{cursor: start, Report: w.Report, retrying: true}
	t = again.inside(t)
	if w.retrying || !t.opens(again.peek()) {
		return false
	}
	again.Faults = nil
	again.content(reflect.New(t.t).Elem(), t)
	w.Budget = again.Budget

	message, wrongField := err.Error(), ""
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		wrongField = strings.ToLower(mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:])
	}
	outer := w.Name()
	for _, f := range again.Faults {
		cause, fromMethod := strings.CutPrefix(f.Detail, notValid)
		steps := strings.FieldsFunc(strings.ToLower(strings.TrimPrefix(f.Name, outer)), func(r rune) bool { return r == '.' || r == '[' })
		if fromMethod && strings.Contains(message, cause) || slices.Contains(steps, wrongField) {
			f.Unread = outer
			w.Add(f)
			return true
		}
	}
	return false
}

// time takes the spellings that a query takes.
func (w *walker) time(v reflect.Value, raw []byte) {
	if w.layout == "" && v.Addr().Interface().(*time.Time).UnmarshalJSON(raw[:min(len(raw), fault.MaxDetail)]) == nil {
		return
	}
	spelt := ""
	if raw[0] == '"' {
		spelt = strings.TrimSpace(string(unquote(raw)))
	}
	if err := text.ParserWith(timeType, w.layout)(spelt, v); err != nil {
		w.Invalid(timeType, err.Error())
	}
}

// delegate has encoding/json fill dst, a member whose tag has an option such as "string". For that, dst
// becomes the only field of a struct of type m.holder, which has the same options.
func (w *walker) delegate(dst reflect.Value, m *member, key []byte) {
	t, holderKey := m.typeInfo, []byte(`"V"`)
	if m.isRest {
		holderKey, _ = json.Marshal(string(key))
		if m.kind == reflect.Map {
			t = m.elem
			w.Spend(3 * (budget.Header + t.size))
		}
	}
	raw := w.dryRunValue(t)
	inner := raw
	if m.quoted && raw[0] == '"' {
		inner = unquote(raw)
	}
	// A quoted integer, the common case, needs no holder.
	if !w.Spend(t.pointees) || w.Done() || len(inner) < len(raw) && !m.custom && !m.pointer && setInteger(dst, inner) {
		return
	}
	holder := reflect.New(m.holder)
	holder.Elem().Field(0).Set(dst)
	switch err := json.Unmarshal(fmt.Appendf(nil, "{%s:%s}", holderKey, raw), holder.Interface()); {
	case err == nil:
		dst.Set(holder.Elem().Field(0))
	case m.quoted && raw[0] != '"':
		w.Invalid(t.t, "must be written as a string")
	case m.quoted && json.Unmarshal(inner, reflect.New(t.t).Interface()) == nil:
		w.Invalid(t.t, "must hold the value alone, without spaces")
	case t.custom:
		w.Invalid(t.t, customDetail(t, raw, err))
	default:
		w.Invalid(t.t, expected(t.t, inner))
	}
}
