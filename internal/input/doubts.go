package input

import (
	"fmt"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/wiring"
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
	doubts := nestedDoubts(s.Type, map[reflect.Type]bool{})
	for i := range s.Fields {
		f := &s.Fields[i]
		if first := f.Sources[0]; getOnly && !s.ofForm && (first.In == Form || first.In == JSON) {
			doubts = append(doubts, fmt.Sprintf("field %s of %s is read from the body, which a GET does not have; "+
				"write `query:%q`", f.Name, s.Type, first.Name))
		}
	}
	return doubts
}

// nestedDoubts returns the doubts about the fields of t, at any depth that a client can fill.
func nestedDoubts(t reflect.Type, seen map[reflect.Type]bool) []string {
	if seen[t] || t == fileType {
		return nil
	}
	seen[t] = true
	if isContainer(t) {
		return nestedDoubts(t.Elem(), seen)
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var doubts []string
	for f := range t.Fields() {
		if !f.IsExported() && !f.Anonymous {
			continue
		}
		for _, doubt := range slices.Concat(slips(f), foreignTags(f), idleTags(f)) {
			doubts = append(doubts, fmt.Sprintf("field %s of %s: %s", f.Name, t, doubt))
		}
		if !tags.AppOnly(f) {
			doubts = append(doubts, nestedDoubts(f.Type, seen)...)
		}
	}
	return doubts
}

func isContainer(t reflect.Type) bool {
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map}, t.Kind())
}

var (
	tagPair   = regexp.MustCompile(`([^\s:",]+):"(?:[^"\\]|\\.)*"`)
	knownTags = slices.Concat(sourceTags, []string{"validate", "default", "required", "layout", "nullable", "example"})
)

// slips finds the tags of f that are misspelt.
func slips(f reflect.StructField) []string {
	if err := checkTag(f); err != nil {
		return []string{err.Error()}
	}
	var doubts []string
	for _, pair := range tagPair.FindAllStringSubmatch(string(f.Tag), -1) {
		typed := pair[1]
		for _, known := range knownTags {
			if !tagged(f, known) && isSlip(typed, known) {
				doubts = append(doubts, unread(typed, fmt.Sprintf("write `%s:%q`", known, f.Tag.Get(typed))))
			}
		}
	}
	return doubts
}

// isSlip spares the tags of other libraries. Most of those that are close to a short tag of
// Flint's differ only in front: bson, gorm, xorm, orm, xpath.
func isSlip(typed, known string) bool {
	inFront := strings.HasSuffix(typed, known[1:]) && !strings.EqualFold(typed[:1], known[:1])
	if len(known) <= 4 && inFront || slices.Contains([]string{"jsonb", "json5", "patch"}, typed) {
		return false
	}
	return wiring.OneSlip(typed, known) || typed == "validator" && known == "validate"
}

func unread(tag, fix string) string { return "Flint does not read the tag " + tag + "; " + fix }

// idleTags finds the tags of Flint's own that do nothing on f.
func idleTags(f reflect.StructField) []string {
	var doubts []string
	switch required, ok := f.Tag.Lookup("required"); {
	case required == "true" && tagged(f, "default"):
		doubts = append(doubts, "it has a default, so it is not required; remove one of the two tags")
	case ok && required != "true" && required != "false":
		doubts = append(doubts, "its tag required has no effect; write `required:\"true\"`")
	}
	if tagged(f, "layout") && text.TypeName(itemOf(f.Type)) != "time" {
		doubts = append(doubts, "its tag layout has no effect, as it is no time.Time; remove the tag")
	}
	return doubts
}

// foreignTags finds what gin or echo would act on, and Flint ignores.
func foreignTags(f reflect.StructField) []string {
	var doubts []string
	for _, pair := range [][2]string{{"binding", "validate"}, {"uri", Path}, {"param", Path}} {
		if value, ok := f.Tag.Lookup(pair[0]); ok && value != "-" && !tagged(f, pair[1]) {
			doubts = append(doubts, unread(pair[0], fmt.Sprintf("write `%s:%q`", pair[1], value)))
		}
	}
	item := itemOf(f.Type)
	for _, tag := range []string{"time_format", "format"} {
		switch layout := f.Tag.Get(tag); {
		case item != reflect.TypeFor[time.Time]() || tagged(f, "layout"):
		case layout == time.RFC3339 || layout == time.RFC3339Nano || layout == time.DateOnly: // read without a tag
		case strings.HasPrefix(strings.ToLower(layout), "unix"):
			doubts = append(doubts, unread(tag, "take an int64, and convert it with time.Unix"))
		case strings.ContainsAny(layout, "0123456789"):
			doubts = append(doubts, unread(tag, fmt.Sprintf("write `layout:%q`", layout)))
		}
	}
	if zone := f.Tag.Get("time_location"); zone != "" && zone != "UTC" {
		doubts = append(doubts, unread("time_location",
			"a time without a zone is UTC, so use a type whose UnmarshalText calls time.ParseInLocation"))
	}
	zero := reflect.Zero(item)
	splits := zero.CanInt() || zero.CanUint() || zero.CanFloat() || item.Kind() == reflect.Bool ||
		strings.Contains(f.Tag.Get(Query)+f.Tag.Get(Form), ",comma")
	switch format := f.Tag.Get("collection_format"); {
	case format == "" || format == "multi" || format == "csv" && splits:
	case format == "csv":
		doubts = append(doubts, unread("collection_format", "add the option comma, as in `query:\"tags,comma\"`"))
	default:
		doubts = append(doubts, unread("collection_format", "use a type whose UnmarshalText splits the text"))
	}
	if tags.FromRequest(f) {
		doubts = append(doubts, MethodDoubts(f.Type)...)
	}
	return doubts
}

// itemOf returns the type that one value of a field of type t is read into.
func itemOf(t reflect.Type) reflect.Type {
	for range 8 { // a type may hold itself
		switch {
		case tags.Optional(t) != nil:
			t = tags.Optional(t)
		case isContainer(t) && reflect.PointerTo(t).NumMethod() == 0:
			t = t.Elem()
		}
	}
	return t
}

// MethodDoubts tells of a type that only gin or echo know how to read from text.
func MethodDoubts(t reflect.Type) []string {
	t = itemOf(t)
	method := "UnmarshalParam"
	switch reflect.New(t).Interface().(type) {
	case interface{ UnmarshalParam(string) error }:
	case interface{ UnmarshalParams([]string) error }:
		method = "UnmarshalParams"
	default:
		return nil
	}
	if hasOwnUnmarshalText(t) {
		return nil
	}
	return []string{fmt.Sprintf("Flint does not call the method %s of %s; "+
		"give the type an UnmarshalText([]byte) error", method, t)}
}

// hasOwnUnmarshalText does not count the method of an embedded time.Time, which reads another format
// than its outer type's UnmarshalParam. The compiler writes such promoted methods itself.
func hasOwnUnmarshalText(t reflect.Type) bool {
	written := func(m reflect.Method, ok bool) bool {
		if !ok {
			return false
		}
		fn := runtime.FuncForPC(m.Func.Pointer())
		file, _ := fn.FileLine(fn.Entry())
		return file != "<autogenerated>"
	}
	text, ok := reflect.PointerTo(t).MethodByName("UnmarshalText")
	one, hasOne := reflect.PointerTo(t).MethodByName("UnmarshalParam")
	many, hasMany := reflect.PointerTo(t).MethodByName("UnmarshalParams")
	return written(text, ok) || ok && !written(one, hasOne) && !written(many, hasMany)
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
