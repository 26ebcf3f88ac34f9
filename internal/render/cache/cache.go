// Package cache applies a route's Cache to its responses, and answers conditional requests.
//
// With Cache{MaxAge: time.Minute, ETag: true}, [Apply] sets "Cache-Control: private, max-age=60" and
// an ETag that is a hash of the body. When the client sends that tag back in If-None-Match,
// [Evaluate] turns the response into a 304.
package cache

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// State is the part of a request's state that this package owns.
type State struct {
	private       atomic.Bool // the page embeds a fragment that shared caches must not store
	hasSubRequest atomic.Bool // the answer may be a sub-request's, with its Cache-Control

	fallback string // a Cache-Control for a response that has none

	file    *kernel.Response // the response that recheck is about
	recheck func() error
}

// NeedsApply reports whether Apply must see the response although its route has no Cache.
func (s *State) NeedsApply() bool { return s.hasSubRequest.Load() || s.recheck != nil }

// AfterHooks has Apply call recheck, if res is still the response to r once the After hooks have run.
// It reports false if no App handles r, so that Apply will not run.
func AfterHooks(r *kernel.Request, res *kernel.Response, recheck func() error) bool {
	scope, ok := r.Scope().(holder)
	if ok {
		scope.CacheState().file, scope.CacheState().recheck = res, recheck
	}
	return ok
}

type holder interface{ CacheState() *State }

// SetDefault gives r's answer a Cache-Control, unless it fails, or a Cache, a hook or middleware sets one.
func SetDefault(r *kernel.Request, directives string) {
	if r.IsMain() && !underCache(r) && (r.Writer() == nil || r.Writer().Header()["Cache-Control"] == nil) {
		stateOf(r).fallback = directives
	}
}

func stateOf(r *kernel.Request) *State {
	if scope, ok := r.Scope().(holder); ok {
		return scope.CacheState()
	}
	return &State{}
}

// EmbedPrivate keeps the page res, into which r embeds a private fragment, out of shared caches.
func EmbedPrivate(r *kernel.Request, res *kernel.Response) {
	stateOf(r.Main()).private.Store(true)
	if e := routing.EndpointOf(r); e == nil || e.Cache == nil {
		httpx.MakePrivate(res.Header()) // else the route's policy comes first
	}
}

// Apply is the work of the kernel.response listener. It runs after the After hooks, so it sees
// the final body and cookies. passedHooks says that no Before hook has answered the request.
func Apply(e *kernel.ResponseEvent, passedHooks bool) error {
	r, res := e.Request(), e.Borrow()
	state := stateOf(r)
	if state.file == res && e.Err() == nil {
		if err := state.recheck(); err != nil {
			return err
		}
	}
	var cache *routing.Cache
	mounts := false
	if endpoint := routing.EndpointOf(r); endpoint != nil {
		cache, mounts = endpoint.Cache, endpoint.Mounted != nil
	}
	if !r.IsMain() {
		stateOf(r.Main()).hasSubRequest.Store(true)
	}
	private, hasSubRequest := state.private.Load(), state.hasSubRequest.Load()
	if state.fallback != "" && e.Err() == nil && res.Header()["Cache-Control"] == nil {
		res.Header().Set("Cache-Control", state.fallback)
		private = private || setsCookie(r, res)
	}
	// What a guard answers in the controller's place is meant for this client alone.
	refused := !passedHooks && underCache(r)
	if cache == nil && !private && !refused && (!hasSubRequest && !mounts || res.Header()["Cache-Control"] == nil) {
		return nil
	}

	h := res.Header()
	readOnly := r.Method == http.MethodGet || r.Method == http.MethodHead
	failed := res.Status() >= http.StatusBadRequest || e.Err() != nil
	switch {
	case failed && (cache != nil || hasSubRequest && !httpx.IsPrivate(h)), refused && h["Cache-Control"] == nil:
		h.Set("Cache-Control", "no-store")
		return nil
	case cache != nil && cache.NoStore:
		h.Set("Cache-Control", "no-store")
		return refuseIfChanged(r, res) // no client has a copy that a 304 could confirm
	case cache != nil && readOnly && h["Cache-Control"] == nil:
		h.Set("Cache-Control", directives(cache))
	}
	if private || setsCookie(r, res) {
		httpx.MakePrivate(h)
	}
	if cache == nil || !readOnly {
		return nil
	}
	httpx.Vary(h, cache.Vary...)
	if cache.ETag && res.Status() == http.StatusOK && h["Etag"] == nil && !res.Streamed() {
		sum := sha256.Sum256(res.Body())
		h.Set("ETag", Tag(sum[:]))
	}
	return Evaluate(r, res)
}

func setsCookie(r *kernel.Request, res *kernel.Response) bool {
	return res.Header()["Set-Cookie"] != nil || r.Writer() != nil && r.Writer().Header()["Set-Cookie"] != nil
}

// underCache reports whether the answer will meet a Cache: its route's, or that of one
// that forwarded to it or mounts it.
func underCache(r *kernel.Request) bool {
	for ; r != nil; r = routing.Outer(r) {
		if endpoint := routing.EndpointOf(r); endpoint != nil && endpoint.Cache != nil {
			return true
		}
	}
	return false
}

// Tag makes an entity tag of a hash.
func Tag(sum []byte) string { return `"` + base64.RawURLEncoding.EncodeToString(sum[:15]) + `"` }

func directives(c *routing.Cache) string {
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
