package httpx

import "strings"

// Unescape decodes a key or a value of a query or a form as browsers do. Unlike
// url.QueryUnescape it cannot fail: a percent sign that begins no escape stands for itself.
func Unescape(s string) string {
	if strings.IndexByte(s, '%') < 0 && strings.IndexByte(s, '+') < 0 { // ContainsAny is slow on short texts
		return s
	}
	var out strings.Builder
	out.Grow(len(s))
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '+':
			out.WriteByte(' ')
		case isEscape(s[i:]):
			out.WriteByte(digit(s[i+1])<<4 | digit(s[i+2]))
			i += 2
		default:
			out.WriteByte(c)
		}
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

func isEscape(s string) bool {
	return len(s) > 2 && s[0] == '%' && digit(s[1]) < 16 && digit(s[2]) < 16
}

// digit returns the value of a hexadecimal digit, and 16 for any other byte.
func digit(c byte) byte {
	switch {
	case '0' <= c && c <= '9':
		return c - '0'
	case 'a' <= c && c <= 'f':
		return c - 'a' + 10
	case 'A' <= c && c <= 'F':
		return c - 'A' + 10
	}
	return 16
}
