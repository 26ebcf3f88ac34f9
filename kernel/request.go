package kernel

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/flint/flint/internal/httpx"
)

// ControllerAttr is the attribute that holds a request's controller: a
// function, an [http.Handler], or a name that the resolver knows.
const ControllerAttr = "_controller"

// A Request is an HTTP request on its way through a kernel. It is never reused,
// so it stays valid in a goroutine that outlives the response.
type Request struct {
	*http.Request

	kernel     *Kernel
	writer     http.ResponseWriter
	scope      Scope
	controller any
	stage      stage
	state      atomic.Pointer[requestState]
	answered   atomic.Bool
}

// A Scope is what a router knows about one request. Package flint gives every
// request its own; set one only in a framework built on the bare kernel.
type Scope interface {
	// PathValue returns the value of a placeholder, and whether there is one.
	PathValue(name string) (string, bool)
	// PathNames returns the names of the placeholders.
	PathNames() []string
	// Meta returns the route's metadata under key, or nil.
	Meta(key string) any
}

// NewRequest returns a main request.
func NewRequest(r *http.Request) *Request { return &Request{Request: r} }

// Get returns an attribute, else the path value of that name, else nil.
func (r *Request) Get(key string) any {
	if key == ControllerAttr {
		return r.controller
	}
	if s := r.state.Load(); s != nil {
		if v, ok := s.get(key); ok {
			return v
		}
	}
	if r.scope != nil {
		if v, ok := r.scope.PathValue(key); ok {
			return v
		}
	}
	return nil
}

// Set sets an attribute: a value that listeners, hooks and the controller of
// this request share.
func (r *Request) Set(key string, v any) {
	if key == ControllerAttr {
		r.controller = v
		return
	}
	s := r.lock()
	defer s.mu.Unlock()
	for i := range s.attrs {
		if s.attrs[i].key == key {
			s.attrs[i].value = v
			return
		}
	}
	s.attrs = append(s.attrs, attribute{key, v})
}

// Attributes returns the attributes that were set, but for [ControllerAttr],
// sorted by key.
func (r *Request) Attributes() iter.Seq2[string, any] {
	s := r.lock()
	attrs := slices.Clone(s.attrs)
	s.mu.Unlock()
	slices.SortFunc(attrs, func(a, b attribute) int { return strings.Compare(a.key, b.key) })
	return func(yield func(string, any) bool) {
		for _, a := range attrs {
			if !yield(a.key, a.value) {
				return
			}
		}
	}
}

// Scope returns what [Request.SetScope] set, or nil.
func (r *Request) Scope() Scope { return r.scope }

// SetScope sets the source of path values and metadata.
func (r *Request) SetScope(s Scope) { r.scope = s }

// PathValue returns the decoded value of a placeholder, or "".
func (r *Request) PathValue(name string) string {
	if r.scope != nil {
		if v, ok := r.scope.PathValue(name); ok {
			return v
		}
		defer r.lock().mu.Unlock() // against HTTP
	}
	return r.Request.PathValue(name)
}

// HTTP returns the underlying request, with its PathValue method filled in for
// code that knows only net/http.
func (r *Request) HTTP() *http.Request {
	if r.scope != nil && len(r.scope.PathNames()) > 0 {
		defer r.lock().mu.Unlock() // several goroutines may be the first to ask
		for _, name := range r.scope.PathNames() {
			if v, _ := r.scope.PathValue(name); v != r.Request.PathValue(name) {
				r.SetPathValue(name, v)
			}
		}
	}
	return r.Request
}

// Meta returns the route's metadata under key, or nil.
func (r *Request) Meta(key string) any {
	if r.scope == nil {
		return nil
	}
	return r.scope.Meta(key)
}

// Query returns the first value of a query parameter, or "". A value with a stray % or ;
// counts only if the parameter has no other, and those characters then stand for themselves.
func (r *Request) Query(name string) string {
	stray := ""
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		key, value, _ := strings.Cut(pair, "=")
		switch {
		case httpx.Unescape(key) != name:
		case !httpx.HasStrays(pair):
			return httpx.Unescape(value)
		case stray == "":
			stray = httpx.Unescape(value)
		}
	}
	return stray
}

// SetContext replaces the request's context.
func (r *Request) SetContext(ctx context.Context) { r.Request = r.WithContext(ctx) }

// SetWriter lets a plain handler write straight to w. Without a writer, its
// output is buffered into the response. A kernel.response listener may still put
// another writer in its place.
func (r *Request) SetWriter(w http.ResponseWriter) { r.writer = w }

