// Package sqltext reads enough of an SQL statement, in any dialect, to redact it and to
// tell which statements are alike. It goes by tokens, so it also takes SQL that is wrong.
package sqltext

import (
	"slices"
	"strings"
)

// Shape returns what similar statements have in common: the text without its values,
// comments and layout. A list of values counts as one, whatever its length.
func Shape(statement string) string {
	var parts []string
	for _, t := range code(tokenize(statement)) {
		switch {
		case !t.isValue():
			parts = append(parts, strings.ToLower(t.text))
		case len(parts) >= 2 && slices.Equal(parts[len(parts)-2:], []string{"?", ","}):
			parts = parts[:len(parts)-1]
		default:
			parts = append(parts, "?")
		}
	}
	return strings.Join(parts, " ")
}

// Changes reports whether a statement is of a kind that changes rows. After any other,
// SQLite repeats the count of the last one that did.
func Changes(statement string) bool {
	return begins(statement, "INSERT", "UPDATE", "DELETE", "REPLACE", "MERGE", "WITH", "COPY")
}

// Controls reports whether a statement begins or ends a transaction, or a part of one.
func Controls(statement string) bool {
	return begins(statement, "BEGIN", "START", "COMMIT", "END", "ROLLBACK", "SAVEPOINT", "RELEASE")
}

func begins(s string, keywords ...string) bool {
	for s != "" {
		k, n := next(s, false)
		first := token{text: s[:min(n, len(s))]}
		if k != space && k != comment {
			return first.is(keywords...)
		}
		s = s[len(first.text):]
	}
	return false
}
