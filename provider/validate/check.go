package validate

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Check finds the rules that would panic under traffic. The engine stops at a field's
// first broken rule, so each rule is tried alone, on a value of the field's type.
func (c *checker) Check(t reflect.Type) error {
	errs := []error{c.err}
	eachRuled(t, map[reflect.Type]bool{}, func(owner reflect.Type, f reflect.StructField) {
		if err := c.checkField(owner, f); err != nil {
			errs = append(errs, fmt.Errorf("field %s of %s has `validate:%q`: %w", f.Name, owner, f.Tag.Get("validate"), err))
		}
	})
	return errors.Join(errs...)
}

var modifiers = []string{"omitempty", "omitnil", "omitzero", "structonly", "nostructlevel"}

func (c *checker) checkField(owner reflect.Type, f reflect.StructField) error {
	t := deref(f.Type)
	var container reflect.Type // what the last dive went into
	for list := range strings.SplitSeq(f.Tag.Get("validate"), ",") {
		switch {
		case slices.Contains(modifiers, list):
		case list == "dive":
			if k := t.Kind(); k != reflect.Slice && k != reflect.Array && k != reflect.Map {
				return fmt.Errorf("dive needs a slice or a map, not a %s; remove it", t)
			}
			container, t = t, deref(t.Elem())
		case list == "keys" || list == "endkeys":
			if container == nil || container.Kind() != reflect.Map {
				return fmt.Errorf("%s belongs after the dive into a map", list)
			}
			if t = container.Key(); list == "endkeys" {
				t = deref(container.Elem())
			}
		default:
			for rule := range strings.SplitSeq(list, "|") {
				if err := c.checkRule(owner, t, rule); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (c *checker) checkRule(owner, t reflect.Type, rule string) (err error) {
	name, param, _ := strings.Cut(rule, "=")
	for _, other := range otherFields(name, param) {
		first, _, _ := strings.Cut(other, ".")
		if _, ok := owner.FieldByName(first); !ok {
			return fmt.Errorf("the rule %s names the field %q, which does not exist; use its Go name", name, other)
		}
	}
	defer func() {
		switch v := recover(); {
		case v == nil:
		case strings.Contains(fmt.Sprint(v), "Undefined validation function"), strings.Contains(fmt.Sprint(v), "Invalid validation tag"):
			err = fmt.Errorf("there is no rule %q; mend its spelling, or add it with Rule", name)
		default:
			err = fmt.Errorf("the rule %q does not suit a %s (%v); mend the rule or the type", rule, t, v)
		}
	}()
	for _, sample := range samples(t) {
		_ = c.engine.Var(sample, rule) // only a panic matters
	}
	return nil
}

// samples returns values of type t. Where t leaves the choice to the client, they are
// one of each kind that JSON has.
func samples(t reflect.Type) []any {
	anything := []any{true, "a", 1.0, []any{map[string]any{}}, map[string]any{"a": []any{}}}
	switch {
	case t.Kind() == reflect.Interface:
		return anything
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Interface:
		return anything[3:4]
	case t.Kind() == reflect.Map && t.Elem().Kind() == reflect.Interface:
		return anything[4:]
	}
	return []any{reflect.Zero(t).Interface()}
}

// otherFields returns the sibling fields that a rule's parameter names.
func otherFields(rule, param string) []string {
	words := strings.Fields(param)
	switch {
	case strings.HasSuffix(rule, "csfield"):
		return nil // these are found from the top
	case strings.HasSuffix(rule, "field"), strings.Contains(rule, "_with"):
		return words
	case strings.HasSuffix(rule, "_if"), strings.HasSuffix(rule, "_unless"):
		return words[:min(len(words), 1)]
	}
	return nil
}
