package flinttest

import (
	"bytes"
	"context"
	"log/slog"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
)

// A testLog takes the records and errors of an App to one test, while that runs.
type testLog struct {
	t             testing.TB
	apps          []*flint.App
	subscriptions []*event.Subscription

	mu     sync.Mutex
	closed bool
}

func (l *testLog) watch(app *flint.App) {
	l.apps = append(l.apps, app)
	l.subscriptions = append(l.subscriptions, app.On(
		kernel.OnException.Do(l.exception).Priority(math.MaxInt32).Named("flinttest: errors"),
		flint.OnLog.Do(l.record).Named("flinttest: log"),
		// Last, so that other tests and the profiler hear of the record first.
		flint.OnLog.Do(func(context.Context, slog.Record) error { return event.Stop }).Priority(math.MinInt32).Named("flinttest: quiet"),
	))
}

// watchMounted covers the mounted Apps, which have loggers of their own.
func (l *testLog) watchMounted(app *flint.App) {
	for _, route := range app.Routes() {
		if child, ok := route.Mounted.(*flint.App); ok && !slices.Contains(l.apps, child) {
			l.watch(child)
			l.watchMounted(child)
		}
	}
}

func (l *testLog) exception(ctx context.Context, e *kernel.ExceptionEvent) error {
	if x, ok := ctx.Value(exchangeKey{}).(*exchange); ok && x.client.log == l && e.Request().IsMain() {
		x.note(e.Err())
	}
	return nil
}

// record prints what is logged for this test's requests, or for nobody's.
func (l *testLog) record(ctx context.Context, r slog.Record) error {
	x, ok := ctx.Value(exchangeKey{}).(*exchange)
	if ok && x.client.log != l {
		return nil
	}
	var line, stack bytes.Buffer
	err := slog.NewTextHandler(&line, &slog.HandlerOptions{ReplaceAttr: func(groups []string, a slog.Attr) slog.Attr {
		switch {
		case len(groups) > 0:
		case a.Key == slog.TimeKey && a.Value.Kind() == slog.KindTime:
			return slog.Attr{}
		case a.Key == "stack": // unreadable when quoted
			stack.WriteString(a.Value.String() + "\n")
			return slog.Attr{}
		case a.Key == "error" && x != nil && r.Level >= slog.LevelError:
			// Streams and Finish hooks fail too late for kernel.exception.
			if err, ok := a.Value.Any().(error); ok {
				x.note(err)
			}
		}
		return a
	}}).Handle(ctx, r)
	_, _ = l.Write(append(line.Bytes(), stack.Bytes()...))
	return err
}

// Write drops what comes after the end of the test, which testing would panic on.
func (l *testLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return len(p), nil
	}
	return l.t.Output().Write(p)
}

func (l *testLog) close() {
	for _, s := range l.subscriptions {
		s.Remove()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
}
