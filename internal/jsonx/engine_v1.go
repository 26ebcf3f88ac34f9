//go:build !goexperiment.jsonv2

package jsonx

import "reflect"

// Streams reports whether t decodes itself from a jsontext.Decoder, which only the v2
// engine of encoding/json asks of a type.
func Streams(reflect.Type) bool { return false }

func engineMarshals(reflect.Type) bool { return false }

func engineOption(string) bool { return false }

func engineAgrees([]byte) bool { return true }
