// Package jsonx encodes and decodes JSON with the results of encoding/json, and
// with the speed of goccy/go-json where that is known to agree.
//
// The choice is made once for each type. goccy gets plain data. A type with a
// custom marshaler (time.Time aside), a **T or an unusual map key goes to
// encoding/json: on some of those goccy writes process memory to the output. An
// interface is as safe as what it holds, so its value is looked at each time.
// Whatever goccy refuses is tried again with encoding/json, so errors are
// always the standard ones.
package jsonx

import (
	"encoding/json"
	"reflect"

	goccy "github.com/goccy/go-json"
)

// Marshal returns what json.Marshal returns.
func Marshal(v any) ([]byte, error) {
	if plainValue(v, 0) {
		if data, err := goccy.Marshal(v); err == nil {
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

// Unmarshal does what json.Unmarshal does. target points to a zero value of the
// decoder's type.
func (d Decoder) Unmarshal(data []byte, target any) error {
	if d.plain {
		if goccy.Unmarshal(data, target) == nil {
			return nil
		}
		reflect.ValueOf(target).Elem().SetZero()
	}
	return json.Unmarshal(data, target)
}
