package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// compileShadow makes the struct of the fields that the JSON body may fill.
func (s *Spec) compileShadow() error {
	var shadow []reflect.StructField
	for i := range s.Fields {
		f := &s.Fields[i]
		source := f.source(JSON)
		if source == nil {
			continue
		}
		hidden := false
		for j := range s.Fields {
			rival := &s.Fields[j]
			if other := rival.source(JSON); i == j || other == nil || other.Name != source.Name {
				continue
			}
			if len(rival.Index) == len(f.Index) {
				return fmt.Errorf("the fields %s and %s of %s both have the JSON name %q; rename one", f.Name, rival.Name, s.Type, source.Name)
			}
			hidden = hidden || len(rival.Index) < len(f.Index)
		}
		if hidden {
			continue
		}
		_, options, _ := strings.Cut(f.Tag.Get(JSON), ",")
		tag := fmt.Sprintf("json:%q %s", strings.TrimSuffix(source.Name+","+options, ","), f.Tag)
		if source.Name == "-" {
			tag = string(f.Tag)
		}
		f.shadow = len(shadow)
		shadow = append(shadow, reflect.StructField{Name: fmt.Sprintf("F%d%s", i, f.Name), Type: f.Type, Tag: reflect.StructTag(tag)})
	}
	if shadow != nil {
		s.JSON = reflect.StructOf(shadow)
	}
	return nil
}

// checkBodyType looks for what the body could not fill, or should not.
func (s *Spec) checkBodyType(t reflect.Type, top bool, seen map[reflect.Type]bool) error {
	if inner := tags.Optional(t); inner != nil {
		s.exact = true
		return s.checkBodyType(inner, false, seen)
	}
	if t == fileType {
		s.exact = true
		return nil
	}
	if seen[t] || jsonx.HasUnmarshaler(t) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		s.exact = s.exact || t.Kind() == reflect.Array
		if t.Kind() == reflect.Map && json.Unmarshal([]byte("{}"), reflect.New(reflect.MapOf(t.Key(), reflect.TypeFor[int]())).Interface()) != nil {
			return fmt.Errorf("the keys of %s cannot be read from JSON; use strings or integers", t)
		}
		return s.checkBodyType(t.Elem(), false, seen)
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.Interface:
		if t.Kind() == reflect.Interface && t.NumMethod() == 0 {
			return nil
		}
		return fmt.Errorf("the input %s holds a %s, which cannot be read from JSON; tag that field `json:\"-\"`", s.Type, t)
	case reflect.Struct:
		var errs []error
		for _, f := range jsonx.Fields(t) {
			sf := t.FieldByIndex(f.Index)
			s.foreign = s.foreign || f.Foreign
			s.exact = s.exact || tagged(sf, "layout")
			switch {
			case !top && checkTag(sf) != nil:
				errs = append(errs, fmt.Errorf("field %s of %s: %w", sf.Name, t, checkTag(sf)))
			case !top && tagged(sf, sourceTags[:6]...) && !tagged(sf, JSON) && !holdsFiles(sf.Type):
				errs = append(errs, fmt.Errorf("field %s of %s lies inside the JSON body, so its tag `%s` has no effect; move it to the input itself, or give it a json tag", sf.Name, t, sf.Tag))
			case !top && tagged(sf, "default"):
				s.presets = true
				errs = append(errs, checkNestedDefault(t, sf))
			}
			errs = append(errs, s.checkBodyType(f.Type, false, seen))
		}
		return errors.Join(errs...)
	default:
		return nil
	}
}

func checkNestedDefault(t reflect.Type, sf reflect.StructField) error {
	f := defaultField(sf.Type, sf.Tag)
	if err := f.compileDefault(); err != nil {
		return fmt.Errorf("field %s of %s: %w", sf.Name, t, err)
	}
	return nil
}

func holdsFiles(t reflect.Type) bool { return t == fileType || t == reflect.SliceOf(fileType) }
