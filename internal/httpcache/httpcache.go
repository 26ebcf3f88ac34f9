// Package httpcache applies a route's Cache to its responses, and answers conditional requests.
package httpcache

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// Listen is the kernel.response listener. It runs after the After hooks, so it sees
// the final body and cookies.
func Listen(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Response()
	s := scope.Of(r)
	var cache *route.Cache
	mounts := false
	if endpoint := s.Endpoint(); endpoint != nil {
		cache, mounts = endpoint.Cache, endpoint.Decl.Mounted != nil
	}
	if !r.IsMain() {
		scope.Of(r.Main()).More().Relayed.Store(true)
	}
	more := s.Peek()
	private, relayed := more != nil && more.Private.Load(), more != nil && more.Relayed.Load()
	// What a guard answers in the controller's place is meant for this client alone.
	refused := !s.Guarded && underCache(s)
	if cache == nil && !private && !refused && (!relayed && !mounts || res.Header()["Cache-Control"] == nil) {
		return nil
	}

	h := res.Header()
	readOnly := r.Method == http.MethodGet || r.Method == http.MethodHead
	failed := res.Status() >= http.StatusBadRequest || e.Err() != nil
	switch {
	case failed && (cache != nil || relayed && !IsPrivate(h)), refused && h["Cache-Control"] == nil:
		h.Set("Cache-Control", "no-store")
		return nil
	case cache != nil && cache.NoStore:
		h.Set("Cache-Control", "no-store")
		return refuseIfChanged(r, res) // no client has a copy that a 304 could confirm
	case cache != nil && readOnly && h["Cache-Control"] == nil:
		h.Set("Cache-Control", directives(cache))
	}
	if private || h["Set-Cookie"] != nil || r.Writer() != nil && r.Writer().Header()["Set-Cookie"] != nil {
		MakePrivate(h)
	}
	if cache == nil || !readOnly {
		return nil
	}
	negotiate.Vary(h, cache.Vary...)
	if cache.ETag && res.Status() == http.StatusOK && h["Etag"] == nil && !res.Streamed() {
		sum := sha256.Sum256(res.Body())
		h.Set("ETag", Tag(sum[:]))
	}
	return Evaluate(r, res)
}

// underCache reports whether the answer will meet a Cache: its route's, or that of one
// that forwarded to it or mounts it.
func underCache(s *scope.State) bool {
	for ; s != nil; s = s.Outer() {
		if endpoint := s.Endpoint(); endpoint != nil && endpoint.Cache != nil {
			return true
		}
	}
	return false
}

// Tag makes an entity tag of a hash.
func Tag(sum []byte) string { return `"` + base64.RawURLEncoding.EncodeToString(sum[:15]) + `"` }

func directives(c *route.Cache) string {
	list := "private"
	if c.Public || c.SharedMaxAge > 0 {
		list = "public"
	}
	if c.MaxAge <= 0 && c.SharedMaxAge <= 0 {
		return list + ", no-cache"
	}
	list += fmt.Sprintf(", max-age=%d", max(c.MaxAge/time.Second, 0))
	if c.SharedMaxAge > 0 {
		list += fmt.Sprintf(", s-maxage=%d", c.SharedMaxAge/time.Second)
	}
	return list
}

// IsPrivate reports whether the headers forbid a shared cache to store the response.
func IsPrivate(h http.Header) bool {
	return slices.ContainsFunc(negotiate.Members(h["Cache-Control"]), func(d string) bool {
		return strings.EqualFold(d, "private") || strings.EqualFold(d, "no-store")
	})
}

// MakePrivate keeps the response out of shared caches.
func MakePrivate(h http.Header) {
	if IsPrivate(h) {
		return
	}
	kept := slices.DeleteFunc(negotiate.Members(h["Cache-Control"]), func(d string) bool {
		d = strings.ToLower(d)
		// A private with a list of fields lets shared caches store the rest.
		return d == "public" || strings.HasPrefix(d, "s-maxage") || strings.HasPrefix(d, "private=")
	})
	h.Set("Cache-Control", strings.Join(append([]string{"private"}, kept...), ", "))
}
