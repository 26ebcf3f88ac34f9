package sqltext

import (
	"slices"
	"strings"
)

// An argument has no name, but its place in the statement has. A statement falls into
// terms at commas and at keywords such as AND, and a value is secret if its term names a
// credential. In
//
//	UPDATE users SET name = ?, password = crypt(?, ?) WHERE id = ?
//
// that is so for the second and the third. A row of VALUES takes the names of the columns.

// maxDepth bounds the recursion into parentheses. All that lies deeper counts as secret.
const maxDepth = 32

// A phrase is one token, or what a pair of parentheses holds.
type phrase struct {
	*token
	inner []phrase // if the token is "("
}

func (p phrase) isGroup() bool { return p.text == "(" }

func (p phrase) endsTerm() bool {
	return p.is(",", ";", "AND", "OR", "SELECT", "FROM", "WHERE", "SET", "ON", "JOIN", "HAVING", "ORDER", "GROUP",
		"LIMIT", "OFFSET", "RETURNING", "UNION", "VALUES")
}

// hasOwnTerms tells a sub-query or a bracketed condition from the arguments of a function.
func (p phrase) hasOwnTerms() bool {
	return slices.ContainsFunc(p.inner, func(q phrase) bool { return q.endsTerm() && !q.is(",") })
}

// nest returns the phrases up to the parenthesis that closes them, and the tokens after it.
func nest(tokens []*token, depth int) (phrases []phrase, rest []*token) {
	for len(tokens) > 0 {
		p := phrase{token: tokens[0]}
		tokens = tokens[1:]
		switch {
		case p.text == ")" && depth > 0:
			return phrases, tokens
		case p.isGroup() && depth < maxDepth:
			p.inner, tokens = nest(tokens, depth+1)
		case depth == maxDepth:
			p.secret = p.isValue()
		}
		phrases = append(phrases, p)
	}
	return phrases, nil
}

// A marker finds the secret values. It is given the test for the name of a credential.
type marker func(name string) bool

// mark marks the secret values in phrases, or all of them.
func (m marker) mark(phrases []phrase, all bool) {
	m.markInserted(phrases)
	for _, term := range cut(phrases, phrase.endsTerm) {
		secret := all || m.names(term)
		for i, p := range term {
			// MySQL and SQLite take "text" for a string.
			isString := strings.HasPrefix(p.text, `"`) && i > 0 && i == len(term)-1 && term[i-1].is("=")
			if secret && (p.isValue() || isString && !m(p.text)) {
				p.secret = true
			}
			m.mark(p.inner, secret)
		}
	}
}

// names reports whether a term names a credential.
func (m marker) names(term []phrase) bool {
	for i, p := range term {
		isTable := i+1 < len(term) && term[i+1].is(".")
		if p.isName() && !isTable && m(p.text) || p.is("IDENTIFIED") || !p.hasOwnTerms() && m.names(p.inner) {
			return true
		}
	}
	return false
}

// markInserted pairs a list of columns with the rows of VALUES, or with a SELECT's list.
func (m marker) markInserted(phrases []phrase) {
	for i := 1; i < len(phrases); i++ {
		if !phrases[i-1].isGroup() {
			continue
		}
		columns, rest := phrases[i-1].inner, phrases[i+1:]
		switch {
		case phrases[i].is("VALUES", "VALUE"):
			for ; len(rest) > 0 && (rest[0].isGroup() || rest[0].is(",")); rest = rest[1:] {
				m.markRow(columns, rest[0].inner)
			}
		case phrases[i].is("SELECT"):
			m.markRow(columns, cut(rest, func(p phrase) bool { return p.is("FROM", "WHERE", ";") })[0])
		}
	}
}

func (m marker) markRow(columns, row []phrase) {
	isComma := func(p phrase) bool { return p.is(",") }
	names, values := cut(columns, isComma), cut(row, isComma)
	for i := range min(len(names), len(values)) {
		if !m.names(names[i]) {
			continue
		}
		m.mark(values[i], true)
		if len(values[i]) == 1 && values[i][0].kind == quotedName {
			values[i][0].secret = true
		}
	}
}

// secretTable reports whether the statement is about a table of credentials, such as
// api_tokens, whose columns need not say so again.
func (m marker) secretTable(tokens []*token) bool {
	for i, t := range tokens {
		if !t.is("FROM", "INTO", "UPDATE", "JOIN") {
			continue
		}
		name := i + 1
		for name+2 < len(tokens) && tokens[name+1].is(".") {
			name += 2
		}
		if name < len(tokens) && tokens[name].isName() {
			table := strings.Trim(tokens[name].text, "\"`")
			if m(table) || m(strings.TrimSuffix(table, "s")) {
				return true
			}
		}
	}
	return false
}

// cut splits phrases at those that end a part. There is always one part at least.
func cut(phrases []phrase, ends func(phrase) bool) (parts [][]phrase) {
	start := 0
	for i, p := range phrases {
		if ends(p) {
			parts = append(parts, phrases[start:i])
			start = i + 1
		}
	}
	return append(parts, phrases[start:])
}
