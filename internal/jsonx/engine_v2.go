//go:build goexperiment.jsonv2

package jsonx

import (
	"bytes"
	"encoding"
	"encoding/json/v2"
	"reflect"
	"strings"
)

// Streams reports whether t decodes itself from a jsontext.Decoder, which only the v2
// engine of encoding/json asks of a type.
func Streams(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[json.UnmarshalerFrom]())
}

// engineMarshals reports whether t has a method for encoding that only this engine calls.
func engineMarshals(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.MarshalerTo]()) || t.Implements(reflect.TypeFor[encoding.TextAppender]())
}

// engineOption reports whether an option of a json tag means something to this engine alone.
func engineOption(option string) bool {
	name, _, _ := strings.Cut(option, ":")
	return name == "inline" || name == "embed" || name == "unknown" || name == "format" || name == "case"
}

// engineAgrees reports whether this engine would write what goccy wrote. In the place of
// invalid UTF-8, goccy escapes U+FFFD and this engine does not.
func engineAgrees(data []byte) bool { return !bytes.Contains(data, []byte(`\ufffd`)) }
