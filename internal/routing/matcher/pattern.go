// Package matcher matches requests to routes, and builds URLs from routes.
//
// A pattern is a list of segments. Each is a literal, a placeholder (alone, or
// sharing its segment with text) or a catch-all. The list of these kinds is the
// pattern's mask: /users/<id>/posts is literal, placeholder, literal.
//
// httprouter cannot hold /users/new beside /users/<id>, but patterns of one mask
// never conflict. So there is one tree for each mask, and a request tries the
// masks that fit its length in lexical order. That order is the rule of
// precedence: from the left, literal, then placeholder, then catch-all.
package matcher

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

type kind byte

const (
	literal kind = iota
	placeholder
	catchAll
)

// A Part is a placeholder or, without a name, a piece of literal text.
type Part struct {
	Text     string
	Name     string
	Regexp   string
	CatchAll bool
	re       *regexp.Regexp // Regexp, for the whole value
}

type segment struct {
	kind   kind
	parts  []Part
	shared *regexp.Regexp // splits a segment of several parts
	groups []int          // the submatch of each placeholder
}

var (
	braces      = regexp.MustCompile(`\{([^{}:.]*)(\.\.\.)?(:.*)?\}`)
	typeNames   = []string{"int", "integer", "uint", "float", "number", "string", "str", "bool", "uuid", "path"}
	typeRegexps = map[string]string{"int": `:\d+`, "integer": `:\d+`, "uint": `:\d+`, "path": "..."}
)

func isName(s string) bool {
	for i, r := range s {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r) && r != '-') {
			return false
		}
	}
	return s != ""
}

// parsePath splits a pattern such as /files/<name>.<ext> into its segments.
func parsePath(pattern string) ([]segment, error) {
	if method, path, ok := strings.Cut(pattern, " /"); ok && isName(method) {
		return nil, fmt.Errorf("a pattern names no method: write %q, and choose the method with Get, Post or Match",
			"/"+path)
	}
	if !strings.HasPrefix(pattern, "/") {
		return nil, fmt.Errorf("a pattern begins with a slash: write %q", "/"+pattern)
	}
	lists, err := scan(pattern[1:], '/')
	if err != nil {
		return nil, err
	}
	segments := make([]segment, len(lists))
	for i, parts := range lists {
		last := i == len(lists)-1
		if len(parts) == 0 && !last {
			return nil, errors.New("the pattern has two slashes in a row; remove one")
		}
		for j := range parts {
			p := &parts[j]
			if p.CatchAll && (!last || len(parts) > 1) {
				return nil, fmt.Errorf("<%s...> takes the rest of the path, so it must be the whole last segment", p.Name)
			}
			if err := checkText(p.Text, len(parts) == 1); err != nil {
				return nil, err
			}
			if text, err := url.PathUnescape(p.Text); err == nil {
				p.Text = text
			}
		}
		if segments[i], err = newSegment(parts, `.+`); err != nil {
			return nil, err
		}
	}
	return segments, nil
}

// checkText refuses text that was surely meant as something else.
func checkText(text string, alone bool) error {
	switch {
	case text == "":
	case alone && text[0] == ':' && isName(strings.SplitN(text[1:], ".", 2)[0]):
		name, rest, dotted := strings.Cut(text[1:], ".")
		if dotted {
			rest = "." + rest
		}
		return fmt.Errorf("%s is not how a placeholder is spelled: write <%s>%s", text, name, rest)
	case alone && text[0] == '*' && isName(text[1:]):
		return fmt.Errorf("%s is not how a catch-all is spelled: write <%s...>", text, text[1:])
	case strings.ContainsAny(text, "?#"):
		return errors.New("a pattern matches the path alone: leave out ? and #, and read the query with a `query` tag")
	case alone && (text == "." || text == ".."):
		return fmt.Errorf("clients never send the segment %q; remove it", text)
	}
	return nil
}

// scan cuts s into parts, and starts a new list of them at each separator.
func scan(s string, separator byte) ([][]Part, error) {
	lists := [][]Part{nil}
	for s != "" {
		parts := &lists[len(lists)-1]
		switch s[0] {
		case separator:
			lists, s = append(lists, nil), s[1:]
		case '>':
			return nil, errors.New("a > closes no placeholder; write <name>, or %3E for the character")
		case '<':
			end := closing(s)
			if end < 0 {
				return nil, fmt.Errorf("%s is not closed; write <name> or <name:regexp>", s)
			}
			p, err := parsePlaceholder(s[1:end])
			if err != nil {
				return nil, err
			}
			if n := len(*parts); n > 0 && (*parts)[n-1].Name != "" {
				return nil, fmt.Errorf("nothing tells where <%s> ends and <%s> begins; put a separator such as - between them",
					(*parts)[n-1].Name, p.Name)
			}
			*parts, s = append(*parts, p), s[end+1:]
		default:
			end := strings.IndexAny(s, "<>"+string(rune(separator)))
			if end < 0 {
				end = len(s)
			}
			if m := braces.FindStringSubmatch(s[:end]); m != nil {
				return nil, fmt.Errorf("%s is not how a placeholder is spelled: write <%s%s%s>", m[0], m[1], m[2], m[3])
			}
			*parts, s = append(*parts, Part{Text: s[:end]}), s[end:]
		}
	}
	return lists, nil
}

