package routing

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/julienschmidt/httprouter"

	"github.com/flint/flint/kernel"
)

// A match is the route of one request, with its values.
type match struct {
	endpoint *Endpoint
	values   httprouter.Params // one for each of its Params; the keys mean nothing
}

func newMatch(e *Endpoint, values []string) match {
	m := match{e, make(httprouter.Params, len(values))}
	for i, value := range values {
		m.values[i].Value = value
	}
	return m
}

// A query is one search of a Table.
type query struct {
	key                  string // the path, as keyOf spells it
	method, scheme, host string
	r                    *kernel.Request // for conditions; without it, a route that has any does not match
	assume               *Endpoint       // its conditions hold
	without              *Endpoint       // it does not match

	// A search that fails leaves these.
	allow []string // the methods that the path has
	exact bool     // some of them are not those of a Mount or a Static
}

func newQuery(r *kernel.Request) query {
	return query{key: keyOf(r.URL), method: r.Method, scheme: r.Scheme(), host: r.Host, r: r}
}

// search fills m with the route for q, and reports whether there is one. While a route's conditions
// run, m holds its values.
func (t *Table) search(m *match, q *query) bool {
	if leaf, isLiteral := t.shapes[q.key]; isLiteral && q.choose(m, t.leaves[leaf], nil) {
		return true
	}
	length := strings.Count(q.key, "/")
	for _, mask := range t.masks {
		if len(mask) > length || len(mask) < length && kind(mask[len(mask)-1]) != catchAll {
			continue
		}
		if tellLeaf, found, _ := t.trees.Lookup(mask, q.key); tellLeaf != nil {
			tellLeaf(nil, nil, found) // it writes the leaf's index into found[0].Key; see Table.add
			leaf, _ := strconv.Atoi(found[0].Key)
			if q.choose(m, t.leaves[leaf], found) {
				return true
			}
		}
	}
	*m = match{}
	return false
}

// choose tries the variants of one shape. found has httprouter's value for each segment that is no literal.
func (q *query) choose(m *match, variants []*variant, found httprouter.Params) bool {
	if q.method == http.MethodHead { // a route for HEAD wins over one for GET
		for _, v := range variants {
			if slices.Contains(v.Methods, http.MethodHead) && q.accepts(m, v, found) {
				return true
			}
		}
	}
	for _, v := range variants {
		if v.allows(q.method) && q.accepts(m, v, found) {
			return true
		}
	}
	for _, v := range variants {
		// A Static has its methods only where there is a file. Behind a guard, though, a 405
		// must not tell a stranger which files there are.
		everywhere := v.Exists == nil || q.r == nil || v.MayBeGuarded()
		if !v.allows(q.method) && q.accepts(m, v, found) && (everywhere || v.Exists(q.r)) {
			q.allow = append(q.allow, v.Methods...)
			q.exact = q.exact || !v.Subtree
		}
	}
	return false
}

// accepts reports whether v matches in all but the method, and fills m if it does.
func (q *query) accepts(m *match, v *variant, found httprouter.Params) bool {
	if v.Endpoint == q.without {
		return false
	}
	asFound := v.plain
	for _, p := range found {
		asFound = asFound && p.Value != "" && strings.IndexByte(p.Value, '%') < 0
	}
	if asFound {
		*m = match{v.Endpoint, found}
	} else {
		values, _, ok := v.read(make([]string, 0, 8), q.key)
		if ok {
			values, ok = v.host.match(values, q.scheme, q.host)
		}
		if !ok || !v.chooseLocale(values) {
			return false
		}
		*m = newMatch(v.Endpoint, values)
	}
	return v.When == nil || v.Endpoint == q.assume || q.r != nil && v.conditionsHold(q.r)
}

// allows reports whether the route serves method. GET serves HEAD.
func (e *Endpoint) allows(method string) bool {
	return e.Methods == nil || slices.Contains(e.Methods, method) ||
		method == http.MethodHead && slices.Contains(e.Methods, http.MethodGet)
}

func (e *Endpoint) conditionsHold(r *kernel.Request) bool {
	return !slices.ContainsFunc(e.When, func(holds *func(*kernel.Request) bool) bool { return !(*holds)(r) })
}

// chooseLocale reports whether the route accepts the value of its <_locale>, and gives that the
// spelling of WithLocales.
func (e *Endpoint) chooseLocale(values []string) bool {
	if e.locales == nil {
		return true
	}
	tag := &values[slices.Index(e.Names, LocaleName)]
	i := slices.IndexFunc(e.locales, func(locale string) bool { return strings.EqualFold(locale, *tag) })
	if i >= 0 {
		*tag = e.locales[i]
	}
	return i >= 0
}
