package routing

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/kernel"
)

// maxMountDepth ends a loop that passes through mounted handlers.
const maxMountDepth = 32

// A Mount is what an App tells the handler that is mounted in it.
type Mount struct {
	From    *kernel.Request // the outer App's request
	Base    string          // the escaped prefix that was stripped, with those of outer mounts
	MaxBody int64

	pattern         string // Base, as a pattern
	clientIP        netip.Addr
	scheme, locale  string
	depth           int
	uri, path, peer string // of the request as it was handed over
}

type mountKey struct{}

// MountOf returns the mount that r came through, or nil.
func MountOf(r *kernel.Request) *Mount { return stateOf(r).entry.mount }

// Outer returns the request that r's answer goes to: the one that made it, else the one
// that it is mounted in, else nil.
func Outer(r *kernel.Request) *kernel.Request {
	if m := MountOf(r); m != nil && r.IsMain() {
		return m.From
	}
	return r.Parent()
}

// ServeMount is the controller of a Mount. It returns the handler that strips the prefix and
// calls the mounted one, or else a response or an error.
func ServeMount(r *kernel.Request, maxBody int64) any {
	e := EndpointOf(r)
	segments, depth := Segments(routedURL(r)), e.depth()
	if e.Child != nil && len(segments) == depth {
		return AddSlash(r)
	}
	m := &Mount{
		From: r, Base: Base(r) + escapedPath(segments[:depth]), MaxBody: maxBody,
		pattern: e.prefix(), clientIP: r.ClientIP(), scheme: r.Scheme(), locale: r.Locale(),
	}
	if outer := MountOf(r); outer != nil {
		m.pattern, m.depth = outer.pattern+m.pattern, outer.depth+1
	}
	if m.depth == maxMountDepth {
		return fmt.Errorf("mounted handlers are nested more than %d deep, in a loop through %s; "+
			"one of them must stop forwarding", maxMountDepth, r.URL.Path)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, outer *http.Request) {
		stripped := m.strip(outer, segments[depth:])
		defer func() {
			if strings.HasPrefix(stripped.Pattern+"/", m.pattern+"/") {
				SetPattern(r.Request, stripped.Pattern)
			}
			if e.Child == nil { // an App removes its own, after its Finish hooks
				body.RemoveUploads(stripped)
			}
		}()
		e.Mounted.ServeHTTP(w, stripped)
	})
}

// strip returns a copy of outer whose path is rest, and whose context holds the mount.
func (m Mount) strip(outer *http.Request, rest []string) *http.Request {
	m.uri, m.path, m.peer = outer.RequestURI, "/"+strings.Join(rest, "/"), outer.RemoteAddr
	// Only Clone gives it path values of its own, which its Finish hooks may read at any time.
	inner := outer.Clone(context.WithValue(outer.Context(), mountKey{}, &m))
	inner.Header, inner.Trailer = outer.Header, outer.Trailer
	inner.URL.Path = m.path
	if inner.URL.RawPath != "" {
		inner.URL.RawPath = escapedPath(rest)
	}
	return inner
}

// CameThroughMount reports whether an outer App has handed r over.
func (rt *Router) CameThroughMount(r *http.Request) bool { return mountOf(r, rt) != nil }

// mountOf returns the mount that r came through to rt, or nil. Middleware may have changed
// r's path or peer since. It leaves RequestURI alone, so that tells r from another
// request that borrows its context.
func mountOf(r *http.Request, rt *Router) *Mount {
	m, _ := r.Context().Value(mountKey{}).(*Mount)
	switch {
	case m == nil || m.uri != r.RequestURI:
		return nil
	case m.path == r.URL.Path && m.peer == r.RemoteAddr:
		return m
	case m.uri == "", stateOf(m.From).entry.router == rt: // no server made it, or it was rewritten and sent back
		return nil
	}
	changed := *m
	if m.peer != r.RemoteAddr {
		changed.clientIP = netip.Addr{}
	}
	if stripped, ok := strings.CutSuffix(m.path, r.URL.Path); ok && isPlainPrefix(stripped) {
		changed.Base += (&url.URL{Path: stripped}).EscapedPath()
		changed.pattern += stripped
	}
	return &changed
}

// Mount returns the mount that the request came through, or nil.
func (st *State) Mount() *Mount { return st.entry.mount }

// Apply tells r what the outer App knows. A sub-request has most of that from its parent.
func (m *Mount) Apply(r *kernel.Request) {
	if !r.IsMain() {
		m.copyValues(r.Request)
		return
	}
	r.SetClientIP(m.clientIP)
	r.SetScheme(m.scheme)
	if locales := stateOf(r).entry.router.locales; len(locales) == 0 || slices.Contains(locales, m.locale) {
		r.SetLocale(m.locale)
	}
}

// copyValues gives r the values of the placeholders in the prefix. An inner one wins.
func (m *Mount) copyValues(r *http.Request) {
	if outer := MountOf(m.From); outer != nil {
		outer.copyValues(r)
	}
	for i, name := range stateOf(m.From).PathNames() {
		if !IsRest(m.From, name) {
			r.SetPathValue(name, Value(m.From, i))
		}
	}
}
