package input

import (
	"reflect"
	"strings"
)

// A preset is the default of a field inside the JSON body.
type preset struct {
	field Field
	err   error         // what is wrong with the tag
	value reflect.Value // valid if all requests can share one value
	cost  int64         // of making the value anew
}

// newPreset returns the default in the tag of a field of type t, or nil if it has none.
func newPreset(tag reflect.StructTag, t reflect.Type, s *shape) *preset {
	text, ok := tag.Lookup("default")
	if !ok {
		return nil
	}
	p := &preset{field: defaultField(t, tag)}
	p.err = p.field.compileDefault()
	for s.optional != nil {
		s = s.optional
	}
	// parsing stands for what a parser allocates on the way.
	const parsing = 64
	switch {
	case p.err != nil:
	case p.field.defaultIsJSON():
		p.cost = 4 * parsing
		if sizes, err := scan([]byte(text)); err == nil {
			p.cost += weigh(cursor{data: []byte(text), sizes: sizes}, s, minBudget)
		}
	case p.field.text.parse == nil:
		items := int64(strings.Count(text, ",") + 1)
		p.cost = parsing + s.pointees + block(items*s.elem.size) + items*(anySize+s.elem.pointees)
	case s.pointees == 0 && (s.t == timeType || !s.custom && s.elem == nil):
		p.value = reflect.New(t).Elem()
		p.err = p.field.setDefault(p.value)
	case s.custom || s.elem != nil:
		p.cost = parsing + s.pointees + block(int64(len(text)))
	default:
		p.cost = s.pointees
	}
	return p
}

// defaultField returns a field of the JSON body that has a default, yet to be compiled.
func defaultField(t reflect.Type, tag reflect.StructTag) Field {
	return Field{StructField: reflect.StructField{Type: t, Tag: tag}, Default: tag.Get("default"), HasDefault: true}
}

func (p *preset) set(dst reflect.Value) error {
	switch {
	case p.err != nil:
		return p.err
	case p.value.IsValid():
		dst.Set(p.value)
		return nil
	}
	return p.field.setDefault(dst)
}
