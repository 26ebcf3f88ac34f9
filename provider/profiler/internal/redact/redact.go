// Package redact takes credentials out of what a profile holds.
//
// It works in two passes. The first goes by name: the value of "password" is masked
// in a header, a URL, a body or a struct, and remembered. The second, [Redactor.Scrubber],
// masks the remembered values where they turn up without a name, as in an error.
package redact

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"html"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/flint/flint/internal/httpx"
)

// Mask stands in for a credential.
const Mask = "[redacted]"

const (
	minSecret  = 6  // shorter values would match ordinary text
	minCookie  = 16 // shorter cookies under harmless names are settings
	maxSecrets = 512
)

// Names tells the names of credentials from others.
type Names struct{ parts []string }

// NewNames returns the built-in names and extra ones.
func NewNames(extra []string) *Names {
	n := &Names{parts: []string{
		"password", "passwd", "passphrase", "passcode", "secret", "token", "apikey", "accesskey", "privatekey",
		"authorization", "cookie", "credential", "signature", "sessionid", "sessid", "csrf", "xsrf", "jwt", "cardnumber",
	}}
	for _, name := range extra {
		n.parts = append(n.parts, Fold(name))
	}
	return n
}

// Fold returns name in lower case and without punctuation, so that api_key is apiKey.
func Fold(name string) string {
	return strings.Map(func(c rune) rune {
		if c < 0x80 && !isAlnum(byte(c)) {
			return -1
		}
		return c
	}, strings.ToLower(name))
}

func isAlnum(c byte) bool { return isLower(c) || isLower(c+'a'-'A') || '0' <= c && c <= '9' }
func isLower(c byte) bool { return 'a' <= c && c <= 'z' }

// Secret reports whether name is that of a credential.
func (n *Names) Secret(name string) bool {
	folded := Fold(name)
	for _, part := range n.parts {
		if strings.Contains(folded, part) {
			return true
		}
	}
	// Short names count only as whole words: "pass", but not "passenger".
	for start, i := 0, 0; i <= len(name); i++ {
		letter := i < len(name) && isLower(name[i]|0x20)
		if letter && (i == start || isLower(name[i]) || !isLower(name[i-1])) {
			continue
		}
		if word := name[start:i]; len(word) <= len("session") {
			switch strings.ToLower(word) {
			case "pass", "pwd", "pw", "auth", "otp", "totp", "pin", "cvv", "cvc", "sig", "sid", "session", "dsn":
				return true
			}
		}
		if start = i; !letter {
			start++
		}
	}
	return false
}

// A Redactor redacts the parts of one profile. It is safe for concurrent use.
type Redactor struct {
	*Names

	mu      sync.Mutex
	secrets map[string]struct{}
	headers []string // which hold credentials, though their names do not tell
}

// HideHeader makes [Redactor.Header] take the header with this canonical name for a credential.
func (r *Redactor) HideHeader(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.headers, name) {
		r.headers = append(r.headers, name)
	}
}

func (r *Redactor) hidesHeader(name string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Contains(r.headers, name)
}

// Hide remembers value as a credential, and returns what to show for it.
func (r *Redactor) Hide(value string) string {
	if value == "" {
		return "" // that it is missing is worth seeing
	}
	if len(value) >= minSecret && !strings.Contains(Mask, value) && !isScheme(value) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.secrets == nil {
			r.secrets = map[string]struct{}{}
		}
		if len(r.secrets) < maxSecrets {
			r.secrets[value] = struct{}{}
		}
	}
	return Mask
}

func isScheme(s string) bool { return strings.EqualFold(s, "Bearer") || strings.EqualFold(s, "Basic") }

