package profiler

import (
	"context"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"time"
)

// maxMessage bounds the text of one record.
const maxMessage = 32 << 10

// LogHandler returns a handler that passes records on to next, and also adds those
// logged with a profiled request's context, of any level, to its profile. The App's
// own logger needs none.
func LogHandler(next slog.Handler) slog.Handler { return &logHandler{next: next} }

type logHandler struct {
	next   slog.Handler
	attrs  []slog.Attr // with their groups in their keys
	prefix string
}

func (h *logHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return nodeOf(ctx) != nil || h.next.Enabled(ctx, level)
}

func (h *logHandler) Handle(ctx context.Context, r slog.Record) error {
	if n := nodeOf(ctx); n != nil {
		n.log(r, h.attrs, h.prefix, false)
	}
	if !h.next.Enabled(ctx, r.Level) {
		return nil
	}
	return h.next.Handle(ctx, r)
}

func (h *logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	all := slices.Clip(h.attrs)
	for _, a := range attrs {
		all = append(all, slog.Attr{Key: h.prefix + a.Key, Value: a.Value})
	}
	return &logHandler{h.next.WithAttrs(attrs), all, h.prefix}
}

func (h *logHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	return &logHandler{h.next.WithGroup(name), h.attrs, h.prefix + name + "."}
}

type logEntry struct {
	Log
	time   time.Time
	pc     uintptr
	viaApp bool // it came through flint.OnLog, and not yet through a LogHandler
}

func (n *node) log(r slog.Record, with []slog.Attr, prefix string, viaApp bool) {
	frame, _ := runtime.CallersFrames([]uintptr{r.PC}).Next()
	own := isFlint(frame.Function)
	if own && r.Message == "request" { // the profile says all that this line does
		return
	}
	entry := logEntry{time: r.Time, pc: r.PC, viaApp: viaApp, Log: Log{
		At: time.Since(n.start), Level: r.Level.String(), Message: n.redactor.Text(r.Message),
	}}
	if len(entry.Message) > maxMessage {
		entry.Message = entry.Message[:maxMessage] + "…"
	}
	if !own {
		entry.Source = n.site.source(frame.File, frame.Line)
	}
	for _, a := range with {
		entry.Attrs = n.flatten(entry.Attrs, "", a)
	}
	for a := range r.Attrs {
		if own && a.Key == "stack" {
			continue // it is with the error
		}
		// A failure after the first byte meets no kernel.exception.
		if own && a.Key == "error" && r.Level >= slog.LevelError {
			if err, ok := a.Value.Any().(error); ok {
				n.fail(err)
			}
		}
		entry.Attrs = n.flatten(entry.Attrs, prefix, a)
	}
	n.add("log records", maxLogs, func() {
		// The App's logger may write to a LogHandler, which then sees the record again.
		for i := len(n.logs) - 1; i >= 0 && !viaApp; i-- {
			if seen := &n.logs[i]; seen.viaApp && seen.pc == r.PC && seen.time.Equal(r.Time) && seen.Message == entry.Message {
				seen.viaApp, seen.Attrs = false, entry.Attrs
				return
			}
		}
		n.logs = append(n.logs, entry)
	})
}

func (n *node) flatten(fields []Field, prefix string, a slog.Attr) []Field {
	v := a.Value.Resolve()
	if v.Kind() != slog.KindGroup {
		if a.Key == "" && v.Any() == nil {
			return fields
		}
		return append(fields, Field{prefix + a.Key, n.redactor.Plain(prefix+a.Key, v.Any())})
	}
	if prefix += a.Key; a.Key != "" && !strings.HasSuffix(prefix, ".") {
		prefix += "."
	}
	for _, member := range v.Group() {
		fields = n.flatten(fields, prefix, member)
	}
	return fields
}

// isFlint reports whether the named function is part of the framework's core.
func isFlint(function string) bool {
	rest, ok := strings.CutPrefix(function, flintModule)
	return ok && (strings.HasPrefix(rest, ".") || strings.HasPrefix(rest, "/internal/") ||
		strings.HasPrefix(rest, "/kernel.") || strings.HasPrefix(rest, "/event.") || strings.HasPrefix(rest, "/provider/profiler."))
}
