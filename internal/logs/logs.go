// Package logs is the App's logger: it shows each record to listeners as well.
package logs

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// A Handler passes records to an event and to the user's handler.
type Handler struct {
	Events *event.Dispatcher
	Event  event.Key[slog.Record]
	Next   slog.Handler // nil: that of slog.Default, as it is at the time

	with []with
}

// A with is one call of WithAttrs or WithGroup.
type with struct {
	group string
	attrs []slog.Attr
}

func (h *Handler) next() slog.Handler {
	if h.Next != nil {
		return h.Next
	}
	return slog.Default().Handler()
}

// Enabled implements slog.Handler. Listeners hear of every level.
func (h *Handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.Event.HasListeners(h.Events) || h.next().Enabled(ctx, level)
}

// Handle implements slog.Handler.
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	if h.with != nil {
		r = h.complete(r)
	}
	// The dispatch is kept out of traces, which would else be full of it.
	stopped, err := h.Event.Dispatch(event.WithTracer(ctx, nil), h.Events, r.Clone())
	if next := h.next(); (!stopped || h.Next != nil) && next.Enabled(ctx, r.Level) {
		err = errors.Join(err, next.Handle(ctx, r))
	}
	return err
}

// complete folds the attributes and groups of With into the record.
func (h *Handler) complete(r slog.Record) slog.Record {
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
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler { return h.plus(with{attrs: attrs}) }

// WithGroup implements slog.Handler.
func (h *Handler) WithGroup(name string) slog.Handler { return h.plus(with{group: name}) }

func (h *Handler) plus(w with) *Handler {
	clone := *h
	clone.with = append(slices.Clip(h.with), w)
	return &clone
}

// StatusClientGone is the status of a request whose client has gone, as in nginx.
const StatusClientGone = 499

// Failure logs the error of a request. Only a 5xx is the server's to worry about,
// and not even that if the client has gone.
func Failure(logger *slog.Logger, r *kernel.Request, status int, err error) {
	ctx := r.Context()
	level, message := slog.LevelError, "request failed"
	panicked, isPanic := errors.AsType[*kernel.PanicError](err)
	switch {
	case isPanic:
	case status == StatusClientGone, errors.Is(err, context.Canceled) && server.Stopped(ctx):
		level, message = slog.LevelDebug, "request abandoned"
	case status < http.StatusInternalServerError:
		level, message = slog.LevelDebug, "request refused"
	}
	if !logger.Enabled(ctx, level) {
		return
	}
	attrs := []slog.Attr{slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Any("error", err)}
	if r.Pattern != "" {
		attrs = append(attrs, slog.String("route", r.Pattern))
	}
	if isPanic {
		attrs = append(attrs, slog.String("stack", string(panicked.Stack)))
	}
	logger.LogAttrs(ctx, level, message, attrs...)
}
