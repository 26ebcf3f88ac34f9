package routing

import (
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

type generator struct{ *rand.Rand }

func (g generator) pick(from ...string) string { return from[g.IntN(len(from))] }

func (g generator) pattern() []string {
	var segments []string
	for i := range g.IntN(4) {
		name := string(rune('p' + i))
		segments = append(segments, g.pick("a", "ab", "b", "a:b", "a*", "é", "1", "<"+name+">", "<"+name+">", "<"+name+`:\d+>`, "<"+name+">.<e"+name+">"))
	}
	if last := g.pick("", "<rest...>", "-", "-", "-"); last != "-" || segments == nil {
		segments = append(segments, strings.Trim(last, "-"))
	}
	return segments
}

func (g generator) value() string {
	return g.pick("a", "a", "ab", "b", "1", "12", "a:b", "a*", "é", "", "a/b", "%2F", "x.y.z", "a b?#", "..", ":p", "1.2")
}

func (g generator) table(t *testing.T) ([]*Endpoint, *Table) {
	rt := NewRouter(nil, "", &wiring.Ledger{})
	n := 1 + g.IntN(12)
	for range n {
		rt.Add(&rt.Root, "/"+strings.Join(g.pattern(), "/"), nil, []string{g.pick("GET", "GET", "POST")}, "")
	}
	table := rt.Table() // it keeps unreachable routes
	require.Len(t, table.Endpoints, n)
	return table.Endpoints, table
}

// bruteMatch matches one pattern, and returns its rank: the lower, the better.
func bruteMatch(pattern string, path []string) (rank string, values []string, ok bool) {
	constrained := "1"
	segments := strings.Split(pattern[1:], "/")
	for i, s := range segments {
		if i >= len(path) {
			return "", nil, false
		}
		switch v := path[i]; {
		case s == "<rest...>":
			return rank + "c" + constrained, append(values, strings.Join(path[i:], "/")), true
		case strings.Contains(s, ">.<"):
			dot := strings.LastIndexByte(v[:max(len(v)-1, 0)], '.')
			if dot < 1 {
				return "", nil, false
			}
			rank, constrained, values = rank+"b", "0", append(values, v[:dot], v[dot+1:])
		case strings.HasPrefix(s, "<"):
			digits := strings.Contains(s, `\d`)
			if v == "" || digits && strings.Trim(v, "0123456789") != "" {
				return "", nil, false
			}
			if rank, values = rank+"b", append(values, v); digits {
				constrained = "0"
			}
		case s == v:
			rank += "a"
		default:
			return "", nil, false
		}
	}
	return rank + constrained, values, len(segments) == len(path)
}

func find(t *testing.T, table *Table, method, target string) (route *Endpoint, values, allow []string) {
	u, err := url.ParseRequestURI(target)
	require.NoError(t, err)
	var m match
	q := newQuery(kernel.NewRequest(&http.Request{Method: method, URL: u}))
	table.search(&m, &q)
	for _, p := range m.values {
		values = append(values, p.Value)
	}
	return m.endpoint, values, q.allow
}

func TestAgreesWithBruteForce(t *testing.T) {
	g, hits := generator{rand.New(rand.NewPCG(3, 4))}, 0
	for range 1000 {
		routes, table := g.table(t)
		for range 40 {
			path := make([]string, 1+g.IntN(4))
			for i := range path {
				path[i] = g.value()
			}
			var want *Endpoint
			var wantRank string
			var wantValues []string
			otherMethod := false
			req := kernel.NewRequest(&http.Request{Method: "GET", URL: &url.URL{Path: "/" + strings.Join(path, "/"), RawPath: escapedPath(path)}})
			for _, r := range routes {
				rank, values, ok := bruteMatch(r.Pattern, path)
				require.Equal(t, ok && r.Methods[0] == "GET", r.explain(&match{}, new(newQuery(req)), path) == "", "%s on %q", r.Pattern, path)
				if ok && r.Methods[0] != "GET" {
					otherMethod = true
				} else if ok && (want == nil || rank < wantRank) {
					want, wantRank, wantValues = r, rank, values
				}
			}
			got, values, allow := find(t, table, "GET", escapedPath(path))
			require.True(t, want == got, "%q: want %+v, got %+v", path, want, got)
			require.Equal(t, wantValues, values)
			if want == nil {
				require.Equal(t, otherMethod, slices.Contains(allow, "POST"))
			} else {
				hits++
			}
		}
	}
	require.Greater(t, hits, 5000)
}

func TestURLsLeadBack(t *testing.T) {
	g, built := generator{rand.New(rand.NewPCG(5, 6))}, 0
	for range 2000 {
		routes, table := g.table(t)
		for _, r := range routes {
			given := url.Values{}
			var want []string
			for _, name := range r.Names {
				want = append(want, g.value())
				given[name] = want[len(want)-1:]
			}
			path, err := r.buildPath(table, given)
			if err != nil {
				continue
			}
			built++
			resolved, err := (&url.URL{Scheme: "http", Host: "app.test"}).Parse(path) // as a client would
			require.NoError(t, err)
			require.Equal(t, "app.test", resolved.Host)
			got, values, _ := find(t, table, r.Methods[0], resolved.RequestURI())
			require.Same(t, r, got, path)
			require.Equal(t, want, values, path)
		}
	}
	require.Greater(t, built, 5000)
}

func FuzzPattern(f *testing.F) {
	for _, seed := range []string{"/a/<b>", `/<id:\d{2}>.<x>/<p...>`, "/<a:(?P<n>[>/])>", "/{a}", "/a%2Fb:*/", "/v<x>", "/<a>-<x>"} {
		f.Add(seed, "<h>.example.com", "/a/b.c")
	}
	f.Fuzz(func(t *testing.T, pattern, host, target string) {
		rt := NewRouter(nil, "", &wiring.Ledger{})
		rt.Add(&rt.Root, pattern, nil, nil, "").Settings = Settings{Host: host, Defaults: map[string]any{"x": "1", "a": "2"}}
		rt.Add(&rt.Root, "/a/<b>", nil, nil, "")
		table := rt.Table()
		r := table.Endpoints[0]
		_, _ = r.buildPath(table, url.Values{"b": {target}, "p": {target}, "h": {"w"}})
		u, err := url.ParseRequestURI(target)
		if err != nil {
			return
		}
		var m match
		req := kernel.NewRequest(&http.Request{Method: "GET", URL: u, Host: "w.example.com"})
		if table.search(&m, new(newQuery(req))) {
			require.Empty(t, m.endpoint.explain(&match{}, new(newQuery(req)), Segments(u)))
		}
	})
}
