package input

import (
	"fmt"
	"reflect"
	"regexp"
)

// wellFormed is the syntax of a struct tag. reflect stops reading one, without a word,
// at its first mistake.
var wellFormed = regexp.MustCompile(`^ *([^\s:",]+:"([^"\\]|\\.)*" *)*$`)

func checkTag(f reflect.StructField) error {
	if wellFormed.MatchString(string(f.Tag)) {
		return nil
	}
	return fmt.Errorf("its tag `%s` is malformed, so a part of it would be ignored; write key:\"value\" pairs with only a space between them", f.Tag)
}

// Doubts lists what is allowed, but will not do what was meant. getOnly says that the
// route has no method but GET.
func (s *Spec) Doubts(getOnly bool) []string {
	var doubts []string
	for i := range s.Fields {
		f := &s.Fields[i]
		for _, tags := range [][2]string{{"binding", "validate"}, {"uri", Path}, {"param", Path}} {
			if value, ok := f.Tag.Lookup(tags[0]); ok && !tagged(f.StructField, tags[1]) {
				doubts = append(doubts, fmt.Sprintf("field %s of %s: Flint does not read the tag %s; write `%s:%q`", f.Name, s.Type, tags[0], tags[1], value))
			}
		}
		if first := f.Sources[0]; getOnly && (first.In == Form || first.In == JSON) {
			doubts = append(doubts, fmt.Sprintf("field %s of %s is read from the body, which a GET does not have; write `query:%q`", f.Name, s.Type, first.Name))
		}
	}
	return doubts
}

// checkPromotion finds Validate methods that would never run: of two at one depth, Go
// promotes neither.
func (s *Spec) checkPromotion() error {
	for _, f := range reflect.VisibleFields(s.Type) {
		if !s.selfChecks && f.Anonymous && reflect.PointerTo(deref(f.Type)).Implements(reflect.TypeFor[selfChecker]()) {
			return fmt.Errorf("the Validate method of %s would not run, as another Validate in %s hides it; give the input a Validate() error that calls it", f.Type, s.Type)
		}
	}
	return nil
}
