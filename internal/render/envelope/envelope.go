// Package envelope reads results that carry headers and a status beside their body.
//
// An envelope is a struct, or a pointer to one, with at least one response tag:
//
//	type Created struct {
//		Location string `header:"Location"`
//		Status   int    `response:"status"`
//		Pet      Pet    `response:"body"`
//	}
//
// [Of] analyses such a type once. [Type.Open] takes a value of it apart, so that the caller can
// render the body like any other result and then add the rest with [Contents.Apply].
package envelope

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Type says which fields of an envelope hold its parts.
type Type struct {
	Body    reflect.Type // nil if there is no body field, or if that holds an error
	Headers []Header
	Err     error // what is wrong with the declaration; such a Type cannot be opened

	body, status []int // the indexes of those fields, or nil
}

// A Header is a field with a header tag.
type Header struct {
	Name  string              // as the tag spells it
	Field reflect.StructField // its Index counts from the envelope
}

// types caches the result of Of. It maps a reflect.Type to a *Type, which may be nil.
var types sync.Map

// Of returns the analysis of t, or nil if t is nil or is no envelope.
func Of(t reflect.Type) *Type {
	t = structOf(t)
	if t == nil {
		return nil
	}
	known, ok := types.Load(t)
	if !ok {
		known, _ = types.LoadOrStore(t, analyse(t))
	}
	return known.(*Type)
}

// BodyOf returns the type that is rendered for a result of type t. That is t itself unless t
// is an envelope, and nil for an envelope without a body.
func BodyOf(t reflect.Type) reflect.Type {
	e := Of(t)
	if e == nil {
		return t
	}
	return e.Body
}

// Warning returns a message if a result of type t, which is no envelope, has a header tag that has no effect, and else "".
// The route's inputs are exempt, since a controller may well return its input.
func Warning(t reflect.Type, inputs []reflect.Type) string {
	var ofInputs []reflect.StructField
	for _, input := range inputs {
		ofInputs = append(ofInputs, fields(input)...)
	}
	for _, f := range fields(t) {
		same := func(other reflect.StructField) bool { return other.Name == f.Name && other.Tag == f.Tag }
		if headerName(f) != "" && !slices.ContainsFunc(ofInputs, same) {
			return fmt.Sprintf("the header tag on %s.%s sends no header, as the struct has no response tag; "+
				`put the body in a field with the tag response:"body", or add an int with the tag response:"status"`, structOf(t), f.Name)
		}
	}
	return ""
}

// structOf returns the struct type that t is or points to, or nil.
func structOf(t reflect.Type) reflect.Type {
	if t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == nil || t.Kind() != reflect.Struct {
		return nil
	}
	return t
}

// fields lists the fields of the struct that t is or points to, if any. An embedded struct that has tags inside,
// and none of its own, stands for its fields, so that envelopes can share headers. outer holds the structs that embed t.
func fields(t reflect.Type, outer ...reflect.Type) []reflect.StructField {
	t = structOf(t)
	if t == nil || slices.Contains(outer, t) {
		return nil
	}
	var all []reflect.StructField
	for f := range t.Fields() {
		var promoted []reflect.StructField
		if f.Anonymous && !isTagged(f) {
			promoted = fields(f.Type, append(slices.Clip(outer), t)...)
		}
		if !slices.ContainsFunc(promoted, isTagged) {
			all = append(all, f)
			continue
		}
		for _, inner := range promoted {
			inner.Index = slices.Concat(f.Index, inner.Index)
			all = append(all, inner)
		}
	}
	return all
}

func hasTag(f reflect.StructField, key string) bool {
	_, ok := f.Tag.Lookup(key)
	return ok
}

func isTagged(f reflect.StructField) bool { return hasTag(f, "header") || hasTag(f, "response") }

// marksEnvelope reports whether f has a response tag that is meant for Flint. It is another library's
// if it has a value that means nothing here, and the field is part of a JSON object.
func marksEnvelope(f reflect.StructField) bool {
	part := f.Tag.Get("response")
	return part == "body" || part == "status" || hasTag(f, "response") && !hasTag(f, "json")
}

func isEnvelope(t reflect.Type) bool { return slices.ContainsFunc(fields(t), marksEnvelope) }

// headerName returns the header that f stands for, or "". It reads the tag as that of an input is read.
func headerName(f reflect.StructField) string {
	tag, ok := f.Tag.Lookup("header")
	if !ok || tag == "-" {
		return ""
	}
	name, _, _ := strings.Cut(tag, ",")
	return cmp.Or(name, f.Name)
}

func analyse(t reflect.Type) *Type {
	if !isEnvelope(t) {
		return nil
	}
	e := &Type{}
	for _, f := range fields(t) {
		err := e.add(f)
		if err != nil {
			e.Err = errors.Join(e.Err, fmt.Errorf("the field %s of the result %s %w", f.Name, t, err))
		}
	}
	return e
}

