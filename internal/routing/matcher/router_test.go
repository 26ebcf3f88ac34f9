package matcher_test

import (
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/routing/matcher"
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

func (g generator) table(t *testing.T) ([]*matcher.Route, *matcher.Table) {
	routes := make([]*matcher.Route, 1+g.IntN(12))
	for i := range routes {
		routes[i] = &matcher.Route{Index: i, Pattern: "/" + strings.Join(g.pattern(), "/"), Methods: []string{g.pick("GET", "GET", "POST")}}
		require.NoError(t, routes[i].Compile())
	}
	table, _ := matcher.NewTable(routes)
	return routes, table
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

func find(t *testing.T, table *matcher.Table, method, target string) (route *matcher.Route, values []string, miss matcher.Miss) {
	u, err := url.ParseRequestURI(target)
	require.NoError(t, err)
	var m matcher.Match
	miss, found := table.Find(&m, kernel.NewRequest(&http.Request{Method: method, URL: u}))
	if found {
		for i := range m.Route.Names {
			values = append(values, m.Value(i))
		}
	}
	return m.Route, values, miss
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
			var want *matcher.Route
			var wantRank string
			var wantValues []string
			otherMethod := false
			req := kernel.NewRequest(&http.Request{Method: "GET", URL: &url.URL{Path: "/" + strings.Join(path, "/"), RawPath: matcher.Join(path)}})
			for _, r := range routes {
				rank, values, ok := bruteMatch(r.Pattern, path)
				require.Equal(t, ok && r.Methods[0] == "GET", r.Explain(&matcher.Match{}, req) == "", "%s on %q", r.Pattern, path)
				if ok && r.Methods[0] != "GET" {
					otherMethod = true
				} else if ok && (want == nil || rank < wantRank) {
					want, wantRank, wantValues = r, rank, values
				}
			}
			got, values, miss := find(t, table, "GET", matcher.Join(path))
			require.True(t, want == got, "%q: want %+v, got %+v", path, want, got)
			require.Equal(t, wantValues, values)
			if want == nil {
				require.Equal(t, otherMethod, slices.Contains(miss.Allow, "POST"))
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
			given := matcher.Values{}
			var want []string
			for _, name := range r.Names {
				want = append(want, g.value())
				given[name] = want[len(want)-1:]
			}
			path, err := r.Build(table, given)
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
		r := &matcher.Route{Pattern: pattern, Host: host, Defaults: map[string]string{"x": "1", "a": "2"}}
		other := &matcher.Route{Index: 1, Pattern: "/a/<b>"}
		if r.Compile() != nil || other.Compile() != nil {
			return
		}
		table, _ := matcher.NewTable([]*matcher.Route{r, other})
		_, _ = r.Build(table, matcher.Values{"b": {target}, "p": {target}, "h": {"w"}})
		u, err := url.ParseRequestURI(target)
		if err != nil {
			return
		}
		var m matcher.Match
		req := kernel.NewRequest(&http.Request{Method: "GET", URL: u, Host: "w.example.com"})
		if _, found := table.Find(&m, req); found {
			require.Empty(t, m.Route.Explain(&matcher.Match{}, req))
		}
	})
}
