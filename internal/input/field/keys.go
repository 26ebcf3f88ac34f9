package field

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/formdata"
)

// A key such as items[0].qty is a field's name and then segments, each in brackets or after a dot.
// This file sorts the pairs of a query or a form by their segments.

// An entry is a pair on its way down into a value.
type entry struct {
	*formdata.Pair
	rest    string // the segments of its key that are still to be followed
	segment string // the one that was last taken off
	group   int    // the member, or the item without an index, that it belongs to
}

func (e entry) goesOn() bool { return e.rest != "" }

func (e entry) isBlank() bool {
	return !e.goesOn() && e.File == nil && strings.TrimSpace(e.Value) == ""
}

func allBlank(entries []entry) bool {
	return !slices.ContainsFunc(entries, func(e entry) bool { return !e.isBlank() })
}

// Below returns what follows name in key, and reports whether key is name or leads into it.
func Below(key, name string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(key, name)
	if rest == "{}" { // axios marks a value that is JSON in this way
		return "", ok
	}
	return rest, ok && (rest == "" || rest[0] == '[' || rest[0] == '.')
}

// CutSegment takes the first segment off rest. It reports false if there is none, or no end to it.
func CutSegment(rest string) (segment, after string, ok bool) {
	if !strings.HasPrefix(rest, "[") {
		rest = strings.TrimPrefix(rest, ".")
		end := strings.IndexAny(rest, ".[")
		if end < 0 {
			end = len(rest)
		}
		return rest[:end], rest[end:], end > 0
	}
	for i := 1; i < len(rest); i++ { // a key in brackets may hold a "]" itself
		if rest[i] == ']' && (i+1 == len(rest) || rest[i+1] == '.' || rest[i+1] == '[') {
			return rest[1:i], rest[i+1:], true
		}
	}
	return "", "", false
}

// IsIndex reports whether a segment is a number.
func IsIndex(segment string) bool {
	return segment != "" && strings.TrimLeft(segment, "0123456789") == ""
}

// startsWithName reports whether the first segment of rest is neither empty nor an index.
func startsWithName(rest string) bool {
	segment, _, _ := CutSegment(rest)
	return segment != "" && !IsIndex(segment)
}

// takeIndexes moves each entry past its [] or [7], if it has one. Its segment is then the index, or "".
func takeIndexes(entries []entry) {
	for i := range entries {
		e := &entries[i]
		e.segment, e.group = "", 0
		switch segment, after, ok := CutSegment(e.rest); {
		case IsIndex(segment):
			e.segment, e.rest = cmp.Or(strings.TrimLeft(segment, "0"), "0"), after
		case ok && segment == "":
			e.rest = after
		}
	}
}

// byIndex orders the items of a list: 2 before 10, however long the numbers are, and no index before any.
func byIndex(a, b entry) int {
	return cmp.Or(len(a.segment)-len(b.segment), strings.Compare(a.segment, b.segment), a.group-b.group)
}

// bySegment orders the keys of a map.
func bySegment(a, b entry) int { return strings.Compare(a.segment, b.segment) }

// sortIntoRuns brings the entries of each key or item together, and returns the number of such runs.
func sortIntoRuns(entries []entry, order func(a, b entry) int) (n int) {
	slices.SortStableFunc(entries, order)
	for ; len(entries) > 0; n++ {
		_, entries = cutRun(entries)
	}
	return n
}

// cutRun splits sorted entries after the first run: the entries with the same segment and group.
func cutRun(entries []entry) (run, others []entry) {
	n := 1
	for n < len(entries) && entries[n].segment == entries[0].segment && entries[n].group == entries[0].group {
		n++
	}
	return entries[:n], entries[n:]
}

// groupRows finds the items in keys without an index, such as items[][qty]. An item ends where one
// of its keys comes again. The keys of a list inside it may repeat, as long as they stay together.
func (m *Model) groupRows(entries []entry) {
	row, previous := 1, ""
	rowOf := map[string]int{}
	for i, e := range entries {
		if e.segment != "" {
			continue
		}
		key, repeats := m.upToList(e.rest)
		if rowOf[key] == row && (!repeats || key != previous) {
			row++
		}
		entries[i].group, rowOf[key], previous = row, row, key
	}
}

// groupColumns is groupRows for a form whose order is lost. The nth value of each key belongs to
// the nth item. It reports false if that may not be so.
func (m *Model) groupColumns(entries []entry) bool {
	counts, hasList := map[string]int{}, false
	for i, e := range entries {
		switch _, repeats := m.upToList(e.rest); {
		case e.segment != "":
		case repeats:
			entries[i].group, hasList = 1, true
		default:
			counts[e.rest]++
			entries[i].group = counts[e.rest]
		}
	}
	rows := slices.Compact(slices.Collect(maps.Values(counts)))
	return len(rows) == 0 || len(rows) == 1 && (rows[0] == 1 || !hasList)
}

// upToList follows rest into m. If it comes to a list and gives it no index, it returns the way
// there and true.
func (m *Model) upToList(rest string) (way string, found bool) {
	left := rest
	for range fault.MaxDepth {
		segment, after, ok := CutSegment(left)
		if m.Kind == List && !IsIndex(segment) || m.Kind == Any && ok && segment == "" {
			return rest[:len(rest)-len(left)], left != rest || ok
		}
		switch {
		case !ok:
			return rest, false
		case m.Kind == Struct && m.Member(segment) >= 0:
			m = m.Members[m.Member(segment)].Model
		case m.Elem != nil:
			m = m.Elem
		case m.Kind != Any: // a key that nothing reads, which may be a list
			return rest, true
		}
		left = after
	}
	return rest, false
}
