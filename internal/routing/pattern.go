package routing

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// How other routers spell a placeholder, as in {id:\d+} and <int:id>, and what Flint has for their types.
	braces      = regexp.MustCompile(`\{([^{}:.]*)(\.\.\.)?(:.*)?\}`)
	typeNames   = []string{"int", "integer", "uint", "float", "number", "string", "str", "bool", "uuid", "path"}
	typeRegexps = map[string]string{"int": `:\d+`, "integer": `:\d+`, "uint": `:\d+`, "path": "..."}
)

// isName reports whether s can name a placeholder. A regexp with Unicode's classes would take 45 KB.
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
	lists, err := scan(pattern[1:])
	if err != nil {
		return nil, err
	}
	segments := make([]segment, len(lists))
	for i, parts := range lists {
		last := i == len(lists)-1
		if len(parts) == 0 && !last {
			return nil, errors.New("the pattern has two slashes in a row; remove one")
		}
		for j, p := range parts {
			if p.CatchAll && (!last || len(parts) > 1) {
				return nil, fmt.Errorf("<%s...> takes the rest of the path, so it must be the whole last segment", p.Name)
			}
			if err := checkText(p.Text, len(parts) == 1); err != nil {
				return nil, err
			}
			parts[j].Text = unescape(p.Text)
		}
		segments[i], err = newSegment(parts, anyText)
		if err != nil {
			return nil, err
		}
	}
	return segments, nil
}

// checkText refuses text that was surely meant as something else.
func checkText(text string, alone bool) error {
	switch stem, _, _ := strings.Cut(text, "."); {
	case text == "":
	case alone && text[0] == ':' && isName(stem[1:]):
		return fmt.Errorf("%s is not how a placeholder is spelled: write <%s>%s", text, stem[1:], text[len(stem):])
	case alone && text[0] == '*' && isName(text[1:]):
		return fmt.Errorf("%s is not how a catch-all is spelled: write <%s...>", text, text[1:])
	case strings.ContainsAny(text, "?#"):
		return errors.New("a pattern matches the path alone: leave out ? and #, and read the query with a `query` tag")
	case alone && (text == "." || text == ".."):
		return fmt.Errorf("clients never send the segment %q; remove it", text)
	}
	return nil
}

// scan cuts s into parts, and starts a new list of them at each slash.
func scan(s string) ([][]Part, error) {
	lists := [][]Part{nil}
	for s != "" {
		parts := &lists[len(lists)-1]
		switch s[0] {
		case '/':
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
			end := strings.IndexAny(s+"/", "<>/")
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

// parsePlaceholder reads what stands between < and >.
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
		return p, fmt.Errorf("<%s> is not how a placeholder is spelled: write <%s> or <%s%s>"+giveType,
			s, expr, expr, cmp.Or(typeRegexps[name], ":regexp"))
	}
	// Anchors are implied, and would not hold inside a shared segment.
	p.Regexp = strings.TrimPrefix(expr, "^")
	if !strings.HasSuffix(expr, `\$`) {
		p.Regexp = strings.TrimSuffix(p.Regexp, "$")
	}
	_, err := regexp.Compile(expr) // alone first, so that an error quotes what the app wrote
	if err == nil {
		p.re, err = regexp.Compile(`^(?:` + p.Regexp + `)$`)
	}
	if err != nil {
		return p, fmt.Errorf("the regexp of <%s> is wrong: %w", p.Name, err)
	}
	return p, nil
}
