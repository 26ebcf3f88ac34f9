package input

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/flint/flint/internal/input/text"
)

// A hop is a step from a field to a value inside it: a name, or else an index.
type hop struct {
	name  string
	index int
}

// here names the value that is being read, as in items[1].qty.
func (c *binding) here() string {
	if len(c.hops) == 0 {
		return c.source.Name
	}
	var name strings.Builder
	name.WriteString(strings.TrimSuffix(c.source.Name, "[]"))
	for _, h := range c.hops {
		if h.name == "" {
			fmt.Fprintf(&name, "[%d]", h.index)
		} else {
			name.WriteString("." + text.CutKey(h.name))
		}
	}
	return name.String()
}

// misfit notes that what was sent here is no value for m.
func (c *binding) misfit(m *model, detail string) {
	if len(c.faults) < maxFaults {
		c.refuse(c.source.In, flaw{c.here(), ruleType, m.t, detail})
	}
}

// afford takes n bytes from the budget. After false, nothing more is read.
func (c *binding) afford(n int64) bool {
	if c.err == nil {
		c.err = c.budget.spend(c.source.In, n)
	}
	return c.err == nil
}

// readPairs fills dst from the pairs that are meant for c.source, and reports whether there was a value.
func (c *binding) readPairs(all pairs, dst reflect.Value) bool {
	m := c.source.model
	var room [4]entry
	entries := room[:0]
	for i := range all {
		p := &all[i]
		rest, ok := below(p.key, c.source.key)
		switch {
		case !ok || rest != "" && c.isAnothers(p.key):
		case p.err != nil:
			c.err = p.err
			return false
		default:
			entries = append(entries, entry{pair: p, rest: rest, order: i})
		}
	}
	return len(entries) > 0 && c.value(m, dst, entries)
}

// isAnothers reports whether some input has a field of its own for a key that looks nested,
// as query:"page.size" beside query:"page". A value without parts leaves such a key alone.
func (c *binding) isAnothers(key string) bool {
	if m := c.source.model; m.class != upload && !m.flat() {
		return false
	}
	longer, _ := c.longerKeys.Load(place{c.source.In, c.source.key})
	names, _ := longer.([]string)
	return slices.ContainsFunc(names, func(name string) bool {
		_, ok := below(key, name)
		return ok && !isIndex(strings.Trim(name[len(c.source.key):], "[]"))
	})
}

// value fills dst from entries, and reports whether they amount to a value or to a fault.
func (c *binding) value(m *model, dst reflect.Value, entries []entry) bool {
	switch {
	case c.err != nil || len(c.faults) >= maxFaults && c.draft == nil:
		return true
	case len(c.hops) > maxDepth:
		c.err = unreadable(http.StatusBadRequest, c.source.In, "a key of the %s is %s: more than %d levels",
			c.source.In, tooDeep, maxDepth)
		return true
	case m.class == upload || m.class == list && m.elem.class == upload:
		return c.uploads(m, dst, entries)
	case m.class == list && len(entries) == 1 && c.isWholeList(m, entries[0]):
		dst.SetZero()
		c.readPart(m, m.open(dst), entries[0].pair)
		return true
	case m.class == single || m.class == list && m.elem.class == single,
		m.parse != nil && !slices.ContainsFunc(entries, entry.goesOn):
		return c.texts(m, dst, entries)
	case m.class == untyped:
		return c.untyped(m, dst, entries)
	case !slices.ContainsFunc(entries, entry.isSomething):
		return false
	case !c.afford(m.pointees):
		return true
	}
	dst.SetZero()
	dst = m.open(dst)
	if m.class == list && (len(entries) > 1 || entries[0].goesOn() || c.isOneItem(entries[0])) {
		c.list(m, dst, entries)
		return true
	}
	// An empty value under the bare name may stand before the real ones, as a hidden field does.
	entries = slices.DeleteFunc(entries, func(e entry) bool { return !e.isSomething() })
	switch whole := slices.IndexFunc(entries, func(e entry) bool { return !e.goesOn() }); {
	case whole >= 0 && len(entries) > 1:
		c.misfit(m, "was sent more than once; send it either whole or in parts")
	case whole >= 0:
		c.readPart(m, dst, entries[0].pair)
	case m.class == record:
		c.record(m, dst, entries)
	default:
		c.mapping(m, dst, entries)
	}
	return true
}

func (e entry) goesOn() bool { return e.rest != "" }

func (e entry) isSomething() bool {
	return e.goesOn() || e.file != nil || strings.TrimSpace(e.value) != ""
}

// inside is value, one hop further.
func (c *binding) inside(h hop, m *model, dst reflect.Value, entries []entry) bool {
	c.hops = append(c.hops, h)
	present := c.value(m, dst, entries)
	c.hops = c.hops[:len(c.hops)-1]
	return present
}

