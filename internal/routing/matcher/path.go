package matcher

import (
	"net/url"
	"strings"
)

// protector escapes what httprouter would misread in a decoded segment. Literals
// in the trees and the segments of a request both pass through it.
var protector = strings.NewReplacer("%", "%25", "/", "%2F", ":", "%3A", "*", "%2A")

func protect(text string) string { return protector.Replace(text) }

// A path is a request's path in the spelling of the trees.
type path struct {
	key       string
	segments  int
	protected bool // key holds escapes
}

func newPath(u *url.URL) path {
	p := path{key: u.Path}
	unusual := u.RawPath != "" || u.Path == ""
	for i := range len(u.Path) {
		switch u.Path[i] {
		case '/':
			p.segments++
		case '%', ':', '*':
			unusual = true
		}
	}
	if !unusual || u.Path != "" && u.Path[0] != '/' {
		return p
	}
	return joinPath(Segments(u))
}

func joinPath(segments []string) path {
	var b strings.Builder
	for _, s := range segments {
		b.WriteByte('/')
		b.WriteString(protect(s))
	}
	return path{key: b.String(), segments: len(segments), protected: true}
}

// toggled returns p with its trailing slash removed or added.
func (p path) toggled() path {
	if trimmed, ok := strings.CutSuffix(p.key, "/"); ok {
		return path{trimmed, p.segments - 1, p.protected}
	}
	return path{p.key + "/", p.segments + 1, p.protected}
}

func (p path) decode(value string) string {
	if p.protected {
		value, _ = url.PathUnescape(value) // protect made the escapes, so they are sound
	}
	return value
}

// Segments splits the path of u at its slashes, and then decodes each segment.
func Segments(u *url.URL) []string {
	// EscapedPath would not do: beside a raw | or é it forgets which slashes were escaped.
	if decoded, err := url.PathUnescape(u.RawPath); u.RawPath == "" || err != nil || decoded != u.Path {
		return strings.Split(strings.TrimPrefix(u.Path, "/"), "/")
	}
	segments := strings.Split(strings.TrimPrefix(u.RawPath, "/"), "/")
	for i, s := range segments {
		segments[i], _ = url.PathUnescape(s)
	}
	return segments
}

// Join is the reverse of Segments: it returns an escaped path.
func Join(segments []string) string {
	var b strings.Builder
	for _, s := range segments {
		b.WriteByte('/')
		b.WriteString(url.PathEscape(s))
	}
	return b.String()
}
