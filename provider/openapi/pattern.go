package openapi

import (
	"regexp"
	"regexp/syntax"
	"strings"
)

// The grammar of the regexps that Go and JavaScript read alike. JSON Schema's patterns are
// JavaScript's under the u flag, which refuses much that Go allows: \_, a lone brace, [\w-.].
const (
	jsEscape = `\\[tnrfv^$\\.*+?()\[\]{}|/]|\\x[0-9a-fA-F]{2}`
	jsSet    = `\\[dDwWsS]`
	jsMember = `(?:[^\\\[\]-]|\\-|` + jsEscape + `)`
	jsItems  = `-?(?:` + jsSet + `|` + jsMember + `(?:-` + jsMember + `)?)+-?`
	jsAtom   = `(?:[^\\\[\]{}()*+?|^$]|\)|` + jsEscape + `|` + jsSet + `|\[` + jsItems + `\])`
	jsNumber = `(?:0|[1-9]\d*)`
	jsRepeat = `(?:[*+?]|\{` + jsNumber + `(?:,` + jsNumber + `?)?\})\??`
)

var (
	portable = regexp.MustCompile(`^(?:` + jsAtom + `(?:` + jsRepeat + `)?|\((?:\?:)?|[|^$]|\\[bB])*$`)
	// unicodeClass finds what would be spelt out as hundreds of ranges.
	unicodeClass = regexp.MustCompile(`\\[pP]`)
)

// jsPattern returns the Go regexp re as JavaScript needs it, if it can be said there.
func jsPattern(re string) (string, bool) {
	if isPortable(re) {
		return re, true
	}
	tree, err := syntax.Parse(re, syntax.Perl)
	if err != nil || unicodeClass.MatchString(re) {
		return "", false
	}
	// Go prints a regexp with plain escapes, and with a flag that JavaScript has by default.
	plain := strings.ReplaceAll(tree.String(), "(?-s:", "(?:")
	return plain, isPortable(plain)
}

// isPortable reads a negated class as a plain one, so that its ^ is not taken for a member.
func isPortable(re string) bool {
	return portable.MatchString(strings.ReplaceAll(re, "[^", "["))
}
