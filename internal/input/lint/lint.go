// Package lint finds the tags and methods of an input that are allowed, but will not do what was meant.
//
// For the field
//
//	Page int `qeury:"page"`
//
// boot warns: Flint does not read the tag qeury; write `query:"page"`.
package lint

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

// Type returns the warnings about the fields of t, at any depth that a client can fill.
func Type(t reflect.Type) []string {
	var warnings []string
	tags.Visit(t, func(owner reflect.Type, f reflect.StructField) {
		for _, warning := range Field(f) {
			warnings = append(warnings, fmt.Sprintf("field %s of %s: %s", f.Name, owner, warning))
		}
	})
	return warnings
}

// Field returns the warnings about the tags of f.
func Field(f reflect.StructField) []string {
	return slices.Concat(misspeltTags(f), foreignTags(f), uselessTags(f))
}

var (
	tagPair   = regexp.MustCompile(`([^\s:",]+):"(?:[^"\\]|\\.)*"`)
	knownTags = slices.Concat(tags.Sources, []string{"validate", "default", "required", "layout", "nullable", "example", "readOnly"})
)

// misspeltTags finds the tags of f that are misspelt.
func misspeltTags(f reflect.StructField) []string {
	if err := tags.CheckSyntax(f); err != nil {
		return []string{err.Error()}
	}
	var warnings []string
	for _, pair := range tagPair.FindAllStringSubmatch(string(f.Tag), -1) {
		typed := pair[1]
		for _, known := range knownTags {
			if !tags.Has(f, known) && isTypo(typed, known) {
				warnings = append(warnings, unread(typed, fmt.Sprintf("write `%s:%q`", known, f.Tag.Get(typed))))
			}
		}
	}
	return warnings
}

// isTypo spares the tags of other libraries. Most of those that are close to a short tag of
// Flint's differ only in front: bson, gorm, xorm, orm, xpath.
func isTypo(typed, known string) bool {
	inFront := strings.HasSuffix(typed, known[1:]) && !strings.EqualFold(typed[:1], known[:1])
	if len(known) <= 4 && inFront || slices.Contains([]string{"jsonb", "json5", "patch"}, typed) {
		return false
	}
	return wiring.OneSlip(typed, known) || typed == "validator" && known == "validate"
}

func unread(tag, fix string) string { return "Flint does not read the tag " + tag + "; " + fix }

// uselessTags finds the tags of Flint's own that do nothing on f.
func uselessTags(f reflect.StructField) []string {
	var warnings []string
	if f.Tag.Get("required") == "true" && tags.Has(f, "default") {
		warnings = append(warnings, "it has a default, so it is not required; remove one of the two tags")
	}
	for _, tag := range []string{"required", "readOnly"} {
		if value, ok := f.Tag.Lookup(tag); ok && value != "true" && value != "false" {
			warnings = append(warnings, fmt.Sprintf("its tag %s has no effect; write `%[1]s:\"true\"`", tag))
		}
	}
	if tags.Has(f, "layout") && text.TypeName(itemOf(f.Type)) != "time" {
		warnings = append(warnings, "its tag layout has no effect, as it is no time.Time; remove the tag")
	}
	return warnings
}

// foreignTags finds what gin or echo would act on, and Flint ignores.
func foreignTags(f reflect.StructField) []string {
	var warnings []string
	for _, pair := range [][2]string{{"binding", "validate"}, {"uri", tags.Path}, {"param", tags.Path}} {
		if value, ok := f.Tag.Lookup(pair[0]); ok && value != "-" && !tags.Has(f, pair[1]) {
			warnings = append(warnings, unread(pair[0], fmt.Sprintf("write `%s:%q`", pair[1], value)))
		}
	}
	item := itemOf(f.Type)
	for _, tag := range []string{"time_format", "format"} {
		switch layout := f.Tag.Get(tag); {
		case item != reflect.TypeFor[time.Time]() || tags.Has(f, "layout"):
		case layout == time.RFC3339 || layout == time.RFC3339Nano || layout == time.DateOnly: // read without a tag
		case strings.HasPrefix(strings.ToLower(layout), "unix"):
			warnings = append(warnings, unread(tag, "take an int64, and convert it with time.Unix"))
		case strings.ContainsAny(layout, "0123456789"):
			warnings = append(warnings, unread(tag, fmt.Sprintf("write `layout:%q`", layout)))
		}
	}
	if zone := f.Tag.Get("time_location"); zone != "" && zone != "UTC" {
		warnings = append(warnings, unread("time_location",
			"a time without a zone is UTC, so use a type whose UnmarshalText calls time.ParseInLocation"))
	}
	splits := text.IsNumberOrBool(item) || strings.Contains(f.Tag.Get(tags.Query)+f.Tag.Get(tags.FormTag), ",comma")
	switch format := f.Tag.Get("collection_format"); {
	case format == "" || format == "multi" || format == "csv" && splits:
	case format == "csv":
		warnings = append(warnings, unread("collection_format", "add the option comma, as in `query:\"tags,comma\"`"))
	default:
		warnings = append(warnings, unread("collection_format", "use a type whose UnmarshalText splits the text"))
	}
	if tags.FromRequest(f) {
		warnings = append(warnings, Methods(f.Type)...)
	}
	return warnings
}

// itemOf returns the type that one value of a field of type t is read into.
func itemOf(t reflect.Type) reflect.Type {
	for range 8 { // a type may hold itself
		switch {
		case tags.Optional(t) != nil:
			t = tags.Optional(t)
		case tags.IsContainer(t) && reflect.PointerTo(t).NumMethod() == 0:
			t = t.Elem()
		}
	}
	return t
}

// Methods warns of a type that only gin or echo know how to read from text.
func Methods(t reflect.Type) []string {
	t = itemOf(t)
	foreign, ok := reflect.PointerTo(t).MethodByName("UnmarshalParam")
	if !ok {
		foreign, ok = reflect.PointerTo(t).MethodByName("UnmarshalParams")
	}
	// The UnmarshalText of an embedded time.Time reads another format than its outer type's UnmarshalParam.
	own, readsText := reflect.PointerTo(t).MethodByName("UnmarshalText")
	if !ok || readsText && (!isPromoted(own) || isPromoted(foreign)) {
		return nil
	}
	return []string{fmt.Sprintf("Flint does not call the method %s of %s; "+
		"give the type an UnmarshalText([]byte) error", foreign.Name, t)}
}

// isPromoted reports whether the compiler has written m, as it does for the methods of an embedded field.
func isPromoted(m reflect.Method) bool {
	fn := runtime.FuncForPC(m.Func.Pointer())
	file, _ := fn.FileLine(fn.Entry())
	return file == "<autogenerated>"
}
