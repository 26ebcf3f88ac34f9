package htmlform

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// This file finds what a name such as phones[0].number means in the input of a flint.Form. A
// template, a fault and a key of the request may each spell that name in their own way, so all
// are turned into a path, and the paths are compared.

// separator begins each step of a path. No sensible key has one.
const separator = "\x00"

// A control is a value of the input, at any depth.
type control struct {
	in    string       // as in a Fault
	path  string       // "" is the input as a whole
	field *field.Field // the innermost one on the way here
	depth int          // how many lists and maps lie between that field and this value
	model *field.Model
	value reflect.Value // invalid if the input ends before it, as at a nil pointer
}

// CheckType refuses a type that cannot be the Input of a flint.Form.
func CheckType(t reflect.Type) error {
	if !field.HasTag(t, tags.Sources...) {
		return fmt.Errorf("a flint.Form cannot hold a %s; use a struct with tags such as `form:\"name\"`", t)
	}
	return nil
}

var models sync.Map // reflect.Type to *field.Model

// modelOf returns a model of the input t with a member for each name of each field, those of the form first.
// It panics for a type that is no input. Only NewForm can be given one, as boot checks the others.
func modelOf(t reflect.Type) *field.Model {
	if known, ok := models.Load(t); ok {
		return known.(*field.Model)
	}
	if err := CheckType(t); err != nil {
		panic(err)
	}
	fields, _, err := field.ListOf(t)
	if err != nil {
		panic(fmt.Errorf("flint.Form: %w", err))
	}
	m := &field.Model{Type: t, Kind: field.Struct}
	for _, in := range []string{tags.FormTag, tags.Query, tags.JSON, tags.Path, tags.Header, tags.Cookie, tags.Attr} {
		m.Members = append(m.Members, fields.In(in)...)
	}
	for _, source := range m.Members {
		source.Key = strings.TrimSuffix(source.Name, "[]")
		if source.Model != nil {
			continue
		}
		source.Model, err = field.ModelOf(source.Field.StructField, tags.FormTag, false)
		if err != nil {
			source.Model = &field.Model{Type: source.Field.Type} // it has no text and no parts, but it may have a fault
		}
	}
	models.Store(t, m)
	return m
}

// find returns the control of input that has the name in the source in, or in any if that is "".
// If there is none, it reports false and returns the last one on the way there.
func find(input reflect.Value, in, name string) (c control, found bool) {
	c = control{model: modelOf(input.Type()), value: input}
	var best *field.Source // the name of a field may have several segments itself, as page[size] has
	for _, source := range c.model.Members {
		_, ok := field.Below(name, source.Key)
		if ok && (in == "" || in == source.FaultIn()) && (best == nil || len(source.Key) > len(best.Key)) {
			best = source
		}
	}
	if best == nil {
		return c, name == ""
	}
	c.in = best.FaultIn()
	c.enterField(best)
	rest, found := name[len(best.Key):], true
	for found && rest != "" && rest != "[]" {
		rest, found = c.follow(rest)
	}
	return c, found
}

// follow moves c by the first segment of rest, and returns the others.
func (c *control) follow(rest string) (after string, ok bool) {
	m, v := c.model, c.model.Inner(c.value)
	segment, after, _ := field.CutSegment(rest)
	switch i, err := strconv.Atoi(segment); {
	case segment == "":
		return "", false
	case m.Member(segment) >= 0:
		c.enterField(m.Members[m.Member(segment)])
	case m.Kind == field.List && field.IsIndex(segment) && err == nil:
		c.enterItem(strconv.Itoa(i))
		if v.IsValid() && i < v.Len() {
			c.value = v.Index(i)
		}
	case m.Kind == field.Map || m.Kind == field.Any:
		if m.Kind == field.Map && m.Elem.Kind == field.Single && rest[0] == '.' { // the key may have dots of its own
			segment, after = rest[1:], ""
		}
		c.enterItem(text.CutKey(segment))
		if v.Kind() == reflect.Map && field.MapKey(v.Type(), segment).IsValid() {
			c.value = v.MapIndex(field.MapKey(v.Type(), segment))
		}
	default:
		return "", false
	}
	return after, true
}

func (c *control) enterField(source *field.Source) {
	owner := c.model.Inner(c.value)
	c.path += separator + fmt.Sprint(source.Field.Index)
	c.field, c.depth, c.model, c.value = source.Field, 0, source.Model, reflect.Value{}
	if owner.IsValid() {
		c.value, _ = owner.FieldByIndexErr(c.field.Index) // invalid behind a nil pointer
	}
}

func (c *control) enterItem(name string) {
	c.path += separator + name
	c.depth++
	c.model, c.value = cmp.Or(c.model.Elem, c.model), reflect.Value{} // the parts of an Any are Any again
}

// required reports whether the control may not be left empty.
func (c *control) required() bool {
	f := c.field
	if c.depth == 0 && (f.Required || slices.ContainsFunc(f.Sources, func(s *field.Source) bool { return s.Required })) {
		return true
	}
	// Each dive in a validate tag leads to the rules for the items, which may begin with those for a map's keys.
	depth, forKeys := 0, false
	for rule := range strings.SplitSeq(f.Tag.Get("validate"), ",") {
		switch {
		case rule == "keys" || rule == "endkeys":
			forKeys = rule == "keys"
		case forKeys:
		case rule == "dive":
			depth++
		case depth == c.depth && slices.Contains([]string{"required", "omitempty", "omitnil", "omitzero"}, rule):
			return rule == "required" && !tags.Ignored(f.StructField)
		}
	}
	return false
}

// choices says what may follow c in a name.
func (c *control) choices() string {
	if c.model.Kind == field.List {
		return "an index such as [0]"
	}
	var keys []string
	for _, member := range c.model.Members {
		if !slices.Contains(keys, member.Key) {
			keys = append(keys, member.Key)
		}
	}
	return cmp.Or(strings.Join(keys, ", "), "no parts")
}
