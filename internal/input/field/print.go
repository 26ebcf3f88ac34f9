package field

import (
	"encoding"
	"reflect"
	"strings"
	"time"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// This file is the reverse of binding: it prints a value as an HTML input wants it, so that
// a form which is sent back unchanged gives the same value.

// Inner returns the value inside the wrappers of v. It is invalid if there is none.
func (m *Model) Inner(v reflect.Value) reflect.Value {
	for i := 0; i < m.wrappers && v.IsValid(); i++ {
		switch {
		case v.Kind() == reflect.Interface: // a part of an Any shares its model, but has no wrappers
		case v.Kind() == reflect.Pointer:
			v = v.Elem()
		case v.IsZero(): // Sent does not tell, as an Optional that was not sent may hold a default
			return reflect.Value{}
		default:
			v, _ = tags.OptionalFields(v)
		}
	}
	if v.Kind() == reflect.Interface {
		return v.Elem()
	}
	return v
}

// Print returns the text of v, or one for each of its items. A file and a value with named parts have none.
func (m *Model) Print(v reflect.Value) ([]string, error) {
	v = m.Inner(v)
	switch {
	case !v.IsValid():
		return nil, nil
	case m.Kind == Any && v.Kind() != reflect.Map:
		return text.Format(v.Interface())
	case m.parse != nil:
		return m.printOne(v)
	case !m.flat():
		return nil, nil
	}
	var texts []string
	for _, item := range v.Seq2() {
		one, err := m.Elem.Print(item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, strings.Join(one, "")) // a nil keeps its place
	}
	return texts, nil
}

func (m *Model) printOne(v reflect.Value) (texts []string, err error) {
	if m.nullable {
		v, err = stored(v)
		if err != nil || !v.IsValid() {
			return nil, err
		}
	}
	if v.Kind() == reflect.Slice && m.verbatim {
		return []string{string(v.Bytes())}, nil
	}
	switch pointer := pointerTo(v).(type) {
	case *time.Time:
		return printTime(*pointer, m.layout), nil
	case encoding.TextMarshaler:
		texts, err = text.Format(pointer)
	default:
		texts, err = text.Format(v.Interface())
	}
	if err != nil && v.IsZero() { // a type that cannot be printed still has an empty form
		return nil, nil
	}
	return texts, err
}

// pointerTo returns a pointer to a copy of v, which has all the methods of its type.
func pointerTo(v reflect.Value) any {
	pointer := reflect.New(v.Type())
	pointer.Elem().Set(v)
	return pointer.Interface()
}

// stored returns what a type with Scan holds. That is invalid for NULL.
func stored(v reflect.Value) (reflect.Value, error) {
	isStandard := v.Type().PkgPath() == "database/sql" && v.Kind() == reflect.Struct
	// This is driver.Valuer, without linking its package. The result may also be declared as any.
	switch method := reflect.ValueOf(pointerTo(v)).MethodByName("Value"); {
	case v.IsZero() || isStandard && !v.Field(1).Bool():
		return reflect.Value{}, nil
	case isStandard: // its Value method would turn a duration into a number
		return reflect.ValueOf(v.Field(0).Interface()), nil
	case method.IsValid() && method.Type().NumIn() == 0 && method.Type().NumOut() == 2:
		out := method.Call(nil)
		err, _ := out[1].Interface().(error)
		return reflect.ValueOf(out[0].Interface()), err
	}
	return v, nil
}

// printTime suits an input of type date if t is midnight, and else one of type datetime-local.
func printTime(t time.Time, layout string) []string {
	hour, minute, second := t.Clock()
	switch {
	case t.IsZero():
		return nil
	case layout != "":
		return []string{t.Format(layout)}
	case hour == 0 && minute == 0 && second == 0 && t.Nanosecond() == 0:
		return []string{t.Format(time.DateOnly)}
	}
	// A time without a zone is read as UTC. HTML takes no more than milliseconds.
	return []string{strings.TrimSuffix(t.UTC().Format("2006-01-02T15:04:05.999"), ":00")}
}

// Join returns the one text that stands for all of a value's.
func (m *Model) Join(texts []string) string {
	switch {
	case len(texts) == 0:
		return ""
	case m.comma:
		return strings.Join(texts, ",")
	case m.isBool(): // a checkbox may follow a hidden "off"
		return texts[len(texts)-1]
	}
	return texts[0]
}
