package validate

import (
	"cmp"
	"reflect"
	"strings"
)

// phrases are the messages that do not depend on the field's type.
var phrases = map[string]string{
	"email":       "must be an email address",
	"url":         "must be a URL",
	"uri":         "must be a URI",
	"http_url":    "must be an http or https URL",
	"uuid":        "must be a UUID",
	"uuid4":       "must be a UUID of version 4",
	"ip":          "must be an IP address",
	"ipv4":        "must be an IPv4 address",
	"ipv6":        "must be an IPv6 address",
	"cidr":        "must be a network such as 10.0.0.0/8",
	"hostname":    "must be a host name",
	"e164":        "must be a phone number such as +14155550100",
	"hexcolor":    "must be a color such as #ff8800",
	"alpha":       "must hold only the letters a to z",
	"alphanum":    "must hold only the letters a to z and digits",
	"ascii":       "must hold only ASCII characters",
	"numeric":     "must be a number",
	"number":      "must hold only digits",
	"lowercase":   "must be in lower case",
	"uppercase":   "must be in upper case",
	"base64":      "must be in base64",
	"json":        "must be JSON",
	"timezone":    "must be a time zone such as Europe/Paris",
	"unique":      "must not hold duplicates",
	"contains":    `must contain "{param}"`,
	"excludes":    `must not contain "{param}"`,
	"startswith":  `must start with "{param}"`,
	"endswith":    `must end with "{param}"`,
	"datetime":    "must be a time written like {param}",
	"eq":          "must be {param}",
	"ne":          "must not be {param}",
	"eqfield":     "must equal {other}",
	"nefield":     "must differ from {other}",
	"gtfield":     "must be greater than {other}",
	"gtefield":    "must be at least {other}",
	"ltfield":     "must be less than {other}",
	"ltefield":    "must be at most {other}",
	"isdefault":   "must be left out",
	"credit_card": "must be a card number",
}

var bounds = map[string]string{
	"min": "at least", "gte": "at least", "max": "at most", "lte": "at most", "gt": "more than", "lt": "less than", "len": "exactly",
}

// message words a rule that a t has broken, for the client. owner is the struct whose field has the rule.
func (c *checker) message(broken *rule, t, owner reflect.Type) string {
	rule, param := broken.name, broken.param
	text := cmp.Or(c.messages[rule], phrases[rule])
	switch {
	case text != "":
	case strings.HasPrefix(rule, "required"), rule == "dive", rule == "structonly", rule == "nostructlevel":
		return "is required"
	case strings.HasPrefix(rule, "excluded"):
		return "must be left out"
	case rule == "oneof" && !strings.Contains(param, "'"):
		return "must be one of " + strings.Join(strings.Fields(param), ", ")
	case rule == "oneof":
		return "must be one of " + param
	case bounds[rule] != "":
		return boundMessage(rule, param, t)
	case param != "" && !strings.Contains(rule, "field"):
		return "must pass the rule " + rule + "=" + param
	default:
		return "must pass the rule " + rule
	}
	if strings.Contains(text, "{other}") {
		text = strings.ReplaceAll(text, "{other}", siblingName(owner, param))
	}
	return strings.ReplaceAll(text, "{param}", param)
}

func boundMessage(rule, param string, t reflect.Type) string {
	limit, plural := bounds[rule]+" "+param, "s"
	if param == "1" {
		plural = ""
	}
	switch {
	case t == timeType && (strings.HasPrefix(rule, "g") || rule == "min"):
		return "must be in the future"
	case t == timeType:
		return "must be in the past"
	case t.Kind() == reflect.String:
		return "must have " + limit + " character" + plural
	case isList(t.Kind()):
		return "must have " + limit + " item" + plural
	}
	return "must be " + limit
}

// siblingName returns the client's name for the field that a rule compares with.
func siblingName(owner reflect.Type, param string) string {
	field := reflect.StructField{Type: owner}
	for step := range strings.SplitSeq(param, ".") {
		t := heldType(field.Type)
		for isList(t.Kind()) {
			t = heldType(t.Elem())
		}
		name, _, _ := strings.Cut(step, "[")
		found := false
		if t.Kind() == reflect.Struct {
			field, found = t.FieldByName(name)
		}
		if !found {
			return "the other field"
		}
	}
	for _, tag := range []string{"json", "form", "query", "header", "cookie", "path"} {
		if name, _, _ := strings.Cut(field.Tag.Get(tag), ","); name != "" && name != "-" {
			return name
		}
	}
	return field.Name
}
