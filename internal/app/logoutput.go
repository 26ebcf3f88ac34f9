package app

import (
	"context"
	"log"
	"log/slog"
	"os"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
)

// A logOutput is where an App's records go: to the logger of WithLogger, or else to slog.Default.
//
// After slog.SetDefault(app.Logger()), either way can lead back to the App, in two kinds of loop:
//
//   - slog.Default is the App's logger, or wraps it. Records that go there carry a mark in their
//     context. Once a mark has come back, they go to the logger that was the default before.
//   - slog's built-in handler writes to package log, and SetDefault has sent that to the App. Package
//     log holds its lock meanwhile, so such a line is written to where package log wrote before.
type logOutput struct {
	own        slog.Handler                // of WithLogger, or nil
	ownUsesLog bool                        // own is slog's built-in handler, or wraps it
	looping    atomic.Pointer[slog.Logger] // a default logger that leads back to the App

	// These are from the time when the App was made.
	oldDefault slog.Handler
	oldLog     *log.Logger
}

func newLogOutput(own *slog.Logger) *logOutput {
	o := &logOutput{oldDefault: slog.Default().Handler(), oldLog: log.New(os.Stderr, "", log.LstdFlags)}
	if own != nil {
		o.own = own.Handler()
		o.ownUsesLog = wrapsBuiltInHandler(reflect.ValueOf(o.own), maxWrappers)
	}
	if isBuiltInHandler(o.oldDefault) {
		o.oldDefault = slog.NewTextHandler(os.Stderr, nil)
	}
	if w := log.Writer(); w != nil && reflect.TypeOf(w).String() != "*slog.handlerWriter" {
		o.oldLog = log.New(w, log.Prefix(), log.Flags())
	}
	return o
}

// isBuiltInHandler reports whether h is the handler that slog starts with, or one made by its With.
func isBuiltInHandler(h slog.Handler) bool {
	return reflect.TypeOf(h).String() == builtInHandler
}

const (
	builtInHandler = "*slog.defaultHandler"
	maxWrappers    = 8
)

// wrapsBuiltInHandler reports whether the handler h is the built-in one, or holds it in a field.
// It reads only fields that are handlers or lists of them, as others may be changing.
func wrapsBuiltInHandler(h reflect.Value, depth int) bool {
	if h.Kind() == reflect.Interface {
		h = h.Elem()
	}
	if !h.IsValid() || depth == 0 {
		return false
	}
	if h.Type().String() == builtInHandler {
		return true
	}
	h = reflect.Indirect(h)
	if h.Kind() != reflect.Struct {
		return false
	}
	var inner []reflect.Value
	for _, field := range h.Fields() {
		switch field.Type() {
		case reflect.TypeFor[slog.Handler]():
			inner = append(inner, field)
		case reflect.TypeFor[[]slog.Handler]():
			for i := range field.Len() {
				inner = append(inner, field.Index(i))
			}
		}
	}
	return slices.ContainsFunc(inner, func(v reflect.Value) bool { return wrapsBuiltInHandler(v, depth-1) })
}

// handler returns the handler for a record, and the context to call it with.
func (o *logOutput) handler(ctx context.Context) (context.Context, slog.Handler) {
	if o.own != nil {
		return ctx, o.own
	}
	current := slog.Default()
	if ctx.Value(o) != nil {
		o.looping.Store(current)
	}
	if o.looping.Load() == current {
		return ctx, o.oldDefault
	}
	return context.WithValue(ctx, o, true), current.Handler()
}

func (o *logOutput) enabled(ctx context.Context, level slog.Level) bool {
	ctx, h := o.handler(ctx)
	return h.Enabled(ctx, level)
}

func (o *logOutput) write(ctx context.Context, r slog.Record) error {
	marked, h := o.handler(ctx)
	if ctx == context.Background() && (o.ownUsesLog || isBuiltInHandler(h)) && isCalledBy("log/slog.(*handlerWriter).Write") {
		return o.oldLog.Output(0, r.Message)
	}
	return h.Handle(marked, r)
}

// hasSeen reports whether the record that is logged with ctx has come back from this output.
func (o *logOutput) hasSeen(ctx context.Context) bool {
	if o.own == nil {
		return ctx.Value(o) != nil
	}
	return ctx == context.Background() && o.ownUsesLog && isCalledBy("log/slog.(*defaultHandler).Handle")
}

// isCalledBy reports whether the named function is among the callers. Package log passes no
// context on, so only the stack tells that a record came through it.
func isCalledBy(function string) bool {
	var callers [32]uintptr
	n := runtime.Callers(2, callers[:])
	frames := runtime.CallersFrames(callers[:n])
	for {
		frame, more := frames.Next()
		if frame.Function == function {
			return true
		}
		if !more {
			return false
		}
	}
}
