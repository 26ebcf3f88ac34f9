package app

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// OnLog is flint.OnLog.
var OnLog = event.New[slog.Record]("flint.log")

// newLogger returns a logger that shows each record to the listeners of OnLog, and then
// writes it to own, or to slog.Default if own is nil.
func newLogger(events *event.Dispatcher, own *slog.Logger) *slog.Logger {
	return slog.New(&logHandler{events: events, out: newLogOutput(own)})
}

type logHandler struct {
	events *event.Dispatcher
	out    *logOutput
	with   []with
}

// A with is one call of WithAttrs or WithGroup.
type with struct {
	group string
	attrs []slog.Attr
}

// Enabled implements slog.Handler. Listeners hear of every level.
func (h *logHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.out.enabled(ctx, level) || OnLog.HasListeners(h.events)
}

// Handle implements slog.Handler.
func (h *logHandler) Handle(ctx context.Context, r slog.Record) error {
	if h.out.hasSeen(ctx) {
		return h.out.write(ctx, r)
	}
	if h.with != nil {
		r = h.complete(r)
	}
	r = withRequestAttrs(ctx, r)
	if !OnLog.HasListeners(h.events) {
		return h.out.write(ctx, r)
	}
	// The dispatch is kept out of traces, which would else be full of it.
	stopped, err := OnLog.Dispatch(event.WithTracer(ctx, nil), h.events, r.Clone())
	if (!stopped || h.out.own != nil) && h.out.enabled(ctx, r.Level) {
		err = errors.Join(err, h.out.write(ctx, r))
	}
	return err
}

// complete folds the attributes and groups of With into the record.
func (h *logHandler) complete(r slog.Record) slog.Record {
	attrs := slices.Collect(r.Attrs)
	for _, w := range slices.Backward(h.with) {
		if w.group != "" {
			attrs = []slog.Attr{slog.GroupAttrs(w.group, attrs...)}
		}
		attrs = slices.Concat(w.attrs, attrs)
	}
	whole := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	whole.AddAttrs(attrs...)
	return whole
}

// WithAttrs implements slog.Handler.
func (h *logHandler) WithAttrs(attrs []slog.Attr) slog.Handler { return h.plus(with{attrs: attrs}) }

// WithGroup implements slog.Handler.
func (h *logHandler) WithGroup(name string) slog.Handler { return h.plus(with{group: name}) }

func (h *logHandler) plus(w with) *logHandler {
	return &logHandler{h.events, h.out, append(slices.Clip(h.with), w)}
}

// A logContext carries what the App's logger adds to each record of one request. Under
// WithRequestLog a request has one from the start. Any other gets one from LogWith.
type logContext struct {
	context.Context
	attrs  *attrList
	logged *loggedRequest // nil without WithRequestLog
}

type logContextKey struct{}

func (c *logContext) Value(key any) any {
	if key == (logContextKey{}) {
		return c
	}
	return c.Context.Value(key)
}

func logContextOf(ctx context.Context) *logContext {
	c, _ := ctx.Value(logContextKey{}).(*logContext)
	return c
}

// LogWith is flint.LogWith.
func LogWith(r *kernel.Request, attrs []slog.Attr) {
	c := logContextOf(r.Context())
	if c == nil {
		c = &logContext{Context: r.Context(), attrs: sharedAttrs(r)}
		r.SetContext(c)
	}
	c.attrs.add(attrs)
}

// sharedAttrs returns the list of the client's own request, which its sub-requests and mounted Apps add to.
func sharedAttrs(r *kernel.Request) *attrList {
	for routing.Outer(r) != nil {
		r = routing.Outer(r)
	}
	if x := scopeOf(r); x != nil {
		return &x.rare().log.attrs
	}
	return &attrList{}
}

// An attrList holds the attributes of LogWith.
type attrList struct {
	mu    sync.Mutex
	attrs []slog.Attr
}

// add appends attrs, and drops the earlier ones with their keys. So a retry adds nothing twice.
func (l *attrList) add(attrs []slog.Attr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, attr := range attrs {
		l.attrs = slices.DeleteFunc(l.attrs, func(old slog.Attr) bool { return old.Key == attr.Key && old.Key != "" })
		l.attrs = append(l.attrs, attr)
	}
}

// withRequestAttrs returns record with the id and the attributes of the request that ctx
// belongs to, except those whose keys it has already.
func withRequestAttrs(ctx context.Context, record slog.Record) slog.Record {
	c := logContextOf(ctx)
	if c == nil {
		return record
	}
	whole := record.Clone()
	if c.logged != nil && !hasAttr(record, idAttr) {
		whole.AddAttrs(slog.String(idAttr, c.logged.id))
	}
	c.attrs.mu.Lock()
	defer c.attrs.mu.Unlock()
	for _, attr := range c.attrs.attrs {
		if !hasAttr(record, attr.Key) {
			whole.AddAttrs(attr)
		}
	}
	return whole
}

func hasAttr(record slog.Record, key string) bool {
	for attr := range record.Attrs {
		if attr.Key == key {
			return true
		}
	}
	return false
}
