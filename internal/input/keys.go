package input

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A key such as items[0].qty is a field's name and then segments, each in brackets or after a dot.
// This file sorts the pairs of a query or a form by their segments.

// An entry is a pair on its way down into a value.
type entry struct {
	*pair
	rest    string // the segments of its key that are still to be followed
	segment string // the one that was last taken off
	order   int    // in which it was sent
	group   int    // the member, or the item without an index, that it belongs to
}

// below returns what follows name in key, and reports whether key is name or leads into it.
func below(key, name string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(key, name)
	if rest == "{}" { // axios marks a value that is JSON in this way
		return "", ok
	}
	return rest, ok && (rest == "" || rest[0] == '[' || rest[0] == '.')
}

// cutSegment takes the first segment off rest. It reports false if there is none, or no end to it.
func cutSegment(rest string) (segment, after string, ok bool) {
	switch {
	case rest == "":
		return "", "", false
	case rest[0] == '[':
		return cutBracket(rest)
	}
	segment, after = nextName(rest)
	return segment, after, segment != ""
}

func isIndex(segment string) bool {
	return segment != "" && strings.TrimLeft(segment, "0123456789") == ""
}

// byIndex orders 2 before 10, however long the numbers are. No index comes before any.
func byIndex(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }

// takeIndex moves e past its [] or [7], if it has one. Its segment is then the index, or "".
func (e *entry) takeIndex() {
	segment, after, ok := cutSegment(e.rest)
	e.segment = ""
	switch {
	case !ok:
	case segment == "":
		e.rest = after
	case isIndex(segment):
		e.rest = after
		e.segment = cmp.Or(strings.TrimLeft(segment, "0"), "0")
	}
}

// sortEntries brings the entries of each member, key or item together.
func sortEntries(entries []entry, bySegment func(a, b string) int) {
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(bySegment(a.segment, b.segment), a.group-b.group, a.order-b.order)
	})
}

// cutRun splits sorted entries after those of the first member, key or item.
func cutRun(entries []entry) (run, others []entry) {
	n := 1
	for n < len(entries) && entries[n].segment == entries[0].segment && entries[n].group == entries[0].group {
		n++
	}
	return entries[:n], entries[n:]
}

// groupRows finds the items in keys without an index, such as items[][qty]. An item ends where one
// of its keys comes again. The keys of a list inside it may repeat, as long as they stay together.
func (m *model) groupRows(entries []entry) {
	row, previous := 1, ""
	rowOf := map[string]int{}
	for i := range entries {
		e := &entries[i]
		e.group = 0
		if e.segment != "" {
			continue
		}
		key, repeats := m.upToList(e.rest)
		if rowOf[key] == row && (!repeats || key != previous) {
			row++
		}
		e.group, rowOf[key], previous = row, row, key
	}
}

// groupColumns is groupRows for a form whose order is lost. The nth value of each key belongs to
// the nth item. It reports false if that may not be so.
func (m *model) groupColumns(entries []entry) bool {
	counts, inner := map[string]int{}, map[string]int{}
	for i := range entries {
		e := &entries[i]
		e.group = 0
		if e.segment != "" {
			continue
		}
		if _, repeats := m.upToList(e.rest); repeats {
			inner[e.rest]++
			e.group = 1
			continue
		}
		counts[e.rest]++
		e.group = counts[e.rest]
	}
	rows := slices.Compact(slices.Collect(maps.Values(counts)))
	return len(rows) == 0 || len(rows) == 1 && (rows[0] == 1 || len(inner) == 0)
}

// upToList follows rest into m. If it comes to a list and gives it no index, it returns the way
// there and true.
func (m *model) upToList(rest string) (way string, found bool) {
	left := rest
	for range maxDepth {
		segment, after, ok := cutSegment(left)
		if m.class == list && !isIndex(segment) || m.class == untyped && ok && segment == "" {
			return rest[:len(rest)-len(left)], left != rest || ok
		}
		switch {
		case !ok:
			return rest, false
		case m.class == record && m.member(segment) >= 0:
			m = m.members[m.member(segment)].Sources[0].model
		case m.elem != nil:
			m = m.elem
		case m.class != untyped: // a key that nothing reads, which may be a list
			return rest, true
		}
		left = after
	}
	return rest, false
}
