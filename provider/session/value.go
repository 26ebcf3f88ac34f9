package session

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// A value is stored as a tag, a colon and its text. The commonest types are spelled
// out, which is short and quick. The rest is left to gob, which knows types by name.

// maxDepth stops a cycle, on which gob would overflow the stack.
const maxDepth = 100

func registerCommonTypes() {
	for _, v := range []any{
		time.Time{}, time.Duration(0), []time.Time{}, []any{}, url.Values{}, map[string]any{}, map[string]string{},
		map[string]int{}, map[string]int64{}, map[string]float64{}, map[string]bool{}, map[string][]string{},
	} {
		func() {
			defer func() { _ = recover() }() // the program has registered it under a name of its own
			gob.Register(v)
		}()
	}
}

func encodeValue(v any) (string, error) {
	switch v := v.(type) {
	case string:
		if utf8.ValidString(v) {
			return "string:" + v, nil
		}
	case int:
		return "int:" + strconv.Itoa(v), nil
	case int64:
		return "int64:" + strconv.FormatInt(v, 10), nil
	case bool:
		return "bool:" + strconv.FormatBool(v), nil
	}
	original := reflect.ValueOf(v)
	if err := compare(original, original, "v", 0); err != nil {
		return "", err
	}
	var b bytes.Buffer
	enc := gob.NewEncoder(&b)
	if err := enc.Encode(&v); err != nil {
		return "", fmt.Errorf("%w; store plain data, and pass each of your own types to gob.Register at start-up", err)
	}
	if z := zonesOf(v); len(z) > 0 {
		if err := enc.Encode(map[string]string(z)); err != nil {
			return "", err
		}
	}
	text := "gob:" + base64.RawStdEncoding.EncodeToString(b.Bytes())
	back, err := decodeValue(text)
	if err != nil {
		return "", err
	}
	return text, compare(original, reflect.ValueOf(back), "v", 0)
}

func decodeValue(text string) (v any, err error) {
	switch tag, text, _ := strings.Cut(text, ":"); tag {
	case "string":
		v = text
	case "int":
		v, err = strconv.Atoi(text)
	case "int64":
		v, err = strconv.ParseInt(text, 10, 64)
	case "bool":
		v, err = strconv.ParseBool(text)
	case "gob":
		v, err = decodeGob(text)
	default:
		err = fmt.Errorf("the tag %.20q is unknown", tag)
	}
	if err != nil {
		return nil, err
	}
	return v, nil
}

func decodeGob(text string) (v any, err error) {
	dec := gob.NewDecoder(base64.NewDecoder(base64.RawStdEncoding, strings.NewReader(text)))
	if err := dec.Decode(&v); err != nil || v == nil {
		return nil, err
	}
	var z zones
	switch err := dec.Decode(&z); {
	case errors.Is(err, io.EOF):
		return v, nil
	case err != nil:
		return nil, err
	}
	return z.restore(v), nil
}

// sameValue reports whether two texts stand for one value. gob writes a map in any order.
func sameValue(a, b string) bool {
	if a == b || !strings.HasPrefix(a, "gob:") || !strings.HasPrefix(b, "gob:") {
		return a == b
	}
	x, errX := decodeValue(a)
	y, errY := decodeValue(b)
	return errX == nil && errY == nil && reflect.DeepEqual(x, y)
}

// compare finds what gob drops in silence: unexported fields, pointers to zero, and the
// difference between T and *T. An empty slice or map may come back as nil.
func compare(sent, back reflect.Value, path string, depth int) error {
	switch {
	case depth > maxDepth:
		return errors.New("it holds itself, or is nested more than 100 deep; store plain data")
	case !sent.IsValid():
		return nil
	case !back.IsValid():
		return fmt.Errorf("%s would come back as nil; store the value, not a pointer to it", path)
	case sent.Type() != back.Type():
		return fmt.Errorf("%s is a %s and would come back as a %s; store the type that gob.Register was given", path, sent.Type(), back.Type())
	}
	kind := sent.Kind()
	if kind == reflect.Pointer || kind == reflect.Interface {
		return compare(sent.Elem(), back.Elem(), path, depth+1)
	}
	if encodesItself(sent.Type()) {
		return nil
	}
	switch kind {
	case reflect.Struct:
		for i := range sent.NumField() {
			field := sent.Type().Field(i)
			if kind := field.Type.Kind(); !field.IsExported() || kind == reflect.Func || kind == reflect.Chan {
				if !sent.Field(i).IsZero() {
					return fmt.Errorf("%s.%s would be lost; keep the data in exported fields, or give %s the methods GobEncode and GobDecode", path, field.Name, sent.Type())
				}
			} else if err := compare(sent.Field(i), back.Field(i), path+"."+field.Name, depth+1); err != nil {
				return err
			}
		}
	case reflect.Slice, reflect.Array:
		if sent.Type().Elem().Kind() == reflect.Uint8 {
			return nil
		}
		for i := range min(sent.Len(), back.Len()) {
			if err := compare(sent.Index(i), back.Index(i), path+"["+strconv.Itoa(i)+"]", depth+1); err != nil {
				return err
			}
		}
	case reflect.Map:
		for key, v := range sent.Seq2() {
			other := back.MapIndex(key)
			if !other.IsValid() {
				return fmt.Errorf("a key of %s would come back as another; use strings or integers as keys", path)
			}
			if err := compare(v, other, path+"[...]", depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func encodesItself(t reflect.Type) bool {
	t = reflect.PointerTo(t)
	return t.Implements(reflect.TypeFor[gob.GobEncoder]()) || t.Implements(reflect.TypeFor[encoding.BinaryMarshaler]())
}
