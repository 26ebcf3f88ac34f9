package routing

import (
	"net/url"
	"strings"

	"github.com/flint/flint/kernel"
)

// Base returns the escaped prefix that was stripped from r's path before the App
// saw it: by a proxy, by Mount or by http.StripPrefix.
func Base(r *kernel.Request) string {
	entered := placeOf(r).entry
	if entered.mount != nil {
		return entered.mount.Base
	}
	if entered.main != nil {
		r = entered.main
	}
	return entered.prefix + strippedFrom(r)
}

// strippedFrom returns what the client asked for ahead of r's path.
func strippedFrom(r *kernel.Request) string {
	asked, err := url.ParseRequestURI(r.RequestURI)
	if err != nil {
		return ""
	}
	base, ok := strings.CutSuffix(asked.EscapedPath(), r.URL.EscapedPath())
	if !ok || !isPlainPrefix(base) {
		return ""
	}
	return base
}

// isPlainPrefix reports whether a URL that begins with prefix stays on this host and path.
func isPlainPrefix(prefix string) bool {
	return !strings.Contains(prefix+"/", "//") && !strings.Contains(prefix, "/.")
}

// SetPrefix notes the prefix that a proxy says it has stripped, in place of the declared one.
func (p *Place) SetPrefix(prefix string) {
	changed := *p.entry
	changed.prefix = prefix
	p.entry = &changed
}

// Local returns the App's own path for target, which may be one of its URLs, with their prefix.
func Local(r *kernel.Request, target string) string {
	entered := placeOf(r).entry
	var bases []string
	if entered.mount != nil || entered.prefix != "" {
		bases = append(bases, Base(r))
	}
	if entered.mount == nil && entered.site != nil {
		bases = append(bases, entered.site.direct.prefix) // a URL that was made without the request has this
	}
	for _, base := range bases {
		if rest, ok := strings.CutPrefix(target, base); ok && strings.HasPrefix(rest, "/") {
			return rest
		}
	}
	return target
}
