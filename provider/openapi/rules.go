package openapi

import (
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// rules are the parts of a validate tag, as go-playground/validator reads them.
type rules []string

func parseRules(tag string) rules {
	if tag == "" {
		return nil
	}
	return strings.Split(tag, ",")
}

// split separates the rules for a value from those for its items.
func (r rules) split() (own, inner rules) {
	if i := slices.Index(r, "dive"); i >= 0 {
		return r[:i], r[i+1:]
	}
	return r, nil
}

func (r rules) splitKeys() (keys, values rules) {
	if end := slices.Index(r, "endkeys"); end > 0 && r[0] == "keys" {
		return r[1:end], r[end+1:]
	}
	return nil, r
}

// lenient reports whether the zero value is spared the checks.
func (r rules) lenient() bool {
	return len(r) > 0 && (r[0] == "-" || r[0] == "omitempty" || r[0] == "omitzero")
}

// apply adds the rules to s, the schema of a t, and reports whether they refuse t's zero
// value. Those that JSON Schema cannot say are listed under x-validate.
func (r rules) apply(s schema, t reflect.Type, literally bool) (needed bool) {
	var rest []string
	spared, pointer := false, t.Kind() == reflect.Pointer
	for _, rule := range r {
		name, param, _ := strings.Cut(rule, "=")
		param = strings.NewReplacer("0x2C", ",", "0x7C", "|").Replace(param)
		known, refusesZero := true, false
		switch {
		case name == "-" || name == "omitempty" || name == "omitzero":
			spared = true
		case name == "omitnil":
			spared = spared || pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map
		case rule == "required":
			refusesZero = true
			if literally && !pointer {
				excludeZero(s)
			}
			if t.Kind() == reflect.Interface && !spared {
				s["not"] = schema{"type": "null"}
			}
		case !literally || strings.Contains(rule, "|"):
			known = false
		default:
			known, refusesZero = constrain(s, name, param)
			refusesZero = refusesZero || known && pointer // nil breaks any rule
		}
		if !known {
			rest, refusesZero = append(rest, rule), breaksOnZero(t, rule)
		}
		needed = needed || refusesZero && !spared
	}
	if rest != nil {
		s["x-validate"] = strings.Join(rest, ",")
	}
	return needed
}

func excludeZero(s schema) {
	switch s["type"] {
	case "string":
		tighten(s, "minLength", "1")
	case "boolean":
		s["const"] = true
	case "integer", "number":
		s["not"] = schema{"const": 0}
	}
}

// constrain adds one rule to s, if it knows how.
func constrain(s schema, name, param string) (known, refusesZero bool) {
	kind, _ := s["type"].(string)
	switch {
	case name == "oneof" || name == "eq" && (kind == "string" || kind == "boolean"):
		return enumerate(s, kind, name, param)
	case slices.Contains([]string{"min", "max", "len", "eq", "gt", "gte", "lt", "lte"}, name):
		return bound(s, kind, name, param)
	case name == "unique" && param == "" && kind == "array":
		s["uniqueItems"] = true
		return true, false
	case kind != "string":
		return false, false
	}
	keyword, value := stringRule(name, param)
	if keyword == "" {
		return false, false
	}
	if s[keyword] != nil {
		all, _ := s["allOf"].([]schema)
		s["allOf"] = append(all, schema{keyword: value})
	} else {
		s[keyword] = value
	}
	return true, name != "ascii"
}

func stringRule(name, param string) (keyword, value string) {
	switch name {
	case "email", "hostname", "ipv4", "ipv6":
		return "format", name
	case "url", "http_url":
		return "format", "uri"
	case "uri":
		return "format", "uri-reference"
	case "uuid", "uuid3", "uuid4", "uuid5", "uuid_rfc4122":
		return "format", "uuid"
	case "datetime":
		if format := map[string]string{"2006-01-02": "date", "2006-01-02T15:04:05Z07:00": "date-time"}[param]; format != "" {
			return "format", format
		}
	case "alpha":
		return "pattern", "^[a-zA-Z]+$"
	case "alphanum":
		return "pattern", "^[a-zA-Z0-9]+$"
	case "number":
		return "pattern", "^[0-9]+$"
	case "numeric":
		return "pattern", `^[-+]?[0-9]+(\.[0-9]+)?$`
	case "ascii":
		return "pattern", `^[\x00-\x7F]*$`
	case "startswith":
		return "pattern", "^" + regexp.QuoteMeta(param)
	case "endswith":
		return "pattern", regexp.QuoteMeta(param) + "$"
	case "contains":
		return "pattern", regexp.QuoteMeta(param)
	}
	return "", ""
}

var choice = regexp.MustCompile(`'[^']*'|\S+`)

func enumerate(s schema, kind, name, param string) (known, refusesZero bool) {
	words := []string{param}
	if name == "oneof" {
		words = choice.FindAllString(strings.TrimSpace(param), -1)
	}
	var values []any
	refusesZero = true
	for _, word := range words {
		if name == "oneof" {
			word = strings.ReplaceAll(word, "'", "")
		}
		switch {
		case kind == "string":
			values, refusesZero = append(values, word), refusesZero && word != ""
		case kind == "integer" && isNumber(word), kind == "boolean" && (word == "true" || word == "false"):
			values, refusesZero = append(values, json.RawMessage(word)), refusesZero && word != "0" && word != "false"
		default:
			return false, false
		}
	}
	s["enum"] = values
	return true, refusesZero
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil && json.Valid([]byte(text))
}

// bound limits a number, or the length of anything else.
func bound(s schema, kind, name, param string) (known, refusesZero bool) {
	unit, sized := map[string]string{"string": "Length", "array": "Items", "object": "Properties"}[kind]
	if !isNumber(param) || !sized && kind != "integer" && kind != "number" {
		return false, false
	}
	n, _ := strconv.ParseFloat(param, 64)
	low, high := "minimum", "maximum"
	if sized {
		low, high = "min"+unit, "max"+unit
	}
	switch {
	case name == "gt" && sized:
		tighten(s, low, fmt.Sprint(int64(n)+1))
		return true, n >= 0
	case name == "lt" && sized:
		tighten(s, high, fmt.Sprint(max(int64(n)-1, 0)))
		return true, n <= 0
	case name == "gt":
		tighten(s, "exclusiveMinimum", param)
		return true, n >= 0
	case name == "lt":
		tighten(s, "exclusiveMaximum", param)
		return true, n <= 0
	case name == "min" || name == "gte":
		tighten(s, low, param)
		return true, n > 0
	case name == "max" || name == "lte":
		tighten(s, high, param)
		return true, n < 0
	}
	tighten(s, low, param)
	tighten(s, high, param)
	return true, n != 0
}

// tighten sets a limit, unless s has a stricter one.
func tighten(s schema, keyword, number string) {
	n, _ := strconv.ParseFloat(number, 64)
	old, err := strconv.ParseFloat(fmt.Sprint(s[keyword]), 64)
	if lower := strings.Contains(strings.ToLower(keyword), "min"); err != nil || lower == (n > old) {
		s[keyword] = json.Number(number)
	}
}