func (c *binding) list(m *model, dst reflect.Value, entries []entry) {
	if !m.keepsPlaces() {
		entries = slices.DeleteFunc(entries, func(e entry) bool { return !e.isSomething() })
	}
	unnumbered := 0
	for i := range entries {
		e := &entries[i]
		e.group = 0
		e.takeIndex()
		if e.segment == "" {
			unnumbered++
		}
	}
	switch {
	case unnumbered < 2:
	case c.source.In != Form || !c.form.unordered:
		m.elem.groupRows(entries)
	case !m.elem.groupColumns(entries):
		c.misfit(m, "has items that cannot be told apart; give each an index, as in [0] and [1]")
		return
	}
	sortEntries(entries, byIndex)
	n := 0
	for left := entries; len(left) > 0; n++ {
		_, left = cutRun(left)
	}
	if !c.afford(m.listCost(n)) {
		return
	}
	items, err := m.makeList(n)
	if err != nil {
		c.misfit(m, err.Error())
		return
	}
	for i := range n {
		var run []entry
		run, entries = cutRun(entries)
		if !c.inside(hop{index: i}, m.elem, items.Index(i), run) {
			c.hops = append(c.hops, hop{index: i})
			c.absent(m.elem, items.Index(i))
			c.hops = c.hops[:len(c.hops)-1]
		}
	}
	dst.Set(items)
}

// takeNames moves each entry past its next segment. It reports false, with a fault, if one has no name there.
func (c *binding) takeNames(m *model, entries []entry) bool {
	for i := range entries {
		e := &entries[i]
		e.group = 0
		e.segment, e.rest, _ = cutSegment(e.rest)
		if e.segment == "" || m.class == record && isIndex(e.segment) && m.member(e.segment) < 0 {
			c.misfit(m, fmt.Sprintf("has parts with names, and the key %q gives none; write it as %s[name]",
				text.CutKey(e.key), c.here()))
			return false
		}
	}
	return true
}

func (c *binding) record(m *model, dst reflect.Value, entries []entry) {
	if !c.takeNames(m, entries) {
		return
	}
	for i := range entries {
		e := &entries[i]
		e.group, e.segment = m.member(e.segment), ""
	}
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.group < 0 })
	sortEntries(entries, strings.Compare)
	for i := range m.members {
		f := &m.members[i]
		source, target := &f.Sources[0], field(dst, f.Index)
		var run []entry
		if len(entries) > 0 && entries[0].group == i {
			run, entries = cutRun(entries)
		}
		c.hops = append(c.hops, hop{name: source.key})
		switch {
		case run != nil && c.value(source.model, target, run):
		case f.Required || source.Required:
			c.missing(f.Type)
		case !f.HasDefault:
			c.absent(source.model, target)
		case c.afford(source.model.pointees + anySize*int64(len(f.Default))):
			c.err = f.setDefault(target)
		}
		c.hops = c.hops[:len(c.hops)-1]
	}
}

// missing notes that the value here, of type t, must be sent.
func (c *binding) missing(t reflect.Type) {
	if len(c.faults) < maxFaults {
		c.refuse(c.source.In, flaw{c.here(), ruleRequired, t, "is required"})
	}
}

// absent treats a struct that was not sent as an empty one, for its defaults and its required fields.
func (c *binding) absent(m *model, dst reflect.Value) {
	if m != nil && m.class == record && m.wrappers == 0 && len(c.hops) <= maxDepth && c.afford(m.pointees) {
		c.record(m, dst, nil)
	}
}

func (c *binding) mapping(m *model, dst reflect.Value, entries []entry) {
	if !c.takeNames(m, entries) {
		return
	}
	sortEntries(entries, strings.Compare)
	n := 0
	for left := entries; len(left) > 0; n++ {
		_, left = cutRun(left)
	}
	if !c.afford(mapCost(int64(n), m.key.size, m.elem.size) + block(m.key.size) + block(m.elem.size)) {
		return
	}
	dst.Set(reflect.MakeMapWithSize(m.t, n))
	key, item := reflect.New(m.t.Key()).Elem(), reflect.New(m.t.Elem()).Elem()
	for len(entries) > 0 {
		var run []entry
		run, entries = cutRun(entries)
		item.SetZero()
		c.hops = append(c.hops, hop{name: run[0].segment})
		switch {
		case m.key.setOne(key, run[0].segment) != nil:
			c.misfit(m.key, "is not a valid key")
		case dst.MapIndex(key).IsValid():
			c.misfit(m.key, "is another spelling of a key that was sent already")
		case c.value(m.elem, item, run) || m.elem.wrappers > 0 || m.elem.nullable:
			dst.SetMapIndex(key, item)
		}
		c.hops = c.hops[:len(c.hops)-1]
	}
}

// untyped fills an empty interface with a string, a []any or a map[string]any, as the keys say.
func (c *binding) untyped(m *model, dst reflect.Value, entries []entry) bool {
	if e := entries[0]; len(entries) == 1 && !e.goesOn() {
		switch {
		case e.file != nil:
			c.misfit(m, "must be text, not a file")
		case !utf8.ValidString(e.value):
			c.misfit(m, errNotUTF8.Error())
		default:
			m.open(dst).Set(reflect.ValueOf(e.value))
		}
		return true
	}
	named := slices.ContainsFunc(entries, func(e entry) bool {
		segment, _, ok := cutSegment(e.rest)
		return e.goesOn() && (!ok || segment != "" && !isIndex(segment))
	})
	as := m.asList
	if named {
		as = m.asMapping
	}
	v := reflect.New(as.t).Elem()
	if named {
		c.mapping(as, v, entries)
	} else {
		c.list(as, v, entries)
	}
	m.open(dst).Set(v)
	return true
}
