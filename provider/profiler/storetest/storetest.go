// Package storetest checks that a [profiler.Store] keeps its contract.
package storetest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/flint/flint/provider/profiler"
)

// Run tests a store. open returns an empty one with room for 100 small profiles, and
// is called for each subtest.
func Run(t *testing.T, open func(t *testing.T) profiler.Store) {
	t.Helper()
	t.Run("Empty", func(t *testing.T) { empty(t, open(t)) })
	t.Run("RoundTrip", func(t *testing.T) { roundTrip(t, open(t)) })
	t.Run("Replace", func(t *testing.T) { replace(t, open(t)) })
	t.Run("Find", func(t *testing.T) { find(t, open(t)) })
	t.Run("Concurrent", func(t *testing.T) { concurrent(t, open(t)) })
}

// summary returns the nth of a series that is a millisecond apart.
func summary(start time.Time, n int) profiler.Summary {
	return profiler.Summary{
		Token: fmt.Sprintf("token%08d", n), Time: start.Add(time.Duration(n) * time.Millisecond).UTC(),
		Duration: 1234567, Method: "GET", URL: fmt.Sprintf("http://localhost/é/%d", n), IP: "::1", Status: 200, Route: "home",
	}
}

func save(t *testing.T, store profiler.Store, s profiler.Summary, data string) {
	t.Helper()
	if err := store.Save(t.Context(), s, []byte(data)); err != nil {
		t.Errorf("Save(%s): %v", s.Token, err)
	}
}

func wantData(t *testing.T, store profiler.Store, token, want string) {
	t.Helper()
	if got, err := store.Load(t.Context(), token); err != nil || !bytes.Equal(got, []byte(want)) {
		t.Errorf("Load(%s) = %q, %v; want %q", token, got, err, want)
	}
}

func wantFound(t *testing.T, store profiler.Store, q profiler.Query, want ...profiler.Summary) {
	t.Helper()
	got, err := store.Find(t.Context(), q)
	same := slices.EqualFunc(got, want, func(a, b profiler.Summary) bool {
		a.Time, b.Time = a.Time.UTC(), b.Time.UTC()
		return a == b
	})
	if err != nil || !same {
		t.Errorf("Find(%+v) = %v, %v; want %v", q, got, err, want)
	}
}

func empty(t *testing.T, store profiler.Store) {
	if _, err := store.Load(t.Context(), "token00000000"); !errors.Is(err, profiler.ErrNotFound) {
		t.Errorf("Load of an unknown token: %v; want profiler.ErrNotFound", err)
	}
	wantFound(t, store, profiler.Query{Limit: 10})
}

func roundTrip(t *testing.T, store profiler.Store) {
	s, data := summary(time.Now(), 0), "any\nbytes\x00\xff\n"
	s.Token += "-1"
	save(t, store, s, data)
	wantData(t, store, s.Token, data)
	wantFound(t, store, profiler.Query{Limit: 10}, s)
}

func replace(t *testing.T, store profiler.Store) {
	now := time.Now()
	older, newer := summary(now, 0), summary(now, 1)
	save(t, store, older, "first")
	save(t, store, newer, "other")
	older.Status = 500
	save(t, store, older, "second")
	wantData(t, store, older.Token, "second")
	wantFound(t, store, profiler.Query{Limit: 10}, newer, older)
}

func find(t *testing.T, store profiler.Store) {
	now := time.Now()
	s := make([]profiler.Summary, 60)
	for n := range s {
		s[n] = summary(now, n)
	}
	s[0].IP, s[1].Method, s[2].Status, s[3].Status, s[3].Method = "127.0.0.2", "POST", 404, 422, "POST"
	for n := range s {
		save(t, store, s[n*7%len(s)], "data") // requests do not end in the order they began
	}
	wantFound(t, store, profiler.Query{Limit: 3}, s[59], s[58], s[57])
	wantFound(t, store, profiler.Query{IP: "127.0.0.2", Limit: 1}, s[0])
	wantFound(t, store, profiler.Query{URL: "/é/17", Limit: 9}, s[17])
	wantFound(t, store, profiler.Query{Method: "post", Limit: 9}, s[3], s[1])
	wantFound(t, store, profiler.Query{Status: 4, Limit: 9}, s[3], s[2])
	wantFound(t, store, profiler.Query{Status: 404, Method: "POST", Limit: 9})
}

func concurrent(t *testing.T, store profiler.Store) {
	now := time.Now()
	var wg sync.WaitGroup
	for n := range 40 {
		wg.Go(func() {
			s := summary(now, n)
			save(t, store, s, s.Token)
			wantData(t, store, s.Token, s.Token)
			if _, err := store.Find(t.Context(), profiler.Query{Limit: 5}); err != nil {
				t.Errorf("Find: %v", err)
			}
		})
	}
	wg.Wait()
	if all, err := store.Find(t.Context(), profiler.Query{Limit: 100}); err != nil || len(all) != 40 {
		t.Errorf("Find = %d summaries, %v; want 40", len(all), err)
	}
}
