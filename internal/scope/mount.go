package scope

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/flint/flint/kernel"
)

// A Mount is what an App tells the handler that is mounted in it.
type Mount struct {
	Base     string // the escaped prefix that was stripped, with those of outer mounts
	Pattern  string // the same, as a pattern
	ClientIP netip.Addr
	Scheme   string
	Locale   string
	MaxBody  int64
	Depth    int

	path, peer string // tell this request from another that borrows its context
}

type mountKey struct{}

// WithMount returns ctx with m, for the stripped request r.
func WithMount(ctx context.Context, m Mount, r *http.Request) context.Context {
	m.path, m.peer = r.URL.Path, r.RemoteAddr
	return context.WithValue(ctx, mountKey{}, &m)
}

// MountOf returns the mount that r came through, or nil.
func MountOf(r *http.Request) *Mount {
	if m, _ := r.Context().Value(mountKey{}).(*Mount); m != nil && m.path == r.URL.Path && m.peer == r.RemoteAddr {
		return m
	}
	return nil
}

// Mount returns the mount that the main request came through, or nil.
func (s *State) Mount() *Mount {
	if !s.Request.IsMain() {
		s = Of(s.Request.Main())
	}
	if m := s.Peek(); m != nil {
		return m.Mount
	}
	return nil
}

// Base returns the escaped prefix that was stripped from r's path before the App
// saw it, by Mount or by http.StripPrefix.
func Base(r *kernel.Request) string {
	s := Of(r)
	if m := s.Mount(); m != nil {
		return m.Base
	}
	main := r.Main()
	asked, err := url.ParseRequestURI(main.RequestURI)
	if err != nil {
		return ""
	}
	base, ok := strings.CutSuffix(asked.EscapedPath(), main.URL.EscapedPath())
	if !ok || strings.Contains(base+"/", "//") || strings.Contains(base, "/.") {
		return ""
	}
	return base
}
