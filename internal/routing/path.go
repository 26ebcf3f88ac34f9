package routing

import (
	"net/url"
	"strings"
)

// keyEscaper escapes what httprouter would misread in a decoded segment. Literals
// in the trees and the segments of a request both pass through it.
var keyEscaper = strings.NewReplacer("%", "%25", "/", "%2F", ":", "%3A", "*", "%2A")

// keyOf returns the path of u in the spelling of the trees. That is nearly always u.Path itself.
func keyOf(u *url.URL) string {
	unusual := u.RawPath != ""
	for _, c := range []byte(u.Path) {
		unusual = unusual || c == '%' || c == ':' || c == '*'
	}
	if u.Path == "" || unusual && u.Path[0] == '/' {
		return segmentsKey(Segments(u))
	}
	return u.Path
}

// segmentsKey is keyOf for decoded segments.
func segmentsKey(segments []string) string { return join(segments, keyEscaper.Replace) }

// Segments splits the path of u at its slashes, and then decodes each segment.
func Segments(u *url.URL) []string {
	// EscapedPath would not do: beside a raw | or é it forgets which slashes were escaped.
	if decoded, err := url.PathUnescape(u.RawPath); u.RawPath == "" || err != nil || decoded != u.Path {
		return strings.Split(strings.TrimPrefix(u.Path, "/"), "/")
	}
	segments := strings.Split(strings.TrimPrefix(u.RawPath, "/"), "/")
	for i, s := range segments {
		segments[i] = unescape(s)
	}
	return segments
}

// escapedPath is the reverse of Segments.
func escapedPath(segments []string) string { return join(segments, url.PathEscape) }

func join(segments []string, escape func(string) string) string {
	var b strings.Builder
	for _, s := range segments {
		b.WriteByte('/')
		b.WriteString(escape(s))
	}
	return b.String()
}

// unescape decodes text. It leaves one with a stray % as it is.
func unescape(text string) string {
	if strings.IndexByte(text, '%') < 0 { // far quicker than PathUnescape finds that out
		return text
	}
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return text
}
