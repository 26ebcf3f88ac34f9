package routing

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/julienschmidt/httprouter"

	"github.com/flint/flint/internal/wiring"
)

// A Table is the compiled routes of a Router. It never changes once it is made.
//
// The kinds of a pattern's segments are its mask: that of /users/<id>/posts is literal, placeholder,
// literal. httprouter cannot hold /users/new beside /users/<id>, but patterns of one mask never
// conflict. So each mask has a tree, and a request tries the masks that fit its length in lexical order.
// That order is the rule of precedence: from the left, literal, then placeholder, then catch-all.
//
// A tree knows only a pattern's shape, which is /users/:p/posts. Routes of one shape differ in
// their methods, regexps, hosts or conditions. They share a leaf, and are tried in turn.
type Table struct {
	Endpoints []*Endpoint // in the order of adding
	named     map[string]*Endpoint
	masks     []string          // sorted; those without placeholders need no tree and are left out
	trees     httprouter.Router // it has a tree for each "method", and takes a mask for one
	leaves    [][]*variant      // for each shape, in the order of trying
	shapes    map[string]int    // the index in leaves
}

// build compiles the declared routes. One whose patterns are wrong is left out.
func (rt *Router) build(bootErrs *wiring.BootErrors) *Table {
	t := &Table{named: map[string]*Endpoint{}, shapes: map[string]int{}}
	for _, declared := range rt.declared {
		e, err := declared.compile()
		if err != nil {
			bootErrs.Add(declared.At, declared.String(), err)
			continue
		}
		e.check(declared.Converters, bootErrs)
		if first := t.named[e.Name]; first != nil {
			bootErrs.Addf(e.At, e.String(), "the name %q is taken by %s at %s; rename one", e.Name, first, first.At)
		} else if e.Name != "" {
			t.named[e.Name] = e
		}
		e.index = len(t.Endpoints)
		t.Endpoints = append(t.Endpoints, e)
		for _, v := range e.variants {
			t.add(v)
		}
	}
	slices.Sort(t.masks)
	t.masks = slices.Compact(t.masks)
	for _, variants := range t.leaves {
		promote(variants, (*variant).isStricterThan)
		promote(variants, (*variant).hasNarrowerHostThan)
	}
	for _, e := range t.Endpoints {
		t.checkReachable(e, bootErrs)
	}
	return t
}

func (t *Table) add(v *variant) {
	mask, shape := v.shape()
	if i, known := t.shapes[shape]; known {
		t.leaves[i] = append(t.leaves[i], v)
		return
	}
	t.shapes[shape] = len(t.leaves)
	t.leaves = append(t.leaves, []*variant{v})
	if v.count > 0 {
		t.masks = append(t.masks, mask)
		// httprouter stores only handlers. This one tells its leaf without an allocation.
		leaf := strconv.Itoa(t.shapes[shape])
		t.trees.Handle(mask, shape, func(_ http.ResponseWriter, _ *http.Request, found httprouter.Params) {
			found[0].Key = leaf
		})
	}
}

// shape returns the variant's mask, and its path in httprouter's syntax.
func (v *variant) shape() (mask, shape string) {
	for _, s := range v.segments {
		mask += string(rune(s.kind))
		shape += "/" + [...]string{literal: keyEscaper.Replace(s.parts[0].Text), placeholder: ":p", catchAll: "*p"}[s.kind]
	}
	return mask, shape
}

// promote moves each variant ahead of the first one that it precedes. A sort would not do, as most
// pairs have no order but that of adding.
func promote(variants []*variant, precedes func(v, earlier *variant) bool) {
	for i, v := range variants {
		at := slices.IndexFunc(variants[:i], func(earlier *variant) bool { return precedes(v, earlier) })
		if at >= 0 {
			copy(variants[at+1:i+1], variants[at:i])
			variants[at] = v
		}
	}
}

// isStricterThan reports whether v asks all that other does, and more, so that other would take
// all its requests. A rule that both have, as from a group, thus does not count.
func (v *variant) isStricterThan(other *variant) bool {
	if v.weak != other.weak {
		return other.weak
	}
	return len(v.rules)+len(v.When) > len(other.rules)+len(other.When) &&
		containsAll(v.rules, other.rules) && containsAll(v.When, other.When)
}

func (v *variant) hasNarrowerHostThan(other *variant) bool {
	return v.weak == other.weak && other.host.isBroaderThan(v.host)
}

func containsAll[T comparable](list, wanted []T) bool {
	return !slices.ContainsFunc(wanted, func(item T) bool { return !slices.Contains(list, item) })
}

// checkReachable reports a route that loses a method to one that is tried earlier. A short
// variant may be hidden, as the route is still reached by its whole pattern.
func (t *Table) checkReachable(e *Endpoint, bootErrs *wiring.BootErrors) {
	whole := e.variants[0]
	_, shape := whole.shape()
	variants := t.leaves[t.shapes[shape]]
	for _, earlier := range variants[:slices.Index(variants, whole)] {
		taken := func(method string) bool { return slices.Contains(earlier.Methods, method) }
		overlaps := earlier.Methods == nil || slices.ContainsFunc(e.Methods, taken)
		if overlaps && slices.Equal(whole.rules, earlier.rules) && containsAll(e.When, earlier.When) {
			advice := "remove one, or tell them apart by method, regexp, Host or When"
			if (e.Files == nil) != (earlier.Files == nil) {
				advice += ". For a single-page app, give the Static a Fallback"
			}
			bootErrs.Addf(e.At, e.String(),
				"unreachable duplicate: %s at %s already takes these requests; %s", earlier, earlier.At, advice)
			return
		}
	}
}
