package jsonx

import (
	"encoding"
	"encoding/json"
	"reflect"
	"strings"
	"sync"
	"time"
)

var (
	marshalerType       = reflect.TypeFor[json.Marshaler]()
	unmarshalerType     = reflect.TypeFor[json.Unmarshaler]()
	textMarshalerType   = reflect.TypeFor[encoding.TextMarshaler]()
	textUnmarshalerType = reflect.TypeFor[encoding.TextUnmarshaler]()
	timeType            = reflect.TypeFor[time.Time]()
	numberType          = reflect.TypeFor[json.Number]()
)

// A verdict says whether goccy may take a type. A larger one is worse.
type verdict int

const (
	plain   verdict = iota
	depends         // on the values in its interfaces
	special
)

// verdicts remembers facts about types, which are the same for every App.
var verdicts sync.Map // reflect.Type to verdict

func encodeVerdict(t reflect.Type) verdict {
	if v, ok := verdicts.Load(t); ok {
		return v.(verdict)
	}
	v := (&judge{seen: map[reflect.Type]bool{}}).of(t)
	verdicts.Store(t, v)
	return v
}

func plainToDecode(t reflect.Type) bool {
	return (&judge{decoding: true, seen: map[reflect.Type]bool{}}).of(t) != special
}

// HasMarshaler reports whether t encodes itself, if need be through a pointer.
func HasMarshaler(t reflect.Type) bool { return Encodes(reflect.PointerTo(t)) }

// Encodes reports whether t itself has a method that encoding/json calls to encode it.
func Encodes(t reflect.Type) bool {
	return t.Implements(marshalerType) || t.Implements(textMarshalerType) || engineMarshals(t)
}

// HasUnmarshaler reports whether t decodes itself.
func HasUnmarshaler(t reflect.Type) bool {
	p := reflect.PointerTo(t)
	return p.Implements(unmarshalerType) || p.Implements(textUnmarshalerType) || Streams(t)
}

type judge struct {
	decoding bool
	seen     map[reflect.Type]bool
}

func (j *judge) custom(t reflect.Type) bool {
	return HasMarshaler(t) || HasUnmarshaler(t) || t == numberType
}

func (j *judge) of(t reflect.Type) verdict {
	if j.seen[t] || t == timeType {
		return plain
	}
	j.seen[t] = true
	if j.custom(t) {
		return special
	}
	switch t.Kind() {
	case reflect.Interface:
		if t.NumMethod() > 0 {
			return special
		}
		return depends
	case reflect.Pointer:
		if t.Elem().Kind() == reflect.Pointer || t.Elem().Kind() == reflect.Interface || t.Name() != "" {
			return special
		}
		return j.of(t.Elem())
	case reflect.Slice, reflect.Array:
		if j.decoding && t.Elem().Kind() == reflect.Uint8 {
			return special
		}
		return j.of(t.Elem())
	case reflect.Map:
		key := reflect.Zero(t.Key())
		if j.custom(t.Key()) || key.Kind() != reflect.String && !key.CanInt() && !key.CanUint() {
			return special
		}
		return j.of(t.Elem())
	case reflect.Struct:
		return j.ofStruct(t)
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return special
	default:
		return plain
	}
}

func (j *judge) ofStruct(t reflect.Type) verdict {
	all, tidy := candidates(t)
	if !tidy {
		return special
	}
	worst := plain
	names := map[string]bool{}
	for _, f := range all {
		// Fields that compete for a name are settled by rules best left to their author.
		name := strings.ToLower(f.Name)
		if names[name] || f.Quoted && j.decoding || f.Foreign {
			return special
		}
		names[name] = true
		worst = max(worst, j.of(f.Type))
	}
	return worst
}

// maxWalk ends the walk through a value that holds itself.
const maxWalk = 200

// plainValue reports whether goccy may encode v.
func plainValue(v any, depth int) bool {
	if depth > maxWalk {
		return false
	}
	switch v := v.(type) {
	case nil, string, bool, int, int64, float64, []string, map[string]string:
		return true
	case map[string]any:
		for _, item := range v {
			if !plainValue(item, depth+1) {
				return false
			}
		}
		return true
	case []any:
		for _, item := range v {
			if !plainValue(item, depth+1) {
				return false
			}
		}
		return true
	}
	return plainReflected(reflect.ValueOf(v), depth)
}

func plainReflected(v reflect.Value, depth int) bool {
	if verdict := encodeVerdict(v.Type()); verdict != depends || depth > maxWalk {
		return verdict == plain
	}
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if v.Kind() == reflect.Interface && v.CanInterface() {
			return plainValue(v.Interface(), depth+1)
		}
		return v.IsNil() || plainReflected(v.Elem(), depth+1)
	case reflect.Map:
		for it := v.MapRange(); it.Next(); {
			if !plainReflected(it.Value(), depth+1) {
				return false
			}
		}
	case reflect.Struct:
		for _, f := range openFields(v.Type()) {
			// An error means that an embedded pointer is nil, so the field is left out.
			if value, err := v.FieldByIndexErr(f.Index); f.hides || err == nil && !plainReflected(value, depth+1) {
				return false
			}
		}
	default:
		for i := range v.Len() {
			if !plainReflected(v.Index(i), depth+1) {
				return false
			}
		}
	}
	return true
}

// An openField is an encoded field whose verdict depends on its value.
type openField struct {
	Index []int
	hides bool // its IsZero method decides whether encoding/json looks inside
}

var openFieldsOf sync.Map // reflect.Type to []openField

// openFields returns the fields of the struct type t that must be looked at. No other is
// read: what encoding/json leaves out may be guarded by a lock.
func openFields(t reflect.Type) []openField {
	if known, ok := openFieldsOf.Load(t); ok {
		return known.([]openField)
	}
	var open []openField
	for _, f := range Fields(t) {
		if encodeVerdict(f.Type) != plain {
			open = append(open, openField{f.Index, f.OmitsItself()})
		}
	}
	openFieldsOf.Store(t, open)
	return open
}
