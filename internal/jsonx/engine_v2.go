//go:build goexperiment.jsonv2

package jsonx

import (
	"encoding"
	"encoding/json/v2"
	"reflect"
	"strings"
)

// From Go 1.27 on, encoding/json runs on the engine of encoding/json/v2, which knows more
// methods and tag options. Go 1.26 has it behind GOEXPERIMENT=jsonv2.

// Streams reports whether t decodes itself from a jsontext.Decoder, which only the v2
// engine of encoding/json asks of a type.
func Streams(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[json.UnmarshalerFrom]())
}

// marshalsTo reports whether t has MarshalJSONTo, which this engine prefers to MarshalJSON.
func marshalsTo(t reflect.Type) bool { return t.Implements(reflect.TypeFor[json.MarshalerTo]()) }

// appendsText reports whether t has AppendText, which this engine prefers to MarshalText.
func appendsText(t reflect.Type) bool { return t.Implements(reflect.TypeFor[encoding.TextAppender]()) }

// IsV2Option reports whether an option of a json tag means something to the v2 engine alone.
func IsV2Option(option string) bool {
	name, _, _ := strings.Cut(option, ":")
	return name == "inline" || name == "embed" || name == "unknown" || name == "format" || name == "case"
}