// Writer returns what [Request.SetWriter] set, or nil. Its headers are those that
// middleware has set; leave the writing to [Response.Send].
func (r *Request) Writer() http.ResponseWriter { return r.writer }

// ClientIP returns what [Request.SetClientIP] set, else the peer's address.
// It is the zero Addr if the peer has none, as on a Unix socket.
func (r *Request) ClientIP() netip.Addr {
	if ip := r.settings().clientIP; ip.IsValid() {
		return ip
	}
	if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
		return peer.Addr().Unmap()
	}
	ip, _ := netip.ParseAddr(r.RemoteAddr)
	return ip.Unmap()
}

// SetClientIP sets the client's address, as a trusted proxy reported it.
func (r *Request) SetClientIP(ip netip.Addr) {
	r.changeSettings(func(s *settings) { s.clientIP = ip })
}

// Scheme returns what [Request.SetScheme] set, else "https" on a TLS connection,
// else "http".
func (r *Request) Scheme() string {
	if scheme := r.settings().scheme; scheme != "" {
		return scheme
	}
	if r.TLS != nil {
		return "https"
	}
	return "http"
}

// SetScheme sets the scheme that the client used, as a trusted proxy reported it.
func (r *Request) SetScheme(scheme string) {
	r.changeSettings(func(s *settings) { s.scheme = scheme })
}

// Format returns the name of the format to answer in, such as "json", or "".
func (r *Request) Format() string {
	return r.settings().format
}

// SetFormat sets the format to answer in.
func (r *Request) SetFormat(name string) {
	r.changeSettings(func(s *settings) { s.format = name })
}

// Locale returns the language tag to answer in, such as "fr", or "".
func (r *Request) Locale() string {
	return r.settings().locale
}

// SetLocale sets the language to answer in. Sub-requests inherit it.
func (r *Request) SetLocale(tag string) {
	r.changeSettings(func(s *settings) { s.locale = tag })
}

// Parent returns the request that made r, or nil for the main request.
func (r *Request) Parent() *Request {
	if s := r.state.Load(); s != nil {
		return s.parent
	}
	return nil
}

// IsMain reports whether r came from a client, and not from [Request.Sub].
func (r *Request) IsMain() bool { return r.Parent() == nil }

// Main returns the request from the client that led to r.
func (r *Request) Main() *Request {
	for !r.IsMain() {
		r = r.Parent()
	}
	return r
}

// Sub returns a GET sub-request for target, a path with an optional query. It
// has r's context, client, locale and headers, less Range and If-*, and none of
// r's attributes.
func (r *Request) Sub(target string) (*Request, error) {
	path, _, _ := strings.Cut(target, "#")
	u, err := url.ParseRequestURI(path)
	if err != nil {
		return nil, fmt.Errorf("kernel: the target of a sub-request must be a path such as /news?page=2: %w", err)
	}
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") {
		return nil, fmt.Errorf("kernel: the target of a sub-request must be a path such as /news?page=2, not %q", target)
	}
	header := make(http.Header, len(r.Header))
	for name, values := range r.Header {
		if name != "Range" && !strings.HasPrefix(name, "If-") {
			header[name] = slices.Clone(values)
		}
	}
	plain := &http.Request{
		Method: http.MethodGet, URL: u, RequestURI: path, Header: header, Body: http.NoBody,
		Proto: r.Proto, ProtoMajor: r.ProtoMajor, ProtoMinor: r.ProtoMinor,
		Host: r.Host, RemoteAddr: r.RemoteAddr, TLS: r.TLS,
	}
	sub := &Request{Request: plain.WithContext(r.Context())}
	inherited := r.settings()
	inherited.format = ""
	state := &requestState{parent: r}
	state.settings.Store(&inherited)
	sub.state.Store(state)
	return sub, nil
}

// Cleanup leaves fn for [Kernel.Terminate] of the main request, which runs the
// last one first, after its listeners.
func (r *Request) Cleanup(fn func()) {
	s := r.Main().lock()
	defer s.mu.Unlock()
	s.cleanup = &cleanup{fn, s.cleanup}
}

// Answered reports whether r has come to a response or an error, so that its controller will not run any more.
func (r *Request) Answered() bool { return r.answered.Load() }

// reset prepares r to be handled again.
func (r *Request) reset() {
	r.stage.res, r.stage.value = nil, nil
	r.answered.Store(false)
}
