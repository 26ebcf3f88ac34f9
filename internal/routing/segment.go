package routing

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// A Part is a placeholder or, without a name, a piece of literal text.
type Part struct {
	Text     string
	Name     string
	Regexp   string
	CatchAll bool
	re       *regexp.Regexp // Regexp, for the whole value
}

// A segment is what a pattern has between two slashes, or a whole host pattern. <name>.<ext> is a segment
// of three parts. An empty segment has one part, without text.
type segment struct {
	kind   kind
	parts  []Part
	shared *regexp.Regexp // splits a segment of several parts
}

// The kinds of segments, in the order of precedence.
type kind byte

const (
	literal     kind = iota
	placeholder      // one alone, or any number beside text
	catchAll
)

// What a placeholder without a regexp matches, in a path and in a host. Both are greedy, so the
// last separator splits.
const (
	anyText  = `(?s:.+)`
	anyLabel = `(?s:[^.]+)`
)

// valueGroup names the groups of a shared regexp that are placeholders, as their own regexps may have groups too.
const valueGroup = "flint_value"

// newSegment returns the segment of these parts. anything is anyText or anyLabel.
func newSegment(parts []Part, anything string) (s segment, err error) {
	s = segment{kind: placeholder, parts: parts}
	switch {
	case len(parts) == 0:
		return segment{kind: literal, parts: []Part{{}}}, nil
	case len(parts) == 1 && parts[0].Name == "":
		s.kind = literal
	case parts[0].CatchAll:
		s.kind = catchAll
	case len(parts) > 1 || anything != anyText:
		expr := ""
		for _, p := range parts {
			expr += regexp.QuoteMeta(p.Text)
			if p.Name != "" {
				expr += "(?P<" + valueGroup + ">" + cmp.Or(p.Regexp, anything) + ")"
			}
		}
		s.shared, err = regexp.Compile("^" + expr + "$")
		if err != nil {
			return s, fmt.Errorf("the segment cannot be matched: %w", err)
		}
	}
	return s, nil
}

func placeholders(segments ...segment) (found []Part) {
	for _, s := range segments {
		for _, p := range s.parts {
			if p.Name != "" {
				found = append(found, p)
			}
		}
	}
	return found
}

// split reports whether the decoded text matches s. If so, it appends the values of the placeholders.
func (s *segment) split(values []string, text string) ([]string, bool) {
	if s.kind == literal {
		return values, text == s.parts[0].Text
	}
	if s.shared == nil {
		if re := s.parts[0].re; text == "" && s.kind != catchAll || re != nil && !re.MatchString(text) {
			return values, false
		}
		return append(values, text), true
	}
	groups, all := s.shared.FindStringSubmatch(text), values
	for i, name := range s.shared.SubexpNames() {
		if name != valueGroup {
			continue
		}
		if groups == nil || groups[i] == "" {
			return values, false
		}
		all = append(all, groups[i])
	}
	return all, true
}

// fill is the reverse of split. It returns the text for the first of the values, and how many it took.
func (s *segment) fill(values []string) (text string, used int) {
	for _, p := range s.parts {
		text += p.Text
		if p.Name != "" {
			text += values[used]
			used++
		}
	}
	return text, used
}

// rule describes what the segment asks of its values, names aside.
func (s *segment) rule() string {
	if s.shared != nil {
		return s.shared.String()
	}
	return s.parts[0].Regexp
}

// String returns the segment as a pattern spells it.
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
