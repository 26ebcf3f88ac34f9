// Package jsonx encodes and decodes JSON. Its results are those of encoding/json, but it lets
// the faster goccy/go-json do the work for every type on which the two are known to agree.
//
// For example, goccy encodes a []Order whose fields are strings, times, a uuid.UUID and an enum
// with MarshalText. If Order gains a field of type **big.Int, encoding/json encodes the whole
// list, because goccy would write process memory to the output.
//
// rules.go has the rules, each with its reason. They are applied once for each type, except that
// the values in interfaces are checked each time (encodable.go). The tests compare both
// libraries on random types, so change a rule only together with them.
package jsonx

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"sync"

	goccy "github.com/goccy/go-json"
)

// Marshal returns what json.Marshal returns.
//
// A value that goccy fails on is encoded a second time, to get the standard error. So do not
// call Marshal from a MarshalJSON method: the work would double with each level of nesting.
func Marshal(v any) ([]byte, error) { return keep(encode(v)) }

// MarshalResult is Marshal for a whole response body, where a nil slice is [] and a nil map {}.
func MarshalResult(v any) ([]byte, error) { return keep(Borrow(v)) }

// keep releases the Scratch that holds data, if there is one, and returns data for the caller to keep.
func keep(data []byte, scratch *Scratch, err error) ([]byte, error) {
	if scratch != nil && cap(data) <= maxScratch { // a larger buffer does not go back to the pool
		data = bytes.Clone(data)
		scratch.Release()
	}
	return data, err
}

// Borrow is MarshalResult into a pooled buffer. If the Scratch is not nil, the data is
// valid until its Release, which may be left out.
func Borrow(v any) ([]byte, *Scratch, error) {
	data, scratch, err := encode(v)
	if string(data) != "null" {
		return data, scratch, err
	}
	if scratch != nil {
		scratch.Release()
	}
	switch t := reflect.TypeOf(v); {
	case t == nil || Encodes(t):
	case t.Kind() == reflect.Slice:
		return []byte("[]"), nil, nil
	case t.Kind() == reflect.Map:
		return []byte("{}"), nil, nil
	}
	return []byte("null"), nil, nil
}

// encode returns a Scratch that holds the data if goccy has encoded v.
func encode(v any) ([]byte, *Scratch, error) {
	if !encodable(v, 0) {
		data, err := json.Marshal(v)
		return data, nil, err
	}
	scratch := scratches.Get().(*Scratch)
	fastErr := scratch.encode(v)
	if fastErr == nil && !wronglyEscaped(scratch.data) {
		return scratch.data, scratch, nil
	}
	scratch.Release()

	data, err := json.Marshal(v)
	// A marshaler that drains a reader can fail once and then succeed, with data missing.
	if failed, ok := errors.AsType[*goccy.MarshalerError](fastErr); ok && err == nil {
		return nil, nil, &json.MarshalerError{Type: failed.Type, Err: failed.Err}
	}
	return data, nil, err
}

// wronglyEscaped reports whether goccy may have written invalid UTF-8 otherwise than encoding/json
// would. Both replace it with U+FFFD. In Go 1.26 with GOEXPERIMENT=jsonv2, only goccy escapes that.
func wronglyEscaped(data []byte) bool {
	return !sameReplacement() && bytes.Contains(data, []byte(`\ufffd`))
}

var sameReplacement = sync.OnceValue(func() bool {
	fast, _ := goccy.Marshal("\xff") // a string cannot fail
	standard, _ := json.Marshal("\xff")
	return bytes.Equal(fast, standard)
})

// A Decoder decodes into values of one type with goccy, where that is safe. Its caller needs a
// second decoder for all other cases, and to explain what is wrong with a body.
type Decoder struct{ fast bool }

// NewDecoder returns the decoder for values of type t.
func NewDecoder(t reflect.Type) Decoder {
	check := typeCheck{decoding: true}
	return Decoder{fast: check.agrees(t, true)}
}

// Fast reports whether goccy may decode the type. If not, Try always fails.
func (d Decoder) Fast() bool { return d.fast }

var errDeclined = errors.New("jsonx: this type or size needs another decoder")

// Try decodes data into target, which points to a zero value of the decoder's type. If it returns
// nil, it has done what json.Unmarshal does. Otherwise target may be half filled.
//
// Try declines a body of many megabytes, because goccy would keep a copy of it in a pool.
func (d Decoder) Try(data []byte, target any) error {
	if !d.fast || len(data) > maxGoccyBuffer {
		return errDeclined
	}
	return goccy.Unmarshal(data, target)
}
