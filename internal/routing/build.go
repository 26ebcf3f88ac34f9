package routing

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// buildPath returns the escaped path that leads to e with the given values. A trailing placeholder that
// has its default is left out. With a table, it also makes sure that no other route takes that path.
func (e *Endpoint) buildPath(t *Table, given url.Values) (string, error) {
	values, err := e.resolve(e.Params[:e.PathCount], given)
	if err != nil {
		return "", err
	}
	needed := len(values)
	for needed > 0 && values[needed-1] == e.DefaultText[e.Names[needed-1]] {
		needed--
	}
	host, _ := e.buildHost(given)
	for _, v := range slices.Backward(e.variants) {
		if v.weak || v.count < needed {
			continue
		}
		var segments []string
		segments, err = v.fill(values, given[e.CatchAll()])
		if err == nil && t != nil && (e.host == nil || host != "") {
			err = t.verify(e, segments, host, values)
		}
		if err == nil {
			return escapedPath(segments), nil
		}
	}
	return "", err
}

// buildHost returns the host that leads to e, or "" if any does.
func (e *Endpoint) buildHost(given url.Values) (string, error) {
	values, err := e.resolve(e.Params[e.PathCount:], given)
	if e.host == nil || err != nil {
		return "", err
	}
	host, _ := e.host.fill(values)
	if _, ok := e.host.match(nil, "", host); !ok || strings.ContainsAny(host, "/\\?#@% \t\r\n") {
		return "", fmt.Errorf("%q does not fit the host %s", host, e.Host)
	}
	return host, nil
}

// resolve returns the values of params, as given or by default.
func (e *Endpoint) resolve(params []Part, given url.Values) (values []string, err error) {
	for _, p := range params {
		texts, isGiven := given[p.Name]
		fallback, optional := e.DefaultText[p.Name]
		switch {
		case !isGiven && !optional:
			return nil, fmt.Errorf("<%s> needs a value; pass %q and the value", p.Name, p.Name)
		case !isGiven:
			texts = []string{fallback}
		case !p.CatchAll && len(texts) != 1:
			return nil, fmt.Errorf("<%s> takes one value, not %d", p.Name, len(texts))
		}
		values = append(values, strings.Join(texts, "/"))
	}
	return values, nil
}

// fill returns the variant's decoded segments, if they give the values back. rest is what was given
// for the catch-all: several texts are its segments, and one is split at its slashes.
func (v *variant) fill(values, rest []string) (segments []string, err error) {
	for _, s := range v.segments {
		text, used := s.fill(values)
		if back, ok := s.split(nil, text); !ok || !slices.Equal(back, values[:used]) {
			return nil, fmt.Errorf("%q does not fit %s, or would be read back as another value", text, s.String())
		}
		values = values[used:]
		switch {
		case s.kind != catchAll:
			segments = append(segments, text)
		case len(rest) > 1:
			segments = append(segments, rest...)
		default:
			segments = append(segments, strings.Split(text, "/")...)
		}
	}
	if slices.Contains(segments, ".") || slices.Contains(segments, "..") {
		return nil, fmt.Errorf("clients remove the segments . and .. from %s; use another value", escapedPath(segments))
	}
	if len(segments) > 1 && segments[0] == "" {
		return nil, fmt.Errorf("clients read %s as the name of a host; leave out the value's leading slash", escapedPath(segments))
	}
	return segments, nil
}

// verify checks that a request for the segments reaches e with these values.
func (t *Table) verify(e *Endpoint, segments []string, host string, values []string) error {
	q := &query{key: segmentsKey(segments), method: http.MethodGet, host: host, assume: e}
	if e.Methods != nil {
		q.method = e.Methods[0]
	}
	var m match
	if !t.search(&m, q) {
		return fmt.Errorf("%s does not match the route; use other values", escapedPath(segments))
	}
	// A route for all methods may share its path with one for GET.
	if reached := cmp.Or(m.endpoint.Path, "/"); m.endpoint != e && (e.Methods != nil || reached != cmp.Or(e.Path, "/")) {
		return fmt.Errorf("%s leads to the route %s instead; use other values", escapedPath(segments), reached)
	}
	for i, value := range values {
		if m.endpoint == e && !strings.EqualFold(m.values[i].Value, cmp.Or(value, e.DefaultText[e.Names[i]])) {
			return fmt.Errorf("%s would be read back with <%s> as %q; use other values",
				escapedPath(segments), e.Names[i], m.values[i].Value)
		}
	}
	return nil
}