// add notes the part that f holds. Its error continues a sentence about the field.
func (e *Type) add(f reflect.StructField) error {
	part := f.Tag.Get("response")
	switch {
	case !isTagged(f) && (f.IsExported() || f.Anonymous):
		return errors.New(`would never be sent; tag it header:"Name", or move it into the field with the tag response:"body"`)
	case !hasTag(f, "response") && headerName(f) == "":
		return nil
	case !f.IsExported():
		return errors.New("is not exported; give it a name that begins with a capital")
	case !hasTag(f, "response"):
		return e.addHeader(f)
	case hasTag(f, "header"):
		return errors.New("has both a header tag and a response tag; keep one")
	case part == "body" && e.body != nil, part == "status" && e.status != nil:
		return fmt.Errorf("is the second with the tag response:%q; keep one", part)
	case part == "body" && isEnvelope(f.Type):
		return errors.New("is the body, but has response tags of its own; embed it without a tag")
	case part == "body" && f.Anonymous && (f.Type.Implements(reflect.TypeFor[http.Handler]()) || f.Type.Implements(reflect.TypeFor[error]())):
		return errors.New("is embedded, so the whole result would pass for a handler or an error; give the field a name")
	case part == "body" && isError(f.Type):
		e.body = f.Index
	case part == "body":
		e.Body, e.body = f.Type, f.Index
	case part != "status":
		return fmt.Errorf(`has the tag response:%q; write response:"body" or response:"status"`, part)
	case !reflect.Zero(f.Type).CanInt() && !reflect.Zero(f.Type).CanUint():
		return fmt.Errorf("is the status, but has the type %s; make it an int", f.Type)
	default:
		e.status = f.Index
	}
	return nil
}

// isError reports whether a controller that returns a t has no result, and fails unless that is nil.
func isError(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[error]()) && (t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer || t.Kind() == reflect.Func)
}

func (e *Type) addHeader(f reflect.StructField) error {
	name := headerName(f)
	if strings.ContainsFunc(name, notInToken) {
		return fmt.Errorf("names the header %q; use letters, digits and dashes", name)
	}
	if !canFormat(f.Type) {
		return fmt.Errorf("has the type %s, which no header can hold; use a string, a number, a bool, a time.Time, "+
			"an *http.Cookie, a type with MarshalText, or a pointer to or a slice of one of these", f.Type)
	}
	e.Headers = append(e.Headers, Header{Name: name, Field: f})
	return nil
}

// notInToken reports whether RFC 9110 forbids r in the name of a header.
func notInToken(r rune) bool {
	return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
}

// Contents are the parts of one envelope.
type Contents struct {
	Body    any
	HasBody bool // false if the answer is that of a controller without a result
	Status  int  // 0 if the envelope leaves the status alone
	Header  http.Header
}

// Open takes result apart. It must be a value of the envelope's type, or a pointer to one that is not nil.
// With an error, the Contents still have the body, so that the caller can close it.
func (e *Type) Open(result any) (Contents, error) {
	if e.Err != nil {
		return Contents{}, e.Err
	}
	v := reflect.Indirect(reflect.ValueOf(result))
	var c Contents
	if e.status != nil {
		c.Status = int(fieldAt(v, e.status).Convert(reflect.TypeFor[int]()).Int())
	}
	if e.body != nil {
		body := fieldAt(v, e.body)
		c.Body = body.Interface()
		// A nil error is no result. And a controller that answers 304 has no body to return, so nil is no mistake there.
		noError := e.Body == nil && body.IsNil()
		noneNeeded := c.Status != 0 && !httpx.BodyAllowed(c.Status) && wiring.IsNil(c.Body)
		c.HasBody = !noError && !noneNeeded
	}
	if c.Status != 0 && (c.Status < 200 || c.Status > 599) {
		return c, fmt.Errorf("the result %s has the status %d; use one from 200 to 599, or 0 for the route's", v.Type(), c.Status)
	}
	c.Header = make(http.Header, len(e.Headers))
	for _, h := range e.Headers {
		err := addLines(c.Header, h.Name, fieldAt(v, h.Field.Index))
		if err != nil {
			return c, fmt.Errorf("the field %s of the result %s cannot be sent as the header %s: %w", h.Field.Name, v.Type(), h.Name, err)
		}
	}
	return c, nil
}

// Apply gives res the status and the headers. A header replaces one of the same name, except that
// cookies and the names in Vary add up. A status of success does not replace that of a body which has failed.
func (c Contents) Apply(res *kernel.Response) {
	hidesFailure := c.Status < http.StatusBadRequest && res.Status() >= http.StatusBadRequest
	if c.Status != 0 && !hidesFailure {
		res.SetStatus(c.Status)
	}
	for name, lines := range c.Header {
		switch h := res.Header(); name {
		case "Set-Cookie":
			h[name] = slices.Concat(h[name], lines)
		case "Vary":
			httpx.Vary(h, httpx.Members(lines)...)
		default:
			h[name] = lines
		}
	}
}

// fieldAt returns a field of v. Behind an embedded pointer that is nil, it is the zero value.
func fieldAt(v reflect.Value, index []int) reflect.Value {
	field, err := v.FieldByIndexErr(index)
	if err != nil {
		return reflect.Zero(v.Type().FieldByIndex(index).Type)
	}
	return field
}
