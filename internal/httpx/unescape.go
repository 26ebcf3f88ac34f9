package httpx

import (
	"encoding/hex"
	"strings"
)

// Unescape decodes a key or a value of a query or a form as browsers do. Unlike
// url.QueryUnescape it cannot fail: a percent sign that begins no escape stands for itself.
func Unescape(s string) string {
	if strings.IndexByte(s, '%') < 0 && strings.IndexByte(s, '+') < 0 { // ContainsAny is slow on short texts
		return s
	}
	var out strings.Builder
	out.Grow(len(s))
	for i := 0; i < len(s); i++ {
		c := [1]byte{s[i]}
		if s[i] == '+' {
			c[0] = ' '
		} else if isEscape(s[i:]) {
			_, _ = hex.Decode(c[:], []byte{s[i+1], s[i+2]}) // both are digits
			i += 2
		}
		out.WriteByte(c[0])
	}
	return out.String()
}

// HasStrays reports whether s has what url.ParseQuery refuses: a semicolon, or a percent sign that begins no escape.
func HasStrays(s string) bool {
	for i := range len(s) {
		if s[i] == ';' || s[i] == '%' && !isEscape(s[i:]) {
			return true
		}
	}
	return false
}

func isEscape(s string) bool { return len(s) > 2 && s[0] == '%' && isHex(s[1]) && isHex(s[2]) }

func isHex(c byte) bool { return strings.IndexByte("0123456789abcdefABCDEF", c) >= 0 }
