package sqltext

import "strings"

type kind int

const (
	space kind = iota
	comment
	word        // a keyword or a bare name
	quotedName  // "name" or `name`
	text        // a string literal
	number      // a number literal
	placeholder // ?, ?1, $1, :name or @name
	symbol
)

type token struct {
	kind   kind
	text   string
	secret bool // it is a value, and stands where a credential would
}

func (t *token) isValue() bool { return t.kind == text || t.kind == number || t.kind == placeholder }
func (t *token) isName() bool  { return t.kind == word || t.kind == quotedName }

// is reports whether t is one of the keywords or symbols, which are given in upper case.
func (t *token) is(texts ...string) bool {
	for _, s := range texts {
		if strings.EqualFold(t.text, s) {
			return true
		}
	}
	return false
}

// tokenize splits a statement of any dialect. A backslash escapes a quote in MySQL but
// not in standard SQL, so it counts only if a string would otherwise have no end.
func tokenize(s string) []token {
	tokens, closed := split(s, false)
	if !closed {
		tokens, _ = split(s, true)
	}
	return tokens
}

func split(s string, backslash bool) (tokens []token, closed bool) {
	for s != "" {
		k, n := next(s, backslash)
		if n > len(s) {
			return append(tokens, token{kind: k, text: s}), false
		}
		tokens = append(tokens, token{kind: k, text: s[:n]})
		s = s[n:]
	}
	return tokens, true
}

// next returns the kind and the length of the first token. One that lacks its end is
// longer than s.
func next(s string, backslash bool) (kind, int) {
	switch c := s[0]; {
	case isSpace(c):
		return space, span(s, 0, isSpace)
	case strings.HasPrefix(s, "--"):
		return comment, span(s, 0, func(c byte) bool { return c != '\n' })
	case strings.HasPrefix(s, "/*"):
		return comment, through(s, 2, "*/")
	case c == '\'':
		return text, quoted(s, 0, backslash)
	case len(s) > 1 && s[1] == '\'' && strings.IndexByte("EeNnXxBb", c) >= 0:
		return text, quoted(s, 1, backslash || c == 'E' || c == 'e')
	case c == '"' || c == '`':
		return quotedName, quoted(s, 0, backslash)
	case isDigit(c):
		return number, span(s, 0, func(c byte) bool { return isWordByte(c) || c == '.' })
	case isWordByte(c):
		return word, span(s, 0, func(c byte) bool { return isWordByte(c) || c == '$' })
	case c == '?':
		return placeholder, span(s, 1, isDigit)
	case strings.HasPrefix(s, "::"), strings.HasPrefix(s, "@@"):
		return symbol, 2
	case c == '$' || c == ':' || c == '@':
		n := span(s, 1, isWordByte)
		if c == '$' && strings.HasPrefix(s[n:], "$") && !isDigit(s[1]) { // $tag$text$tag$
			return text, through(s, n+1, s[:n+1])
		}
		if n > 1 {
			return placeholder, n
		}
	}
	return symbol, 1
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }
func isDigit(c byte) bool { return '0' <= c && c <= '9' }
func isWordByte(c byte) bool {
	return isDigit(c) || c == '_' || c >= 0x80 || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func span(s string, i int, fits func(byte) bool) int {
	for i < len(s) && fits(s[i]) {
		i++
	}
	return i
}

func through(s string, i int, end string) int {
	if n := strings.Index(s[i:], end); n >= 0 {
		return i + n + len(end)
	}
	return len(s) + 1
}

// quoted returns the end of what the quote at s[open] begins. A doubled quote is no end.
func quoted(s string, open int, backslash bool) int {
	for i := open + 1; i < len(s); i++ {
		switch {
		case s[i] == '\\' && backslash, s[i] == s[open] && i+1 < len(s) && s[i+1] == s[open]:
			i++
		case s[i] == s[open]:
			return i + 1
		}
	}
	return len(s) + 1
}

// code returns the tokens that are neither space nor comment.
func code(tokens []token) []*token {
	var list []*token
	for i := range tokens {
		if tokens[i].kind != space && tokens[i].kind != comment {
			list = append(list, &tokens[i])
		}
	}
	return list
}
