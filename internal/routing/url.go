package routing

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/kernel"
)

// URL returns the path and query of a route. With a request, it returns a link for that request's
// client: the mount's prefix is the one that the request came through, a missing <_locale> is the
// request's, and a route on another host gets a whole URL.
func (rt *Router) URL(r *kernel.Request, name string, pairs ...any) (string, error) {
	return rt.url(&link{}, r, name, pairs)
}

// AbsoluteURL returns the whole URL of a route, as the client of r can reach it.
func (rt *Router) AbsoluteURL(r *kernel.Request, name string, pairs ...any) (string, error) {
	return rt.url(&link{absolute: true}, r, name, pairs)
}

func (rt *Router) url(l *link, r *kernel.Request, name string, pairs []any) (string, error) {
	if err := l.build(rt, r, name, pairs); err != nil {
		return "", fmt.Errorf("flint: URL of the route %q: %w", name, err)
	}
	if !l.absolute {
		return l.path, nil
	}
	scheme, host := r.Scheme(), hostname(r.Host)
	port := r.Host[len(host):]
	if l.ownPort || l.https && scheme != "https" {
		port = ""
	}
	if l.https {
		scheme = "https"
	}
	return scheme + "://" + cmp.Or(l.host, host) + port + l.path, nil
}

// A link is a URL in the making. It grows from the route outward, through the mounts.
type link struct {
	absolute       bool
	values         url.Values
	used           []string // the names of the placeholders so far
	host, path     string   // host is "" if any will do
	https, ownPort bool
}

func (l *link) build(rt *Router, r *kernel.Request, name string, pairs []any) (err error) {
	table := rt.Table()
	e := table.named[name]
	if e == nil && strings.HasPrefix(name, "/") {
		return errors.New("no route has that name, which looks like a path; pass the name that Route.Name gave the route, " +
			"or redirect to a path with flint.Redirect")
	}
	if e == nil {
		names := slices.Sorted(maps.Keys(table.named))
		return fmt.Errorf("no route has that name; give one with Route.Name, or use one of %q", names[:min(len(names), 20)])
	}
	l.values, err = readPairs(pairs)
	if err != nil {
		return err
	}
	if r != nil && r.Locale() != "" && l.values[LocaleName] == nil && slices.Contains(e.Names, LocaleName) {
		l.values[LocaleName] = []string{r.Locale()}
	}
	if r != nil && !l.absolute {
		l.absolute = l.leavesHost(e, r)
	}
	l.path, err = l.add(e, table)
	if err != nil {
		return err
	}
	if r != nil && stateOf(r).entry.router == rt {
		l.path = Base(r) + l.path
	} else if err := l.addMounts(rt); err != nil {
		return err
	}
	maps.DeleteFunc(l.values, func(name string, _ []string) bool { return slices.Contains(l.used, name) })
	if query := l.values.Encode(); query != "" {
		l.path += "?" + query
	}
	return nil
}

// BasePath returns the prefix of the URLs that are made without a request, or "" if it needs values.
func (rt *Router) BasePath() string {
	var l link
	err := l.addMounts(rt)
	if err != nil {
		return ""
	}
	return l.path
}

// leavesHost reports whether the link leads to another host than that of r. If r's host fits
// the route, it supplies the values that the link lacks, so that a tenant's links stay with the tenant.
func (l *link) leavesHost(e *Endpoint, r *kernel.Request) bool {
	current, fits := e.host.match(nil, r.Scheme(), r.Host)
	leaves := !fits
	for i, value := range current {
		name := e.Names[e.PathCount+i]
		if given := l.values[name]; given == nil {
			l.values.Set(name, value)
		} else if len(given) != 1 || !strings.EqualFold(given[0], value) {
			leaves = true
		}
	}
	return leaves
}

// addMounts puts the prefix of the Router's first mount in front, then that of its parent, and so on.
func (l *link) addMounts(rt *Router) error {
	mounts := rt.mountPoints()
	if mounts == nil {
		l.path = rt.direct.prefix + l.path
		return nil
	}
	e, err := mounts[0].compile()
	if err != nil {
		return err
	}
	prefix, err := l.add(e, nil)
	if err != nil {
		return err
	}
	l.path = strings.TrimSuffix(prefix, "/") + l.path
	return l.addMounts(e.router)
}

// add notes what a route asks of the link, and returns its path.
func (l *link) add(e *Endpoint, table *Table) (path string, err error) {
	l.https = l.https || e.HTTPS
	l.used = append(l.used, e.Names...)
	path, err = e.buildPath(table, l.values)
	if err == nil && l.absolute && l.host == "" {
		l.host, err = e.buildHost(l.values)
		l.ownPort = e.host != nil && e.host.hasPort
	}
	return path, err
}

// readPairs reads a list of name, value, name, value. A nil value is left out.
func readPairs(pairs []any) (url.Values, error) {
	if len(pairs)%2 != 0 {
		return nil, fmt.Errorf("%v has no partner; pass names and values in pairs, as in \"id\", 7", pairs[len(pairs)-1])
	}
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		name, ok := pair[0].(string)
		if !ok {
			return nil, fmt.Errorf("%v is a %[1]T where a name belongs; pass pairs, as in \"id\", 7", pair[0])
		}
		texts, err := text.Format(pair[1])
		if err != nil {
			return nil, fmt.Errorf("the value of %q: %w", name, err)
		}
		if texts != nil {
			values[name] = append(values[name], texts...)
		}
	}
	return values, nil
}
