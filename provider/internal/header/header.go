// Package header holds what the providers share about HTTP headers.
package header

import (
	"net/http"
	"slices"
	"strings"
)

// Members splits a header that is a list.
func Members(h http.Header, name string) []string {
	var list []string
	for member := range strings.SplitSeq(strings.Join(h[name], ","), ",") {
		if member = strings.TrimSpace(member); member != "" {
			list = append(list, member)
		}
	}
	return list
}

// MakePrivate keeps a response out of shared caches, and says that it depends on the
// request header vary.
func MakePrivate(h http.Header, vary string) {
	kept := slices.DeleteFunc(Members(h, "Cache-Control"), func(d string) bool {
		d = strings.ToLower(d)
		return d == "public" || d == "private" || strings.HasPrefix(d, "s-maxage")
	})
	if !slices.Contains(kept, "no-store") {
		h.Set("Cache-Control", strings.Join(append([]string{"private"}, kept...), ", "))
	}
	if !slices.ContainsFunc(Members(h, "Vary"), func(name string) bool { return strings.EqualFold(name, vary) }) {
		h.Add("Vary", vary)
	}
}
