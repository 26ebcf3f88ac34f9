package validate

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint/internal/input/tags"
)

// A plan lists the fields of a struct type that need a look.
type plan struct {
	fields  []plannedField
	relates bool // some rule may look at the struct, and not only at its own field
}

type plannedField struct {
	index   int
	name    string
	rules   *level // nil if it has no validate tag
	appOnly bool   // its own rules hold, but not those of the structs in it
}

// A level is the part of a validate tag that is about one value. The tag
// "max=9,dive,keys,alpha,endkeys,min=1" has three: for a map, its keys and its items.
type level struct {
	rules     string // for the engine
	forNil    string // the same for a nil pointer, which a lone dive or structonly refuses
	forStruct string // the same for a struct, or "" if the engine is not needed
	required  bool
	omitEmpty bool
	omitZero  bool
	stops     bool // structonly or nostructlevel
	dives     bool
	keys      *level
	items     *level
}

// parseLevel returns the first level of a tag that is split at its commas, or nil.
func parseLevel(words []string) *level {
	if len(words) == 0 || words[0] == "" {
		return nil
	}
	end := slices.IndexFunc(words, func(w string) bool { return w == "dive" || w == "structonly" || w == "nostructlevel" })
	l := &level{}
	own := words
	if end >= 0 {
		own = words[:end]
		l.dives = words[end] == "dive"
		l.stops = !l.dives
	}
	l.rules, l.forNil = strings.Join(own, ","), strings.Join(words[:max(len(own), 1)], ",")
	l.omitEmpty, l.omitZero = slices.Contains(own, "omitempty"), slices.Contains(own, "omitzero")
	l.required = len(own) > 0 && own[0] == "required"
	if !l.required && slices.Contains(own, "required") ||
		slices.ContainsFunc(own, func(w string) bool { return w != "required" && !slices.Contains(modifiers, w) }) {
		// The engine applies rules to a struct only where it has a name, as in a list.
		l.forStruct = "dive," + l.rules + ",nostructlevel"
	}
	if l.dives {
		rest := words[end+1:]
		if len(rest) > 0 && rest[0] == "keys" {
			last := slices.Index(append(slices.Clip(rest), "endkeys"), "endkeys")
			l.keys, rest = parseLevel(rest[1:last]), rest[min(last+1, len(rest)):]
		}
		l.items = parseLevel(rest)
	}
	return l
}

func (c *checker) planOf(t reflect.Type) *plan {
	if known, ok := c.plans.Load(t); ok {
		return known.(*plan)
	}
	p := &plan{}
	for f := range t.Fields() {
		tag, inner := f.Tag.Get("validate"), deref(f.Type)
		if tag == "-" || !f.IsExported() && (!f.Anonymous || inner.Kind() != reflect.Struct) {
			continue
		}
		appOnly := tags.AppOnly(f)
		// Only its value tells what an interface or a wrapper holds.
		leads := isStruct(inner) || inner.Kind() == reflect.Interface || wraps(f.Type) || c.hasRules(inner)
		if tag != "" || leads && !appOnly {
			p.fields = append(p.fields, plannedField{f.Index[0], f.Name, parseLevel(strings.Split(tag, ",")), appOnly})
			p.relates = p.relates || c.relates(tag)
		}
	}
	c.plans.Store(t, p)
	return p
}

// relates reports whether a rule of the tag may look at other fields.
func (c *checker) relates(tag string) bool {
	for rule := range strings.FieldsFuncSeq(tag, func(r rune) bool { return r == ',' || r == '|' }) {
		name, param, _ := strings.Cut(rule, "=")
		others, _ := references(name, param)
		if others != nil || strings.Contains(name, "field") || name == "unique" && param != "" || slices.Contains(c.custom, name) {
			return true
		}
	}
	return false
}

// isStruct reports whether the engine takes t for a struct, which a time is not.
func isStruct(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !t.ConvertibleTo(reflect.TypeFor[time.Time]())
}

// wraps reports whether a value of type t stands for another.
func wraps(t reflect.Type) bool {
	return t.NumMethod() > 0 && t.Implements(reflect.TypeFor[validator.Valuer]())
}

func (c *checker) hasRules(t reflect.Type) bool {
	if known, ok := c.ruled.Load(t); ok {
		return known.(bool)
	}
	found := false
	eachRuled(t, map[reflect.Type]bool{}, func(reflect.Type, reflect.StructField) { found = true })
	c.ruled.Store(t, found)
	return found
}

// eachRuled visits every field with a validate tag that t holds, however deep.
func eachRuled(t reflect.Type, seen map[reflect.Type]bool, visit func(owner reflect.Type, f reflect.StructField)) {
	if seen[t] {
		return
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		eachRuled(t.Elem(), seen, visit)
	case reflect.Struct:
		for f := range t.Fields() {
			tag := f.Tag.Get("validate")
			if tag == "-" || !f.IsExported() && !f.Anonymous {
				continue
			}
			if tag != "" {
				visit(t, f)
			}
			if !tags.AppOnly(f) {
				eachRuled(f.Type, seen, visit)
			}
		}
	default:
	}
}

func deref(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}
