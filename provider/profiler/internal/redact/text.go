package redact

import (
	"encoding/json"
	"regexp"
	"strings"
)

// maxNesting bounds JSON inside strings inside JSON.
const maxNesting = 4

// Text redacts name=value, JSON and the passwords of URLs in a message. It spares
// "name: value", which is how Go errors read.
func (r *Redactor) Text(s string) string { return r.text(s, false, 0) }

// text is Text. In a document, "name: value" counts too.
func (r *Redactor) text(s string, document bool, nesting int) string {
	if s = r.webTokens(s); !strings.ContainsAny(s, ":=") {
		return s
	}
	if looksLikeJSON(s) {
		if nesting == maxNesting {
			return Mask
		}
		valid := json.Valid([]byte(s))
		if s = r.json(s, nesting); valid {
			return s
		}
	}
	return r.pairs(s, document)
}

var webToken = regexp.MustCompile(`eyJ[\w-]{8,}\.[\w.-]*`)

// webTokens redacts JSON Web Tokens, which need no name to be recognized.
func (r *Redactor) webTokens(s string) string {
	if !strings.Contains(s, "eyJ") {
		return s
	}
	return webToken.ReplaceAllStringFunc(s, r.Hide)
}

func looksLikeJSON(s string) bool {
	s = strings.TrimLeft(s, " \t\r\n\ufeff")
	return s != "" && (s[0] == '{' || s[0] == '[')
}

// An editor replaces parts of a text, from left to right.
type editor struct {
	text string
	out  strings.Builder
	done int
}

func (e *editor) replace(start, end int, with string) {
	e.out.WriteString(e.text[e.done:start])
	e.out.WriteString(with)
	e.done = end
}

func (e *editor) String() string {
	if e.done == 0 {
		return e.text
	}
	return e.out.String() + e.text[e.done:]
}

// json goes by tokens and not by grammar, so it also reads JSON that is cut or wrong.
func (r *Redactor) json(s string, nesting int) string {
	e := editor{text: s}
	for i := 0; i < len(s); {
		if s[i] != '"' {
			i++
			continue
		}
		end := endOfString(s, i)
		text, next := unquote(s[i:end]), skipSpace(s, end)
		if isKey := next < len(s) && (s[next] == ':' || s[next] == '"'); isKey && r.Secret(text) {
			start := next
			if s[next] == ':' {
				start = skipSpace(s, next+1)
			}
			end = endOfValue(s, start, ",}]\r\n")
			r.hideJSON(&e, start, end)
		} else if clean := r.text(text, false, nesting+1); clean != text {
			e.replace(i, end, quote(clean))
		}
		i = end
	}
	return e.String()
}

func (r *Redactor) hideJSON(e *editor, start, end int) {
	switch value := strings.TrimSpace(e.text[start:end]); value {
	case "", `""`, "null", "true", "false":
	default:
		eachScalar(value, func(_, _ int, text string, isKey bool) {
			if !isKey {
				r.Hide(text)
			}
		})
		e.replace(start, end, `"`+Mask+`"`)
	}
}

// eachScalar visits the strings and numbers of the JSON text s.
func eachScalar(s string, visit func(start, end int, text string, isKey bool)) {
	const begins = `"-0123456789`
	for i, end := endOfWord(s, 0, begins), 0; i < len(s); i = endOfWord(s, end, begins) {
		if s[i] == '"' {
			end = endOfString(s, i)
			visit(i, end, unquote(s[i:end]), strings.HasPrefix(s[skipSpace(s, end):], ":"))
		} else {
			end = endOfWord(s, i, ",}] \t\r\n")
			visit(i, end, s[i:end], false)
		}
	}
}

// scrubJSON applies scrub to the valid JSON s so that it stays valid.
func scrubJSON(s string, scrub func(string) string) string {
	e := editor{text: s}
	eachScalar(s, func(start, end int, text string, _ bool) {
		if clean := scrub(text); clean != text {
			e.replace(start, end, quote(clean))
		}
	})
	return e.String()
}

