// Package text converts between Go values and the text of a URL, a header or a
// form field. Its errors are worded for the client.
//
// For a time.Duration, [ParserFor] returns a parser that reads "90s", and refuses "90" with "must be a
// duration with its unit, such as 90s or 1h30m". [Format] goes the other way, for URLs and forms.
package text

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Parser stores the value that s spells in dst, which is addressable.
type Parser func(s string, dst reflect.Value) error

// ParserFor returns the parser for values of type t, or nil if there is none.
func ParserFor(t reflect.Type) Parser {
	_, parse := classify(t)
	return parse
}

// TypeName names what a value of type t must be, in one word that a translation can go by.
func TypeName(t reflect.Type) string {
	if ParserFor(t) == nil && Scans(t) {
		t = Scanned(t)
	}
	name, _ := classify(t)
	return name
}

// IsNumberOrBool reports whether t is spelt as one of those, and so never has a comma.
func IsNumberOrBool(t reflect.Type) bool {
	return slices.Contains([]string{"int", "float", "duration", "bool"}, TypeName(t))
}

// classify returns the word for the type t in a fault, and its parser if it has one.
func classify(t reflect.Type) (name string, parse Parser) {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return "time", parseTime
	case t == reflect.TypeFor[time.Duration]():
		return "duration", parseDuration
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return "text", parseText
	case t.Kind() == reflect.String:
		return "string", parseString
	case t.Kind() == reflect.Bool:
		return "bool", parseBool
	case zero.CanInt():
		return "int", parseInt
	case zero.CanUint():
		return "int", parseUint
	case zero.CanFloat():
		return "float", parseFloat
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "list", nil
	}
	return "object", nil
}

// ParserWith is ParserFor for a field with the tag layout, which a time tries first.
func ParserWith(t reflect.Type, layout string) Parser {
	if layout == "" || t != reflect.TypeFor[time.Time]() {
		return ParserFor(t)
	}
	wrong := errors.New("must be a time such as " + time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC).Format(layout))
	layouts := []string{layout}
	if strings.HasSuffix(layout, "15:04") {
		layouts = append(layouts, layout+":05") // as HTML's inputs send it with a small step
	}
	return func(s string, dst reflect.Value) error {
		if !setTime(dst, s, layouts...) && parseTime(s, dst) != nil {
			return wrong
		}
		return nil
	}
}

// Expected says what a number of type t must be like. With bounds, it gives them.
func Expected(t reflect.Type, bounds bool) string {
	zero := reflect.Zero(t)
	switch {
	case zero.CanFloat() && bounds:
		return "is too large a number"
	case zero.CanFloat():
		return "must be a number, such as 1.5"
	case !bounds:
		return "must be a whole number"
	case zero.CanUint():
		return fmt.Sprintf("must be a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-t.Bits()))
	}
	most := int64(math.MaxInt64) >> (64 - t.Bits())
	return fmt.Sprintf("must be a whole number from %d to %d", -most-1, most)
}

func parseString(s string, dst reflect.Value) error {
	dst.SetString(s)
	return nil
}

func parseText(s string, dst reflect.Value) error {
	if err := dst.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(s)); err != nil {
		return invalid{err}
	}
	return nil
}

// invalid is the refusal of an UnmarshalText method, which may repeat all of its text.
type invalid struct{ error }

func (e invalid) Error() string { return "is not valid: " + Cut(e.error.Error(), 500) }
func (e invalid) Unwrap() error { return e.error }

func parseBool(s string, dst reflect.Value) error {
	switch strings.ToLower(s) {
	case "true", "t", "1", "on", "yes":
		dst.SetBool(true)
	case "false", "f", "0", "off", "no":
		dst.SetBool(false)
	default:
		return errors.New("must be true or false")
	}
	return nil
}

func parseInt(s string, dst reflect.Value) error {
	n, err := strconv.ParseInt(s, 10, dst.Type().Bits())
	if err != nil {
		return errors.New(Expected(dst.Type(), errors.Is(err, strconv.ErrRange)))
	}
	dst.SetInt(n)
	return nil
}

func parseUint(s string, dst reflect.Value) error {
	n, err := strconv.ParseUint(strings.TrimPrefix(s, "+"), 10, dst.Type().Bits())
	if err != nil {
		return errors.New(Expected(dst.Type(), errors.Is(err, strconv.ErrRange) || strings.HasPrefix(s, "-")))
	}
	dst.SetUint(n)
	return nil
}

func parseFloat(s string, dst reflect.Value) error {
	f, err := strconv.ParseFloat(s, dst.Type().Bits())
	// ParseFloat also takes NaN, Inf and hexadecimal, which no form means.
	if err != nil || strings.ContainsAny(s, "xXnN_") {
		return errors.New(Expected(dst.Type(), errors.Is(err, strconv.ErrRange)))
	}
	dst.SetFloat(f)
	return nil
}

// maxTime is more characters than a time or a duration has. A longer text is spoilt by
// cutting it, as package time copies it into the error of each attempt.
const maxTime = 200

func parseDuration(s string, dst reflect.Value) error {
	d, err := time.ParseDuration(Cut(s, maxTime))
	if err != nil {
		return errors.New("must be a duration with its unit, such as 90s or 1h30m")
	}
	dst.SetInt(int64(d))
	return nil
}

// isoLayouts covers RFC 3339 and HTML's date inputs. A time without a zone is UTC.
var isoLayouts = []string{
	time.RFC3339, time.DateOnly, "2006-01-02T15:04", "2006-01-02T15:04:05",
	"2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700",
}

func parseTime(s string, dst reflect.Value) error {
	iso := strings.ToUpper(Cut(s, maxTime))
	if n := len(time.DateOnly); len(iso) > n && (iso[n] == ' ' || iso[n] == 'T') {
		// In a query, the plus of an offset arrives as a space unless it was escaped.
		iso = iso[:n] + "T" + strings.Replace(iso[n+1:], " ", "+", 1)
	}
	if !setTime(dst, iso, isoLayouts...) && !setTime(dst, s, http.TimeFormat, time.RFC850, time.ANSIC) {
		return errors.New("must be a date or a time, such as 2026-03-01 or 2026-03-01T09:30:00Z")
	}
	return nil
}

// setTime stores s by the first of the layouts that fits, and reports whether there is one.
func setTime(dst reflect.Value, s string, layouts ...string) bool {
	for _, layout := range layouts {
		if t, err := time.Parse(layout, Cut(s, maxTime)); err == nil {
			dst.Set(reflect.ValueOf(t))
			return true
		}
	}
	return false
}
