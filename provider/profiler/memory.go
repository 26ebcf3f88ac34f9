package profiler

import (
	"container/list"
	"context"
	"fmt"
	"slices"
	"sync"
)

// Limits bound a store. Beyond either, it drops the profiles that were saved first.
type Limits struct {
	Count int   // of profiles; the default is 1,000
	Bytes int64 // of all profiles together; the default is 64 MiB
}

func (l Limits) orDefault() Limits {
	if l.Count <= 0 {
		l.Count = 1000
	}
	if l.Bytes <= 0 {
		l.Bytes = 64 << 20
	}
	return l
}

func (l Limits) admit(size int) error {
	if int64(size) > l.Bytes {
		return fmt.Errorf("a profile of %d bytes is larger than the whole store; raise Limits.Bytes, or lower Config.MaxBody", size)
	}
	return nil
}

// NewMemoryStore returns a store that lasts as long as the process.
func NewMemoryStore(l Limits) Store {
	return &memoryStore{limits: l.orDefault(), byToken: map[string]*list.Element{}}
}

type memoryStore struct {
	limits Limits

	mu      sync.Mutex
	order   list.List // of *stored, the last saved first
	byToken map[string]*list.Element
	bytes   int64
}

type stored struct {
	Summary
	data []byte
}

func (m *memoryStore) Save(_ context.Context, s Summary, data []byte) error {
	if err := m.limits.admit(len(data)); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if old := m.byToken[s.Token]; old != nil {
		m.drop(old)
	}
	m.byToken[s.Token] = m.order.PushFront(&stored{s, data})
	m.bytes += int64(len(data))
	for m.order.Len() > m.limits.Count || m.bytes > m.limits.Bytes {
		m.drop(m.order.Back())
	}
	return nil
}

func (m *memoryStore) drop(e *list.Element) {
	old := m.order.Remove(e).(*stored)
	delete(m.byToken, old.Token)
	m.bytes -= int64(len(old.data))
}

func (m *memoryStore) Load(_ context.Context, token string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if e := m.byToken[token]; e != nil {
		return e.Value.(*stored).data, nil
	}
	return nil, ErrNotFound
}

func (m *memoryStore) Find(_ context.Context, q Query) ([]Summary, error) {
	var found []Summary
	m.mu.Lock()
	for e := m.order.Front(); e != nil; e = e.Next() {
		if s := e.Value.(*stored).Summary; q.Match(s) {
			found = append(found, s)
		}
	}
	m.mu.Unlock()
	sortNewestFirst(found)
	return found[:min(len(found), max(q.Limit, 0))], nil
}

func sortNewestFirst(all []Summary) {
	slices.SortStableFunc(all, func(a, b Summary) int { return b.Time.Compare(a.Time) })
}