// Scrubber returns a function that masks the credentials seen so far, also where they
// are escaped, and keeps JSON valid. It is nil if there are none.
func (r *Redactor) Scrubber() func(string) string {
	r.mu.Lock()
	forms := slices.Collect(maps.Keys(r.secrets))
	r.mu.Unlock()
	if forms == nil {
		return nil
	}
	for _, s := range forms {
		quoted := quote(s)
		forms = append(forms, url.QueryEscape(s), url.PathEscape(s), html.EscapeString(s), quoted[1:len(quoted)-1])
	}
	slices.SortFunc(forms, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	forms = slices.Compact(forms)
	scrub := func(s string) string {
		for _, form := range forms {
			s = strings.ReplaceAll(s, form, Mask)
		}
		return s
	}
	return func(s string) string {
		clean := scrub(s)
		if clean != s && json.Valid([]byte(s)) && !json.Valid([]byte(clean)) {
			return scrubJSON(s, scrub)
		}
		return clean
	}
}

// Field redacts a value that has a name.
func (r *Redactor) Field(name, value string) string {
	if r.Secret(name) {
		return r.Hide(value)
	}
	return r.Text(value)
}

// Header returns a redacted copy of h. Cookies keep their names and attributes.
func (r *Redactor) Header(h http.Header) http.Header {
	h = h.Clone()
	for name, values := range h {
		name = http.CanonicalHeaderKey(name)
		for i, v := range values {
			switch name {
			case "X-Debug-Token", "X-Debug-Token-Link", "Access-Control-Allow-Credentials":
			case "Cookie":
				pairs := strings.Split(v, ";")
				for j := range pairs {
					pairs[j] = r.cookie(pairs[j])
				}
				values[i] = strings.Join(pairs, ";")
			case "Set-Cookie":
				values[i] = r.setCookie(v)
			case "Authorization", "Proxy-Authorization":
				values[i] = r.authorization(v)
			case "Referer", "Location", "Content-Location":
				values[i] = r.URL(v)
			default:
				if r.hidesHeader(name) {
					values[i] = r.Hide(v)
				} else {
					values[i] = r.Field(name, v)
				}
			}
		}
	}
	return h
}

func (r *Redactor) setCookie(line string) string {
	pair, _, _ := strings.Cut(line, ";")
	return r.cookie(pair) + line[len(pair):]
}

func (r *Redactor) cookie(pair string) string {
	name, value, ok := strings.Cut(pair, "=")
	if !ok || strings.Trim(value, "=") == "" && value != "" { // a bare value, perhaps with padding
		return r.Hide(strings.TrimSpace(pair))
	}
	if value == "" || len(value) >= minCookie || r.Secret(name) {
		return name + "=" + r.Hide(strings.Trim(value, `"`))
	}
	return name + "=" + Mask
}

func (r *Redactor) authorization(v string) string {
	scheme, credential, _ := strings.Cut(v, " ")
	if !isScheme(scheme) {
		r.Hide(credential)
		return r.Hide(v)
	}
	if pair, err := base64.StdEncoding.DecodeString(credential); err == nil && strings.EqualFold(scheme, "Basic") {
		user, password, _ := strings.Cut(string(pair), ":")
		r.Hide(cmp.Or(password, user)) // an API key may stand in for the user
	}
	return scheme + " " + r.Hide(credential)
}

// URL redacts the user, the query and the fragment of a URL, valid or not.
func (r *Redactor) URL(u string) string {
	u, fragment, hasFragment := strings.Cut(u, "#")
	u, query, hasQuery := strings.Cut(u, "?")
	if u = r.Text(u); hasQuery {
		u += "?" + r.form(query)
	}
	if hasFragment {
		u += "#" + r.form(fragment)
	}
	return u
}

func (r *Redactor) form(s string) string {
	pairs := strings.Split(s, "&")
	for i, pair := range pairs {
		name, value, ok := strings.Cut(pair, "=")
		if !ok {
			pairs[i] = r.Text(pair)
			continue
		}
		plain := unescape(value)
		if r.Secret(unescape(name)) {
			pairs[i] = r.Text(name) + "=" + r.Hide(plain)
		} else if clean := r.Text(plain); clean != plain {
			pairs[i] = name + "=" + url.QueryEscape(clean)
		}
	}
	return strings.Join(pairs, "&")
}

// unescape decodes s. With a broken escape, s may never have been encoded, so its plus signs stay.
func unescape(s string) string {
	if httpx.HasStrays(s) {
		s = strings.ReplaceAll(s, "+", "%2B")
	}
	return httpx.Unescape(s)
}
