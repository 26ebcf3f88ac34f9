package event_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/event"
)

type trail struct {
	names []string
	done  bool
}

func (t *trail) Stopped() bool { return t.done }

var walk = event.New[*trail]("test.walk")

func step(name string, err error) event.Listener {
	return walk.Do(func(_ context.Context, t *trail) error {
		t.names = append(t.names, name)
		return err
	}).Named(name)
}

func dispatch(t *testing.T, d *event.Dispatcher) []string {
	t.Helper()
	var tr trail
	_, err := walk.Dispatch(t.Context(), d, &tr)
	require.NoError(t, err)
	return tr.names
}

func TestOrder(t *testing.T) {
	d := event.NewDispatcher()
	d.On(step("a", nil), step("low", nil).Priority(-1), step("b", nil))
	d.On(step("high", nil).Priority(5), step("c", nil))
	assert.Equal(t, []string{"high", "a", "b", "c", "low"}, dispatch(t, d))
}

func TestKeysWithOneNameAreTwoEvents(t *testing.T) {
	d := event.NewDispatcher()
	d.On(step("a", nil))
	twin := event.New[*trail](walk.Name())
	assert.True(t, walk.HasListeners(d))
	assert.False(t, twin.HasListeners(d))
}

func TestStopping(t *testing.T) {
	boom := errors.New("boom")
	selfStop := walk.Do(func(_ context.Context, t *trail) error { t.names, t.done = append(t.names, "b"), true; return nil })
	for name, c := range map[string]struct {
		second  event.Listener
		stopped bool
		err     error
	}{
		"Stop":         {step("b", event.Stop), true, nil},
		"wrapped Stop": {step("b", fmt.Errorf("enough: %w", event.Stop)), true, nil},
		"Stopped":      {selfStop, true, nil},
		"failure":      {step("b", boom), false, boom},
	} {
		t.Run(name, func(t *testing.T) {
			d := event.NewDispatcher()
			d.On(step("a", nil), c.second, step("c", nil))
			var tr trail
			stopped, err := walk.Dispatch(t.Context(), d, &tr)
			assert.Equal(t, c.stopped, stopped)
			assert.Equal(t, c.err, err)
			assert.Equal(t, []string{"a", "b"}, tr.names)

			tr = trail{}
			assert.ErrorIs(t, walk.Notify(t.Context(), d, &tr), c.err)
			assert.Equal(t, []string{"a", "b", "c"}, tr.names)
		})
	}
}

func TestNotifyJoinsErrors(t *testing.T) {
	d, one, two := event.NewDispatcher(), errors.New("one"), errors.New("two")
	d.On(step("a", one), step("b", two))
	err := walk.Notify(t.Context(), d, &trail{})
	assert.ErrorIs(t, err, one)
	assert.ErrorIs(t, err, two)
}

func TestFilter(t *testing.T) {
	f, boom := event.NewFilter[string]("test.text"), errors.New("boom")
	add := func(s string, err error) event.Listener {
		return f.Do(func(_ context.Context, v string) (string, error) { return v + s, err })
	}
	for want, middle := range map[string]error{"-abc": nil, "-ab": event.Stop, "-a": boom} {
		d := event.NewDispatcher()
		d.On(add("a", nil), add("b", middle), add("c", nil))
		got, err := f.Apply(t.Context(), d, "-")
		assert.Equal(t, want, got)
		assert.Equal(t, want == "-a", errors.Is(err, boom))
	}
}

type subscriber []event.Listener

func (s subscriber) Listeners() []event.Listener { return s }

func TestRemove(t *testing.T) {
	d, other := event.NewDispatcher(), event.New[int]("test.other")
	shared := step("a", nil)
	d.On(shared)
	sub := d.Subscribe(subscriber{shared, other.Do(func(context.Context, int) error { return nil })})
	sub.Remove("test.walk")
	assert.Equal(t, []string{"a"}, dispatch(t, d), "the same listener, added by another call, stays")
	assert.True(t, other.HasListeners(d))
	sub.Remove()
	sub.Remove()
	assert.False(t, other.HasListeners(d))
}

