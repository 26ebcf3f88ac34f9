package text

import (
	"encoding"
	"fmt"
	"reflect"
	"strconv"
	"time"
)

// Format is the reverse of a Parser. It gives one text for a value, one for each
// item of a slice, and nil for nil.
func Format(v any) ([]string, error) {
	rv := reflect.ValueOf(v)
	if v == nil || rv.Kind() == reflect.Pointer && rv.IsNil() {
		return nil, nil
	}
	switch v := v.(type) {
	case time.Duration:
		return []string{v.String()}, nil
	case encoding.TextMarshaler:
		b, err := v.MarshalText()
		return []string{string(b)}, err
	case []byte:
		return []string{string(v)}, nil
	}
	// A number with a String method stays a number, as that is what a Parser reads.
	switch {
	case rv.Kind() == reflect.String:
		return []string{rv.String()}, nil
	case rv.Kind() == reflect.Bool:
		return []string{strconv.FormatBool(rv.Bool())}, nil
	case rv.CanInt():
		return []string{strconv.FormatInt(rv.Int(), 10)}, nil
	case rv.CanUint():
		return []string{strconv.FormatUint(rv.Uint(), 10)}, nil
	case rv.CanFloat():
		return []string{strconv.FormatFloat(rv.Float(), 'f', -1, rv.Type().Bits())}, nil
	}
	if s, ok := v.(fmt.Stringer); ok {
		return []string{s.String()}, nil
	}
	switch rv.Kind() {
	case reflect.Pointer:
		return Format(rv.Elem().Interface())
	case reflect.Slice, reflect.Array:
		texts := []string{}
		for _, item := range rv.Seq2() {
			more, err := Format(item.Interface())
			if err != nil {
				return nil, err
			}
			texts = append(texts, more...)
		}
		return texts, nil
	default:
		return nil, fmt.Errorf("a %T has no form as text; pass a string, a number or an encoding.TextMarshaler", v)
	}
}

// maxKey is how many characters of a client's key a fault repeats.
const maxKey = 100

// Cut returns the first n characters of s, and "…" if there were more.
func Cut(s string, n int) string {
	for i := range s {
		if n == 0 {
			return s[:i] + "…"
		}
		n--
	}
	return s
}

// CutKey shortens a key for the name of a fault. It copies no more than it keeps.
func CutKey[T string | []byte](key T) string {
	return Cut(string(key[:min(len(key), 4*maxKey+1)]), maxKey)
}
