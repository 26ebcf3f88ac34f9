// Package jsonx encodes and decodes JSON with the results of encoding/json, and
// with the speed of goccy/go-json where that is known to agree.
//
// The choice is made once for each type. goccy gets plain data. A type with a
// custom marshaler (time.Time aside), a **T or an unusual map key goes to
// encoding/json: on some of those goccy writes process memory to the output. An
// interface is as safe as what it holds, so its value is looked at each time.
// Whatever goccy refuses to encode is tried again with encoding/json, so errors
// are always the standard ones.
package jsonx

import (
	"encoding/json"
	"reflect"

	goccy "github.com/goccy/go-json"
)

// Marshal returns what json.Marshal returns.
func Marshal(v any) ([]byte, error) {
	if plainValue(v, 0) {
		if data, err := goccy.Marshal(v); err == nil && engineAgrees(data) {
			return data, nil
		}
	}
	return json.Marshal(v)
}

// MarshalResult is Marshal for a whole answer, where a nil slice is [] and a nil
// map {}.
func MarshalResult(v any) ([]byte, error) {
	data, err := Marshal(v)
	if string(data) != "null" {
		return data, err
	}
	switch t := reflect.TypeOf(v); {
	case t == nil || t.Implements(marshalerType):
	case t.Kind() == reflect.Slice:
		return []byte("[]"), nil
	case t.Kind() == reflect.Map:
		return []byte("{}"), nil
	}
	return data, nil
}

// A Decoder decodes into values of one type.
type Decoder struct{ plain bool }

// NewDecoder returns the decoder for values of type t.
func NewDecoder(t reflect.Type) Decoder { return Decoder{plain: plainToDecode(t)} }

// Fast reports whether the decoder is faster than encoding/json.
func (d Decoder) Fast() bool { return d.plain }

// Try does what json.Unmarshal does, if it returns nil. An error only says that the
// caller must find the fault by other means. target points to a zero value of the
// decoder's type.
func (d Decoder) Try(data []byte, target any) error {
	if d.plain {
		return goccy.Unmarshal(data, target)
	}
	return json.Unmarshal(data, target)
}
