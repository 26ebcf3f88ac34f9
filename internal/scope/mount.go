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
	From     *State // the outer App's request
	Base     string // the escaped prefix that was stripped, with those of outer mounts
	Pattern  string // the same, as a pattern
	ClientIP netip.Addr
	Scheme   string
	Locale   string
	MaxBody  int64
	Depth    int

	uri, path, peer string // of the request as it was handed over
}

type mountKey struct{}

// WithMount returns ctx with m, for the stripped request r.
func WithMount(ctx context.Context, m Mount, r *http.Request) context.Context {
	m.uri, m.path, m.peer = r.RequestURI, r.URL.Path, r.RemoteAddr
	return context.WithValue(ctx, mountKey{}, &m)
}

// MountOf returns the mount that r came through to app, or nil. Middleware may have changed
// r's path or peer since. It leaves RequestURI alone, so that tells r from another
// request that borrows its context.
func MountOf(r *http.Request, app *App) *Mount {
	m, _ := r.Context().Value(mountKey{}).(*Mount)
	switch {
	case m == nil || m.uri != r.RequestURI:
		return nil
	case m.path == r.URL.Path && m.peer == r.RemoteAddr:
		return m
	case m.uri == "", m.From.App == app: // no server made it, or it was rewritten and sent back
		return nil
	}
	changed := *m
	if m.peer != r.RemoteAddr {
		changed.ClientIP = netip.Addr{}
	}
	if stripped, ok := strings.CutSuffix(m.path, r.URL.Path); ok && isPlainPrefix(stripped) {
		changed.Base += (&url.URL{Path: stripped}).EscapedPath()
		changed.Pattern += stripped
	}
	return &changed
}

// entry returns the state of the main request as it entered s's App. That is another
// than Main's after a mounted App has forwarded to an outer one.
func (s *State) entry() *State {
	main := Of(s.Request.Main())
	for e := main; ; {
		if e.App == s.App {
			return e
		}
		more := e.Peek()
		if more == nil || more.Mount == nil {
			return main
		}
		e = Of(more.Mount.From.Request.Main())
	}
}

// Mount returns the mount that the request came through, or nil.
func (s *State) Mount() *Mount {
	if !s.Request.IsMain() {
		s = s.entry()
	}
	if m := s.Peek(); m != nil {
		return m.Mount
	}
	return nil
}

// Outer returns the state of the request that s's answer goes to: the one that made it,
// else the one that it is mounted in, else nil.
func (s *State) Outer() *State {
	if parent := s.Request.Parent(); parent != nil {
		return Of(parent)
	}
	if m := s.Mount(); m != nil {
		return m.From
	}
	return nil
}

// CopyValues gives r the values of the placeholders in the prefix. An inner one wins.
func (m *Mount) CopyValues(r *http.Request) {
	if outer := m.From.Mount(); outer != nil {
		outer.CopyValues(r)
	}
	for i, name := range m.From.PathNames() {
		if !m.From.IsRest(name) {
			r.SetPathValue(name, m.From.Match.Value(i))
		}
	}
}

// Base returns the escaped prefix that was stripped from r's path before the App
// saw it, by Mount or by http.StripPrefix.
func Base(r *kernel.Request) string {
	s := Of(r)
	if m := s.Mount(); m != nil {
		return m.Base
	}
	main := s.entry().Request
	asked, err := url.ParseRequestURI(main.RequestURI)
	if err != nil {
		return ""
	}
	base, ok := strings.CutSuffix(asked.EscapedPath(), main.URL.EscapedPath())
	if !ok || !isPlainPrefix(base) {
		return ""
	}
	return base
}

// isPlainPrefix reports whether a URL that begins with prefix stays on this host and path.
func isPlainPrefix(prefix string) bool {
	return !strings.Contains(prefix+"/", "//") && !strings.Contains(prefix, "/.")
}
