package routing

import (
	"fmt"
	"slices"
	"strings"
)

// A variant is one way to write a route's path. With a default for <page>, the route
// /archive/<page> has the variants /archive/<page> and /archive.
type variant struct {
	*Endpoint
	segments []segment
	count    int      // of its placeholders, which are the first of Params
	rules    []string // what it asks of a request beyond its shape and its conditions, in a form to compare
	plain    bool     // the values that httprouter finds are all its values, and need no check
	weak     bool     // it is the bare prefix of a Mount or a Static, which yields to any other route
}

// addVariants adds the variant for the whole pattern, and each shorter one that defaults allow.
func (e *Endpoint) addVariants(segments []segment) {
	for ; segments != nil; segments = e.shorten(segments) {
		v := &variant{Endpoint: e, segments: segments, count: len(placeholders(segments...))}
		for i, s := range segments {
			if rule := s.rule(); rule != "" {
				v.rules = append(v.rules, fmt.Sprint("segment ", i, " ", rule))
			}
		}
		if e.locales != nil {
			v.rules = append(v.rules, fmt.Sprint("locale ", slices.Index(e.Names, LocaleName)))
		}
		if e.host != nil {
			v.rules = append(v.rules, "host "+e.host.rule)
		}
		v.plain = v.rules == nil && v.count == len(e.Params) && e.CatchAll() == ""
		v.weak = e.Subtree && e.variants != nil
		e.variants = append(e.variants, v)
		if v.weak {
			break // the placeholders of a prefix are not trailing ones
		}
	}
}

// shorten drops the trailing placeholder, with the separator before it, if it
// has a default. Otherwise it returns nil.
func (e *Endpoint) shorten(segments []segment) []segment {
	n := len(segments) - 1
	parts := slices.Clone(segments[n].parts)
	last := parts[len(parts)-1]
	if _, optional := e.DefaultText[last.Name]; last.Name == "" || !optional {
		return nil
	}
	parts = parts[:len(parts)-1]
	if len(parts) > 0 {
		before := &parts[len(parts)-1]
		if end := len(before.Text) - 1; strings.ContainsRune(".,;:-_~+*=@|", rune(before.Text[end])) {
			before.Text = before.Text[:end]
		}
		if before.Text == "" {
			parts = parts[:len(parts)-1]
		}
	}
	if len(parts) == 0 && n > 0 {
		return segments[:n]
	}
	if last.CatchAll {
		return nil // "/" is the catch-all's already
	}
	shorter, _ := newSegment(parts, anyText) // its regexp is a part of one that has compiled
	return append(slices.Clone(segments[:n]), shorter)
}

// read appends the values of the path's placeholders, and the defaults of those that v leaves out. key is
// a path as keyOf spells it. If it does not match, fitting is the number of leading segments that do,
// and the values are theirs.
func (v *variant) read(values []string, key string) (_ []string, fitting int, ok bool) {
	for i := range v.segments {
		if key == "" {
			return values, i, false
		}
		s, text := &v.segments[i], key[1:]
		if s.kind != catchAll {
			text, _, _ = strings.Cut(text, "/")
		}
		key = key[1+len(text):]
		if s.kind == catchAll && text == "" && v.DefaultText[v.CatchAll()] != "" {
			break
		}
		values, ok = s.split(values, unescape(text))
		if !ok {
			return values, i, false
		}
	}
	for _, name := range v.Names[len(values):v.PathCount] {
		values = append(values, v.DefaultText[name])
	}
	return values, len(v.segments), key == ""
}