// pairs finds each : or =, and looks back for its name.
func (r *Redactor) pairs(s string, document bool) string {
	e := editor{text: s}
	for i := 0; i < len(s); i++ {
		if s[i] != ':' && s[i] != '=' {
			continue
		}
		if strings.HasPrefix(s[i:], "://") {
			authority := s[i+3 : endOfWord(s, i+3, "/?# \t\r\n\"<")]
			if at := strings.LastIndexByte(authority, '@'); at > 0 {
				user := strings.IndexByte(authority[:at], ':') + 1 // without a password, the user is the credential
				e.replace(i+3+user, i+3+at, r.Hide(unescape(authority[user:at])))
				i += 3 + at
			}
			continue
		}
		name, quoted := nameBefore(s[e.done:i])
		if name == "" || strings.HasSuffix(name, ".go") || !r.Secret(unescape(name)) {
			continue
		}
		start := i + 1
		for start < len(s) && (s[start] == ' ' || s[start] == '\t') {
			start++
		}
		prose := s[i] == ':' && start > i+1 && !quoted && !document
		if word := endOfWord(s, start, " "); word < len(s) && isScheme(s[start:word]) {
			start, prose = word+1, false
		}
		start, end := valueAt(s, start, prose, document && s[i] == ':')
		if start < end {
			e.replace(start, end, r.Hide(s[start:end]))
			i = end - 1
		}
	}
	return e.String()
}

// maxName bounds the look back.
const maxName = 128

func nameBefore(s string) (name string, quoted bool) {
	s = strings.TrimRight(s[max(0, len(s)-maxName):], " \t")
	bare := strings.TrimRight(s, `"'\`)
	start := len(bare)
	for start > 0 && (isAlnum(bare[start-1]) || bare[start-1] >= 0x80 || strings.IndexByte("_-.%[]", bare[start-1]) >= 0) {
		start--
	}
	return bare[start:], bare != s
}

// valueAt returns where the value at i lies, inside its quotes.
func valueAt(s string, i int, prose, wholeLine bool) (start, end int) {
	switch {
	case i == len(s) || strings.HasPrefix(s[i:], Mask):
		return i, i
	case strings.HasPrefix(s[i:], `\"`):
		value, _, _ := strings.Cut(s[i+2:], `\"`)
		return i + 2, i + 2 + len(value)
	case s[i] == '"' || s[i] == '\'':
		if end = endOfString(s, i); end > i+1 && s[end-1] == s[i] {
			end--
		}
		return i + 1, end
	case prose:
		return i, i
	case wholeLine && s[i] != '{' && s[i] != '[':
		return i, endOfWord(s, i, "\r\n<")
	}
	return i, endOfValue(s, i, "& \t\r\n\"<}")
}

func skipSpace(s string, i int) int { return len(s) - len(strings.TrimLeft(s[i:], " \t\r\n")) }

func endOfWord(s string, i int, stops string) int {
	if n := strings.IndexAny(s[i:], stops); n >= 0 {
		return i + n
	}
	return len(s)
}

// endOfString returns the end of the quoted string at i, or of s.
func endOfString(s string, i int) int {
	for j := i + 1; j < len(s); j++ {
		switch s[j] {
		case '\\':
			j++
		case s[i]:
			return j + 1
		}
	}
	return len(s)
}

// endOfValue returns the end of the string, list, object or word at i.
func endOfValue(s string, i int, stops string) int {
	switch {
	case i == len(s):
		return i
	case s[i] == '"' || s[i] == '\'':
		return endOfString(s, i)
	case s[i] != '{' && s[i] != '[':
		return endOfWord(s, i, stops)
	}
	for depth := 0; i < len(s); i++ {
		switch s[i] {
		case '"':
			i = endOfString(s, i) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(s)
}

func unquote(s string) string {
	var text string
	if strings.Contains(s, `\`) && (json.Unmarshal([]byte(s), &text) == nil || json.Unmarshal([]byte(s+`"`), &text) == nil) {
		return text
	}
	return strings.TrimSuffix(s[1:], `"`)
}

// quote returns s as a JSON string, with <, > and & left readable.
func quote(s string) string {
	if !strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' || c == '"' || c == '\\' }) {
		return `"` + s + `"`
	}
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	_ = enc.Encode(s) // a string always encodes
	return strings.TrimSuffix(b.String(), "\n")
}
