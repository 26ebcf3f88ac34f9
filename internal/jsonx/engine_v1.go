//go:build !goexperiment.jsonv2

package jsonx

import "reflect"

// The original engine of encoding/json knows none of what engine_v2.go looks for.

// Streams reports whether t decodes itself from a jsontext.Decoder, which only the v2
// engine of encoding/json asks of a type.
func Streams(reflect.Type) bool { return false }

func marshalsTo(reflect.Type) bool { return false }

func appendsText(reflect.Type) bool { return false }

// IsV2Option reports whether an option of a json tag means something to the v2 engine alone.
func IsV2Option(string) bool { return false }
