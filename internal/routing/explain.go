package routing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/flint/flint/kernel"
)

// Explain says for each route why r does not reach it, or "" for the one that it does.
// It runs the When conditions, and leaves r without a route.
func Explain(r *kernel.Request) (endpoints []*Endpoint, reasons []string) {
	st := stateOf(r)
	if st.entry.router == nil {
		return nil, nil
	}
	table, q := st.entry.router.Table(), newQuery(r)
	table.search(&st.match, &q)
	winner, segments := st.endpoint, Segments(r.URL)
	q.key = segmentsKey(segments) // read needs a leading slash, which a path may lack
	for _, e := range table.Endpoints {
		reason := e.explain(&st.match, &q, segments)
		if reason == "" && winner != nil && e != winner {
			reason = fmt.Sprintf("it matches, but %s takes precedence", winner)
		}
		reasons = append(reasons, reason)
	}
	st.match = match{}
	return table.Endpoints, reasons
}

// explain says why q, whose path has these segments, does not match the route, or returns "" if it does.
func (e *Endpoint) explain(m *match, q *query, segments []string) string {
	i := slices.IndexFunc(e.variants, func(v *variant) bool {
		_, _, ok := v.read(nil, q.key)
		return ok
	})
	values, fitting, ok := e.variants[max(i, 0)].read(nil, q.key)
	if !ok {
		return explainPath(e.variants[0].segments[fitting:], segments[fitting:], fitting+1)
	}
	values, ok = e.host.match(values, q.scheme, q.host)
	switch {
	case !ok:
		return fmt.Sprintf("the host %q is not %s", q.host, e.Host)
	case !e.chooseLocale(values):
		return "the locale is not one of the app's"
	case !e.allows(q.method):
		return fmt.Sprintf("the method is %s, not %s", q.method, strings.Join(e.Methods, " or "))
	}
	*m = newMatch(e, values)
	if !e.conditionsHold(q.r) {
		return "a When condition is false"
	}
	return ""
}

// explainPath describes what is left of a pattern and a path where they part, which is at the nth segment.
func explainPath(pattern []segment, path []string, n int) string {
	switch {
	case len(pattern) == 0 && len(path) == 1 && path[0] == "":
		return "the path has a trailing slash"
	case len(pattern) == 0:
		return "the path goes on with " + escapedPath(path)
	case len(path) == 0 && (pattern[0].kind == catchAll || pattern[0].String() == ""):
		return "the path lacks the trailing slash"
	case len(path) == 0:
		return "the path ends before " + pattern[0].String()
	case pattern[0].kind != catchAll:
		path = path[:1]
	}
	want := cmp.Or(pattern[0].String(), "the end of the pattern")
	return fmt.Sprintf("segment %d is %q, which does not match %s", n, strings.Join(path, "/"), want)
}

// LocaleInURL returns the locale that r's URL names although it leads to no page, or "". With a
// route /<_locale>/about, that is "fr" for /fr/nope.
func LocaleInURL(r *kernel.Request) string {
	st := stateOf(r)
	if st.entry.router == nil || st.entry.router.table.Load() == nil || st.endpoint != nil && st.endpoint.Files == nil {
		return ""
	}
	key := segmentsKey(Segments(r.URL))
	for _, e := range st.entry.router.Table().Endpoints {
		// Only WithLocales or a regexp tells a locale from any other word.
		i := slices.Index(e.Names, LocaleName)
		if i < 0 || e.Params[i].CatchAll || e.locales == nil && e.Params[i].Regexp == "" {
			continue
		}
		// The host must match, and the path as far as the locale.
		values, ok := e.host.match(make([]string, e.PathCount), r.Scheme(), r.Host)
		if i < e.PathCount {
			values, _, _ = e.variants[0].read(nil, key)
		}
		if ok && i < len(values) && e.chooseLocale(values) {
			return values[i]
		}
	}
	return ""
}
