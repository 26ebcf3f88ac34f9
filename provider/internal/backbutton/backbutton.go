// Package backbutton keeps the browser's Back button from showing a page again.
//
// After a logout, a page that named the user must not come back from the browser's cache. So the
// providers session and security call [NoStoreForHTML] for a page with flash messages or with a user.
package backbutton

import (
	"net/http"
	"strings"
)

// NoStoreForHTML keeps a page out of the browser's caches, so that the Back button cannot
// show it again. It leaves other media types alone, and a page with a cache policy of its own.
// A bare "private" is no such policy, as httpx.MakePrivate may have set it.
func NoStoreForHTML(h http.Header) {
	policy := strings.Join(h["Cache-Control"], ", ")
	if IsHTML(h.Get("Content-Type")) && (policy == "" || policy == "private") {
		h.Set("Cache-Control", "no-store")
	}
}

// IsHTML reports whether a Content-Type is that of a web page.
func IsHTML(contentType string) bool {
	mediaType, _, _ := strings.Cut(contentType, ";")
	mediaType = strings.TrimSpace(mediaType)
	return strings.EqualFold(mediaType, "text/html") || strings.EqualFold(mediaType, "application/xhtml+xml")
}