func TestChild(t *testing.T) {
	parent := event.NewDispatcher()
	child := parent.Child()
	grandchild := child.Child()
	grandchild.On(step("grandchild", nil).Priority(200))
	child.On(step("child", nil).Priority(100))
	assert.Equal(t, []string{"child", "grandchild"}, dispatch(t, grandchild))
	version := grandchild.Version()
	sub := parent.On(step("parent", nil).Priority(-5))
	assert.Equal(t, version+2, grandchild.Version())
	assert.Equal(t, []string{"parent", "child", "grandchild"}, dispatch(t, grandchild))
	assert.Equal(t, []string{"parent"}, dispatch(t, parent))
	sub.Remove()
	assert.Equal(t, []string{"child"}, dispatch(t, child))
}

func TestDispatchRunsOnASnapshot(t *testing.T) {
	d := event.NewDispatcher()
	doomed := d.On(step("doomed", nil))
	var first *event.Subscription
	first = d.On(walk.Do(func(context.Context, *trail) error {
		first.Remove()
		doomed.Remove()
		d.On(step("new", nil))
		assert.Equal(t, []string{"new"}, dispatch(t, d))
		return nil
	}).Priority(1))
	assert.Equal(t, []string{"doomed"}, dispatch(t, d))
}

func TestConcurrentUse(t *testing.T) {
	d, key := event.NewDispatcher(), event.New[int]("test.count")
	var total atomic.Int64
	d.On(key.Do(func(_ context.Context, n int) error { total.Add(int64(n)); return nil }))
	child := d.Child()
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 200 {
				sub := d.On(key.Do(func(context.Context, int) error { return nil }))
				assert.NoError(t, key.Notify(t.Context(), child, 1))
				sub.Remove()
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, 1600, total.Load())
	assert.Len(t, d.Listeners(), 1)
}

func TestManyEvents(t *testing.T) {
	d := event.NewDispatcher()
	var keys []event.Filter[int]
	for i := range 300 {
		keys = append(keys, event.NewFilter[int](fmt.Sprint("test.", i%100)))
		d.On(keys[i].Do(func(_ context.Context, n int) (int, error) { return n + i, nil }))
	}
	for i, key := range keys {
		got, _ := key.Apply(t.Context(), d, 0)
		require.Equal(t, i, got)
	}
}

func named(context.Context, *trail) error { return nil }

func TestListingAndTracing(t *testing.T) {
	d := event.NewDispatcher()
	d.On(walk.Do(named).Priority(3), step("stopper", event.Stop), step("never", nil))
	infos := d.Listeners("test.walk")
	require.Len(t, infos, 3)
	assert.Equal(t, "event_test.named", infos[0].Name)
	assert.Equal(t, 3, infos[0].Priority)
	assert.Contains(t, infos[0].File, "event_test.go")

	var log []string
	ctx := event.WithTracer(t.Context(), func(_ context.Context, s event.Step) func(error) {
		log = append(log, fmt.Sprint(s.Kind, " ", s.Name, " ", len(s.Listeners)))
		return func(err error) { log = append(log, fmt.Sprint("end ", err != nil)) }
	})
	_, err := walk.Dispatch(ctx, d, &trail{})
	require.NoError(t, err)
	assert.Equal(t, []string{
		"event test.walk 3", "listener event_test.named 1", "end false", "listener stopper 1", "end true", "end false",
	}, log)
}

func TestAllocations(t *testing.T) {
	type big struct{ a, b, c, d int }
	key, filter := event.New[big]("test.big"), event.NewFilter[big]("test.filter")
	parent := event.NewDispatcher()
	parent.On(key.Do(func(context.Context, big) error { return nil }), walk.Do(named),
		filter.Do(func(_ context.Context, b big) (big, error) { return b, nil }))
	ctx, tr := t.Context(), &trail{}
	for _, d := range []*event.Dispatcher{parent, parent.Child()} {
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			_, _ = key.Dispatch(ctx, d, big{1, 2, 3, 4})
			_ = key.Notify(ctx, d, big{1, 2, 3, 4})
			_, _ = walk.Dispatch(ctx, d, tr)
			_, _ = filter.Apply(ctx, d, big{1, 2, 3, 4})
		}))
	}
}

func TestAFailureJoinedToStopIsNotLost(t *testing.T) {
	failure, d := errors.New("failure"), event.NewDispatcher()
	d.On(step("a", errors.Join(event.Stop, failure)))
	_, err := walk.Dispatch(t.Context(), d, &trail{})
	assert.ErrorIs(t, err, failure)
	assert.ErrorIs(t, walk.Notify(t.Context(), d, &trail{}), failure)
}
