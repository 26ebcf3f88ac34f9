package session

import (
	"maps"
	"slices"

	"github.com/flint/flint/provider/internal/sessionview"
)

// A view is a session as the profiler sees it.
type view struct{ session *Session }

// String keeps the values and the secrets out of a log of the request's attributes.
func (view) String() string { return "session" }

// Entries implements [sessionview.Source]. A session that is not loaded has none.
func (v view) Entries() []sessionview.Entry {
	s := v.session
	s.mu.Lock()
	defer s.mu.Unlock()
	return append(valueEntries(s.before.Values, s.now.Values), flashEntries(s.before.Flashes, s.now.Flashes)...)
}

func valueEntries(before, now map[string]string) (entries []sessionview.Entry) {
	all := map[string]string{}
	maps.Copy(all, before)
	maps.Copy(all, now)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		value, err := decodeValue(all[key])
		if err != nil {
			value = err
		}
		entry := sessionview.Entry{Name: key, Value: value}
		switch { // no encoded value is empty
		case before[key] == "":
			entry.Change = sessionview.Added
		case now[key] == "":
			entry.Change = sessionview.Removed
		case now[key] != before[key]:
			entry.Change = sessionview.Changed
		}
		entries = append(entries, entry)
	}
	return entries
}

func flashEntries(before, now [][2]string) (entries []sessionview.Entry) {
	add := func(flashes [][2]string, change string) {
		for _, f := range flashes {
			entries = append(entries, sessionview.Entry{Name: f[0], Value: f[1], Flash: true, Change: change})
		}
	}
	// Flashes are taken all at once, and added at the end.
	if len(now) >= len(before) && slices.Equal(now[:len(before)], before) {
		add(before, "")
		now = now[len(before):]
	} else {
		add(before, sessionview.Removed)
	}
	add(now, sessionview.Added)
	return entries
}
