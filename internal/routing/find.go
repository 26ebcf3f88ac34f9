package routing

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/kernel"
)

// Find gives r, whose state is st, its route. Where it returns a response or an error, that is the
// answer: a 404, a 405, a redirect, or the list of methods for OPTIONS.
func (st *State) Find(r *kernel.Request) (*kernel.Response, error) {
	table, q := st.entry.router.table.Load(), newQuery(r)
	if !table.search(&st.match, &q) {
		defer func() { st.match = match{} }()
		noRoute := NoRouteError{r.Method, r.URL.Path, st.entry.prefix}
		return table.missed(&st.match, &q, r, &kernel.Error{Status: http.StatusNotFound, Err: noRoute})
	}
	e := st.endpoint
	SetPattern(r.Request, st.pattern())
	if e.HTTPS && r.Scheme() != "https" {
		return redirect(r, Segments(r.URL), true), nil
	}
	if e.attributes != nil { // even an empty map takes time to range over
		for name, v := range e.attributes {
			if r.Get(name) == nil {
				r.Set(name, v)
			}
		}
	}
	return nil, nil
}

// FindAs gives r the route that it would have with another method, if fits says so.
func (st *State) FindAs(r *kernel.Request, method string, fits func(*Endpoint) bool) bool {
	own := r.Request
	r.SetContext(r.Context()) // for a copy
	r.Method = method
	found := st.entry.router.Table().search(&st.match, new(newQuery(r)))
	r.Request = own
	if !found || !fits(st.endpoint) {
		st.match = match{}
		return false
	}
	SetPattern(r.Request, st.pattern())
	return true
}

// pattern returns the pattern of the route that matched, with the prefixes of mounts.
func (st *State) pattern() string {
	if m := st.entry.mount; m != nil {
		return m.pattern + st.endpoint.Pattern
	}
	return st.endpoint.Pattern
}

// SetPattern tells middleware the route, as http.ServeMux does. It writes only a change, as
// other goroutines may be reading r.
func SetPattern(r *http.Request, pattern string) {
	if r.Pattern != pattern {
		r.Pattern = pattern
	}
}

// AnswerWithoutRoute returns the 405 or the redirect that r would get if its route did not exist, or else
// notFound. Routes with conditions are left out.
func AnswerWithoutRoute(r *kernel.Request, notFound error) (*kernel.Response, error) {
	table, q := stateOf(r).entry.router.Table(), newQuery(r)
	q.r, q.without = nil, EndpointOf(r)
	if table.search(&match{}, &q) {
		return nil, notFound
	}
	return table.missed(&match{}, &q, r, notFound)
}

// missed answers r, for which the search q has failed. It uses m to search again with the trailing slash
// added or removed.
func (t *Table) missed(m *match, q *query, r *kernel.Request, notFound error) (*kernel.Response, error) {
	methods := q.allow
	if trimmed, ok := strings.CutSuffix(q.key, "/"); ok {
		q.key = trimmed
	} else {
		q.key += "/"
	}
	// Static("/") has every path for GET, which must not cost a POST its redirect.
	if !q.exact && t.search(m, q) {
		segments := toggleSlash(r)
		if segments[0] == "" { // a path that begins with two slashes would name another host
			return nil, notFound
		}
		return redirect(r, segments, m.endpoint.HTTPS), nil
	}
	if methods == nil {
		return nil, notFound
	}
	if slices.Contains(methods, http.MethodGet) {
		methods = append(methods, http.MethodHead)
	}
	methods = append(methods, http.MethodOptions)
	slices.Sort(methods)
	allow := strings.Join(slices.Compact(methods), ", ")
	if r.Method == http.MethodOptions {
		res := kernel.NewResponse(http.StatusNoContent, nil)
		res.Header().Set("Allow", allow)
		return res, nil
	}
	return nil, &kernel.Error{
		Status: http.StatusMethodNotAllowed, Header: http.Header{"Allow": {allow}},
		Detail: "this resource allows " + allow,
	}
}

// FindStatic returns the Static that serves the path of u to the client of r, or nil. It asks the
// App of r, and then those that it is mounted in. rest is the path's segments below the Static's
// prefix, and base is what the client must put in front of the path.
func FindStatic(r *kernel.Request, u *url.URL) (_ *Endpoint, rest []string, base string) {
	if route, rest := stateOf(r).entry.router.findStatic(r, Segments(u)); route != nil {
		return route, rest, Base(r)
	}
	if m := MountOf(r); m != nil {
		return FindStatic(m.From, u)
	}
	return nil, nil, ""
}

func (rt *Router) findStatic(r *kernel.Request, segments []string) (_ *Endpoint, rest []string) {
	sub, err := r.Sub(escapedPath(segments))
	if err != nil {
		return nil, nil
	}
	st := &State{entry: &rt.direct}
	sub.SetScope(st)
	rt.Table().search(&st.match, new(newQuery(sub)))
	switch e := st.endpoint; {
	case e != nil && e.Files != nil:
		return e, Rest(sub)
	case e != nil && e.Child != nil:
		return e.Child.findStatic(r, Rest(sub))
	}
	return nil, nil
}

// A NoRouteError is the cause of the router's 404.
type NoRouteError struct{ method, path, base string }

func (e NoRouteError) Error() string {
	text := fmt.Sprintf("no route matches %s %s", e.method, e.path)
	if e.base != "" && strings.HasPrefix(e.path+"/", e.base+"/") {
		text += "; the path still begins with the base path " + e.base + ", which a proxy must strip"
	}
	return text
}

// EndsInSlash reports whether r's path ends in a slash that is not escaped.
func EndsInSlash(r *kernel.Request) bool {
	segments := Segments(routedURL(r))
	return segments[len(segments)-1] == ""
}

func toggleSlash(r *kernel.Request) []string {
	segments := Segments(routedURL(r))
	if EndsInSlash(r) {
		return segments[:len(segments)-1]
	}
	return append(segments, "")
}

// AddSlash redirects r to its path with a slash at the end, so that relative links work.
func AddSlash(r *kernel.Request) *kernel.Response { return redirect(r, toggleSlash(r), false) }

// redirect sends the client to another path for good, with its method and query.
func redirect(r *kernel.Request, segments []string, https bool) *kernel.Response {
	location := Base(r) + escapedPath(segments)
	if https && r.Scheme() != "https" {
		location = "https://" + hostname(r.Host) + location
	}
	if r.URL.RawQuery != "" {
		location += "?" + r.URL.RawQuery
	}
	res := kernel.NewResponse(http.StatusPermanentRedirect, nil)
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		res.SetStatus(http.StatusMovedPermanently)
	}
	res.Header().Set("Location", EscapeLocation(location))
	return res
}

// EscapeLocation escapes what a header cannot hold, or a browser would misread.
func EscapeLocation(location string) string {
	var b strings.Builder
	for _, c := range []byte(location) {
		if c <= ' ' || c >= 0x7f || c == '\\' {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
