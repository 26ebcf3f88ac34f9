package validate

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// others returns the fields of owner that r names, as a list for the engine. The engine's
// own search panics at a nil embedded pointer, and does not see into wrappers.
func (c *run) others(r *rule, owner reflect.Value) any {
	if r.others == nil {
		return nil
	}
	list := make([]any, len(r.others))
	for i, path := range r.others {
		found, ok := c.find(owner, path)
		switch {
		case !ok: // it stays nil, which equals nothing
		case !found.read.IsValid():
			list[i] = absent
		case r.sees == seesPresence && r.literals == nil:
			if found.present || found.sent {
				list[i] = true
			}
		case r.literals == nil || canEqual(found.read, r.literals[i]):
			list[i] = c.shown(r, found.read)
		}
	}
	return list
}

// canEqual reports whether the engine can compare v with the text of a rule.
func canEqual(v reflect.Value, literal string) bool {
	var err error
	switch {
	case v.CanFloat():
		_, err = strconv.ParseFloat(literal, 64)
	case v.CanUint():
		_, err = strconv.ParseUint(literal, 0, 64)
	case v.CanInt(), isList(v.Kind()) && literal != "nil":
		_, err = strconv.ParseInt(literal, 0, 64)
	}
	return err == nil
}

// find follows a path such as Address.Lines[0] from the struct v.
func (c *checker) find(v reflect.Value, path string) (found value, ok bool) {
	for path != "" {
		var name string
		var isKey bool
		name, isKey, path = nextStep(path)
		switch k := v.Kind(); {
		case isKey && isList(k):
			v = item(v, name)
		case !isKey && k == reflect.Struct:
			v = field(v, name)
		default:
			return value{}, false
		}
		if !v.IsValid() {
			return value{}, false
		}
		found = c.valueOf(v)
		v = found.held
	}
	return found, true
}

// nextStep takes a field's name or a [key] off the front of a path.
func nextStep(path string) (name string, isKey bool, rest string) {
	path = strings.TrimPrefix(strings.Trim(path, "'"), ".")
	if inner, ok := strings.CutPrefix(path, "["); ok {
		name, rest, _ = strings.Cut(inner, "]")
		return name, true, rest
	}
	if end := strings.IndexAny(path, ".["); end >= 0 {
		return path[:end], false, path[end:]
	}
	return path, false, ""
}

// field returns a field of the struct v. That of a nil embedded pointer is zero, like any that was not sent.
func field(v reflect.Value, name string) reflect.Value {
	f, ok := v.Type().FieldByName(name)
	if !ok {
		return reflect.Value{}
	}
	found, err := v.FieldByIndexErr(f.Index)
	switch {
	case err != nil:
		return reflect.Zero(f.Type)
	case found.CanInterface():
		return found
	}
	// An OnInput listener may fill an unexported field for a rule to read.
	if !found.CanAddr() {
		found = addressOf(reflect.ValueOf(exposed(v))).Elem().FieldByIndex(f.Index)
	}
	return reflect.NewAt(f.Type, found.Addr().UnsafePointer()).Elem()
}

func item(list reflect.Value, key string) reflect.Value {
	if list.Kind() != reflect.Map {
		if i, err := strconv.Atoi(key); err == nil && 0 <= i && i < list.Len() {
			return list.Index(i)
		}
		return reflect.Value{}
	}
	k := reflect.New(list.Type().Key())
	if k.Elem().Kind() == reflect.String {
		k.Elem().SetString(key)
	} else if _, err := fmt.Sscan(key, k.Interface()); err != nil {
		return reflect.Value{}
	}
	return list.MapIndex(k.Elem())
}
