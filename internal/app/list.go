package app

import (
	"slices"
	"sync"
)

// A list is a slice that a request shares with its sub-requests, which may run in other goroutines.
type list[T any] struct {
	mu    sync.Mutex
	items []T
}

func (l *list[T]) add(items ...T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.items = append(l.items, items...)
}

func (l *list[T]) len() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.items)
}

// take empties the list, and returns what it held.
func (l *list[T]) take() []T {
	l.mu.Lock()
	defer l.mu.Unlock()
	items := l.items
	l.items = nil
	return items
}

// deleteFrom keeps the first n items. Of the rest, it deletes those that match.
func (l *list[T]) deleteFrom(n int, match func(T) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	n = min(n, len(l.items))
	l.items = append(l.items[:n], slices.DeleteFunc(l.items[n:], match)...)
}

// all returns a copy of the items.
func (l *list[T]) all() []T {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.items)
}
