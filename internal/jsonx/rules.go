package jsonx

import (
	"reflect"
	"slices"
)

// This file decides on which types goccy agrees with encoding/json.

// A typeCheck is one walk through a type and all that it holds.
type typeCheck struct {
	decoding       bool // it asks about decoding into a zero value, and not about encoding
	holdsInterface bool // it has met an interface, which is only as safe to encode as the value in it
	seen           []visit
}

type visit struct {
	t           reflect.Type
	addressable bool
}

// agrees reports whether both libraries give the same results and failures for t. As in package reflect,
// a value is addressable if it lies behind a pointer or in a slice.
func (c *typeCheck) agrees(t reflect.Type, addressable bool) bool {
	if slices.Contains(c.seen, visit{t, addressable}) {
		return true
	}
	c.seen = append(c.seen, visit{t, addressable})

	switch p := reflect.PointerTo(t); {
	case p.Implements(contextMarshalerType) || p.Implements(contextUnmarshalerType):
		return false
	case c.decoding && HasUnmarshaler(t):
		return sameUnmarshaler(t)
	case !c.decoding && HasMarshaler(t):
		return sameMarshaler(t, addressable)
	}
	switch t.Kind() {
	case reflect.Interface:
		c.holdsInterface = true
		return t.NumMethod() == 0
	case reflect.Pointer:
		// On a **T whose *T has a marshaler, goccy writes process memory to the output, or crashes.
		simple := t.Name() == "" && t.Elem().Kind() != reflect.Pointer && t.Elem().Kind() != reflect.Interface
		return simple && c.agrees(t.Elem(), true)
	case reflect.Slice, reflect.Array:
		if c.decoding && t.Elem().Kind() == reflect.Uint8 { // on null, goccy does not clear a []byte
			return false
		}
		return c.agrees(t.Elem(), addressable || t.Kind() == reflect.Slice)
	case reflect.Map:
		return c.agreesOnKey(t.Key()) && c.agrees(t.Elem(), false)
	case reflect.Struct:
		fields, simple := candidates(t)
		return simple && !slices.ContainsFunc(fields, func(f Field) bool {
			// With the option ",string", goccy accepts numbers such as "+1".
			return c.decoding && f.Has("string") || !c.agrees(f.Type, addressable)
		})
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return false
	default:
		return true
	}
}

// agreesOnKey is agrees for the keys of a map.
func (c *typeCheck) agreesOnKey(t reflect.Type) bool {
	switch {
	case c.decoding && HasUnmarshaler(t):
		// For a key that has both methods, encoding/json calls UnmarshalJSON and goccy UnmarshalText.
		return !reflect.PointerTo(t).Implements(unmarshalerType) && c.agrees(t, false)
	case !c.decoding && HasMarshaler(t):
		// goccy sorts the keys that MarshalText returns differently, if one is not valid UTF-8.
		return false
	}
	zero := reflect.Zero(t)
	return t.Kind() == reflect.String || zero.CanInt() || zero.CanUint()
}

// sameMarshaler reports whether both libraries call the same method to encode a t.
func sameMarshaler(t reflect.Type, addressable bool) bool {
	p := reflect.PointerTo(t)
	// If a value consists of one pointer, as a map does, goccy in some places follows it once too
	// often before it calls the marshaler, and crashes.
	if marshalsTo(p) || t.Size() == p.Size() && holds(t, isPointer, map[reflect.Type]bool{}) {
		return false
	}
	// encoding/json calls a method with a pointer receiver only on an addressable value. goccy
	// also calls it in an array that is not, and misses it in some recursive types.
	if p.Implements(marshalerType) {
		return addressable || t.Implements(marshalerType)
	}
	if appendsText(p) && !slices.Contains(textPackages, t.PkgPath()) {
		return false
	}
	return addressable || t.Implements(textMarshalerType)
}

// textPackages are the packages of the standard library whose types give the same text by
// AppendText and by MarshalText. Another type may inherit the one and override the other.
var textPackages = []string{"log/slog", "math/big", "net", "net/netip", "regexp", "uuid"}

// sameUnmarshaler reports whether both libraries call the same method to decode a t, with the same effect.
func sameUnmarshaler(t reflect.Type) bool {
	switch {
	case Streams(t) || t.Name() == "": // encoding/json ignores the methods that an unnamed struct inherits
		return false
	case reflect.PointerTo(t).Implements(unmarshalerType):
		return true
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Map:
		// On null, encoding/json clears these instead of calling UnmarshalText, and goccy does nothing.
		return false
	}
	// goccy hands UnmarshalText a part of a pooled buffer. A method that forgets to copy it
	// works with encoding/json, but would then hold the body of a later request.
	return !holds(t, canKeepBytes, map[reflect.Type]bool{})
}

func isPointer(t reflect.Type) bool {
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Map, reflect.Chan, reflect.Func, reflect.UnsafePointer}, t.Kind())
}

func canKeepBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 ||
		t.Kind() == reflect.Interface || t.Kind() == reflect.Func || t.Kind() == reflect.UnsafePointer
}

// holds reports whether t or any part of it, exported or not, matches.
func holds(t reflect.Type, matches func(reflect.Type) bool, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map, reflect.Chan:
		return matches(t) || holds(t.Elem(), matches, seen)
	case reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return holds(f.Type, matches, seen) })
	default:
		return matches(t)
	}
}
