package session

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// gob keeps the offset of a time but not its location, without which adding a day goes
// wrong when the clocks change. So the locations are stored after the value.

// zones has the location of each time in a value, by its path. UTC and Local need none.
// A location is its name in the time zone database, or fixedZone and a name.
type zones map[string]string

const (
	fixedZone = "="
	everyPath = "*" // saves room if all times are in one location
)

func zonesOf(v any) zones {
	found, distinct := zones{}, map[string]bool{}
	var last string
	eachTime(reflect.ValueOf(v), "", func(path string, t time.Time) time.Time {
		last = zoneName(t)
		distinct[last] = true
		if last != "" {
			found[path] = last
		}
		return t
	})
	if len(found) > 0 && len(distinct) == 1 {
		return zones{everyPath: last}
	}
	return found
}

func zoneName(t time.Time) string {
	loc := t.Location()
	if loc == time.UTC || loc == time.Local {
		return ""
	}
	start, end := t.ZoneBounds()
	if short, _ := t.Zone(); start.IsZero() && end.IsZero() && short == loc.String() {
		return fixedZone + short
	}
	return loc.String()
}

// restore returns v with its times in their locations. One that this machine does not
// know keeps its name and its offset.
func (z zones) restore(v any) any {
	loaded := map[string]*time.Location{}
	return eachTime(reflect.ValueOf(v), "", func(path string, t time.Time) time.Time {
		zone, ok := z[path]
		if !ok {
			zone, ok = z[everyPath]
		}
		if !ok {
			return t
		}
		name, fixed := strings.CutPrefix(zone, fixedZone)
		if _, tried := loaded[zone]; !tried && !fixed {
			loaded[zone], _ = time.LoadLocation(name)
		}
		if loc := loaded[zone]; loc != nil {
			return t.In(loc)
		}
		_, offset := t.Zone()
		return t.In(time.FixedZone(name, offset))
	}).Interface()
}

// eachTime returns a copy of v in which fn has replaced each time. v has no cycle, as
// compare has passed it or gob has made it.
func eachTime(v reflect.Value, path string, fn func(string, time.Time) time.Time) reflect.Value {
	t := v.Type()
	if t == reflect.TypeFor[time.Time]() {
		return reflect.ValueOf(fn(path, v.Interface().(time.Time)))
	}
	if v.IsZero() || !mayHoldTime(t) {
		return v
	}
	out := reflect.New(t).Elem()
	switch t.Kind() {
	case reflect.Interface:
		out.Set(eachTime(v.Elem(), path, fn))
	case reflect.Pointer:
		out.Set(reflect.New(t.Elem()))
		out.Elem().Set(eachTime(v.Elem(), path, fn))
	case reflect.Struct:
		out.Set(v)
		opaque := encodesItself(t) // perhaps by embedding a time
		for i := range t.NumField() {
			field := t.Field(i)
			if field.IsExported() && (!opaque || field.Type == reflect.TypeFor[time.Time]()) {
				out.Field(i).Set(eachTime(v.Field(i), path+"."+field.Name, fn))
			}
		}
	case reflect.Slice, reflect.Array:
		if t.Kind() == reflect.Slice {
			out.Set(reflect.MakeSlice(t, v.Len(), v.Len()))
		}
		for i := range v.Len() {
			out.Index(i).Set(eachTime(v.Index(i), path+"."+strconv.Itoa(i), fn))
		}
	case reflect.Map:
		out.Set(reflect.MakeMapWithSize(t, v.Len()))
		for key, item := range v.Seq2() {
			out.SetMapIndex(key, eachTime(item, fmt.Sprintf("%s[%#v]", path, key), fn))
		}
	}
	return out
}

func mayHoldTime(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Interface, reflect.Pointer, reflect.Struct:
		return true
	case reflect.Slice, reflect.Array, reflect.Map:
		item := t.Elem().Kind()
		return !encodesItself(t) && item > reflect.Complex128 && item != reflect.String
	}
	return false
}