// closing finds the > that ends the placeholder at the start of s. A regexp may
// hold brackets of its own: in pairs, escaped, or in a class.
func closing(s string) int {
	depth, inClass := 0, false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '\\':
			i++
		case inClass:
			inClass = c != ']'
		case c == '[':
			inClass = true
		case c == '<':
			depth++
		case c == '>':
			depth--
			if depth == 0 {
				return i
			}
		}
	}
	return -1
}

func parsePlaceholder(s string) (Part, error) {
	const giveType = ", and give the controller's parameter the type"
	name, expr, constrained := strings.Cut(s, ":")
	var p Part
	p.Name, p.CatchAll = strings.CutSuffix(name, "...")
	switch {
	case !isName(p.Name):
		return p, fmt.Errorf("<%s> needs a name of letters, digits and underscores, as in <id>", s)
	case !constrained:
		return p, nil
	case expr == "":
		return p, fmt.Errorf("<%s> has an empty regexp: write <%s>", s, name)
	case slices.Contains(typeNames, expr):
		return p, fmt.Errorf("<%s> names a type, but a regexp follows the colon: write <%s%s>"+giveType,
			s, name, typeRegexps[expr])
	case slices.Contains(typeNames, name) && isName(expr):
		return p, fmt.Errorf("<%s> is not how a placeholder is spelled: write <%s> or <%s%s>, and give the controller's parameter the type", s, expr, expr, orRegexp(typeRegexps[name]))
	}
	if _, err := regexp.Compile(expr); err != nil {
		return p, fmt.Errorf("the regexp of <%s> is wrong: %w", p.Name, err)
	}
	// Anchors are implied, and would not hold inside a shared segment.
	p.Regexp = strings.TrimPrefix(expr, "^")
	if !strings.HasSuffix(expr, `\$`) {
		p.Regexp = strings.TrimSuffix(p.Regexp, "$")
	}
	var err error
	if p.re, err = regexp.Compile(`^(?:` + p.Regexp + `)$`); err != nil {
		return p, fmt.Errorf("the regexp of <%s> is wrong: %w", p.Name, err)
	}
	return p, nil
}

func orRegexp(suffix string) string {
	if suffix == "" {
		return ":regexp"
	}
	return suffix
}

// newSegment classifies parts. A placeholder without a regexp of its own matches
// anything, which is greedy, so the last separator splits.
func newSegment(parts []Part, anything string) (segment, error) {
	s := segment{parts: parts}
	switch {
	case !slices.ContainsFunc(parts, func(p Part) bool { return p.Name != "" }):
		return s, nil
	case parts[0].CatchAll:
		s.kind = catchAll
		return s, nil
	}
	s.kind = placeholder
	if len(parts) == 1 && anything == `.+` {
		return s, nil
	}
	expr, group := "", 1
	for _, p := range parts {
		switch {
		case p.Name == "":
			expr += regexp.QuoteMeta(p.Text)
			continue
		case p.re == nil:
			expr += `((?s:` + anything + `))`
		default:
			expr += `(` + p.Regexp + `)`
		}
		s.groups = append(s.groups, group)
		group++
		if p.re != nil {
			group += p.re.NumSubexp()
		}
	}
	var err error
	if s.shared, err = regexp.Compile("^" + expr + "$"); err != nil {
		return s, fmt.Errorf("the segment cannot be matched: %w", err)
	}
	return s, nil
}

// text returns the text of a literal segment.
func (s *segment) text() string {
	if len(s.parts) == 0 {
		return ""
	}
	return s.parts[0].Text
}

// split appends the values of the segment's placeholders in the decoded text.
func (s *segment) split(values []string, text string) ([]string, bool) {
	if s.shared == nil {
		re := s.parts[0].re
		return append(values, text), (text != "" || s.kind == catchAll) && (re == nil || re.MatchString(text))
	}
	m := s.shared.FindStringSubmatch(text)
	if m == nil {
		return values, false
	}
	for _, group := range s.groups {
		if m[group] == "" {
			return values, false
		}
		values = append(values, m[group])
	}
	return values, true
}

// constraint describes what the segment asks of a value, names aside.
func (s *segment) constraint() string {
	switch {
	case s.shared != nil:
		return s.shared.String()
	case s.kind != literal:
		return s.parts[0].Regexp
	}
	return ""
}

func (s *segment) String() string {
	var b strings.Builder
	for _, p := range s.parts {
		b.WriteString(p.Text)
		if p.Name != "" {
			b.WriteString("<" + p.Name)
			if p.CatchAll {
				b.WriteString("...")
			}
			if p.Regexp != "" {
				b.WriteString(":" + p.Regexp)
			}
			b.WriteString(">")
		}
	}
	return b.String()
}
