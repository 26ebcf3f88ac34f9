package app

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// This file has the records that Flint writes of a request: that of WithRequestLog, the shorter one
// of debug mode, and that of a failure.

const (
	idHeader = "X-Request-Id"
	idAttr   = "request_id"
	maxID    = 200

	// quietKey is flint.Quiet.
	quietKey = "flint.quiet"
)

// A loggedRequest holds, in one allocation, all that a request needs under WithRequestLog.
type loggedRequest struct {
	middlewareContext
	logContext logContext
	attrs      attrList
	meter      httpx.Meter
	id         string
	quiet      atomic.Bool // its route is Quiet
}

// RequestID is flint.RequestID.
func RequestID(ctx context.Context) string {
	if c := logContextOf(ctx); c != nil && c.logged != nil {
		return c.logged.id
	}
	return ""
}

// logsRequest reports whether the App writes the request log's record of r. A request gets one
// record, so a mounted App leaves that to an outer one that has a request log too.
func (a *App) logsRequest(r *http.Request) bool {
	return a.RequestLog && (RequestID(r.Context()) == "" || !a.Router.CameThroughMount(r))
}

// passLogged is pass with an id before it, and a record after it.
func (a *App) passLogged(w http.ResponseWriter, r *http.Request) {
	start := time.Now()
	l := &loggedRequest{meter: httpx.Meter{ResponseWriter: w}, id: a.idOf(r)}
	l.logContext = logContext{Context: r.Context(), attrs: &l.attrs, logged: l}
	if outer := logContextOf(r.Context()); outer != nil && a.Router.CameThroughMount(r) {
		l.logContext.attrs = outer.attrs
	}
	l.Context, l.app = &l.logContext, a
	w.Header().Set(idHeader, l.id)

	unwritten := http.StatusInternalServerError // the status of a panic before the first byte
	defer func() {
		if errors.Is(r.Context().Err(), context.Canceled) {
			unwritten = statusClientGone
		}
		a.logRequest(l, r, cmp.Or(l.meter.Status, unwritten), start)
	}()
	a.pass(&l.meter, r, &l.middlewareContext)
	unwritten = http.StatusOK
}

// idOf returns the id that a trusted proxy has given r, or a new one.
func (a *App) idOf(r *http.Request) string {
	if given := r.Header[idHeader]; len(given) > 0 && isID(given[len(given)-1]) && a.proxies.Trusts(kernel.NewRequest(r)) {
		return given[len(given)-1]
	}
	var random [16]byte
	rand.Read(random[:])
	return hex.EncodeToString(random[:])
}

// isID reports whether s is fit for a log and a header.
func isID(s string) bool {
	return s != "" && len(s) <= maxID && !strings.ContainsFunc(s, func(c rune) bool { return c <= ' ' || c > '~' })
}

func (a *App) logRequest(l *loggedRequest, r *http.Request, status int, start time.Time) {
	level, handler := recordLevel(l.quiet.Load()), a.Log.Handler()
	if !handler.Enabled(&l.middlewareContext, level) {
		return
	}
	pattern, client := l.told()
	if !client.IsValid() { // middleware has answered
		client = a.proxies.Client(r)
	}
	ip := proxy.Unix
	if client.IsValid() {
		ip = client.String()
	}
	// The record is made by hand, as Logger would walk the stack for a source line that says nothing.
	took := time.Since(start)
	record := slog.NewRecord(start.Add(took), level, "request", 0)
	record.AddAttrs(
		slog.String("method", r.Method), slog.String("route", pattern), slog.String("path", r.URL.Path),
		slog.Int("status", status), slog.Int64("bytes", l.meter.Bytes), slog.Duration("took", took.Round(time.Microsecond)),
		slog.String("ip", ip), slog.String(idAttr, l.id))
	_ = handler.Handle(&l.middlewareContext, record) // as Logger does, since a log has nowhere to report to
}

// logForDebug is the record of each request in debug mode, unless another App that the request
// passes through writes one.
func (a *App) logForDebug(r *kernel.Request, res *kernel.Response, start time.Time) {
	for outer := routing.Outer(r); outer != nil; outer = routing.Outer(outer) {
		if other := Of(outer); other != nil && (other.Debug || other.RequestLog) {
			return
		}
	}
	state := &scopeOf(r).rare().log
	if state.writtenByMounted.Load() {
		return
	}
	ctx := r.Context()
	if logContextOf(ctx) == nil { // a sub-request or a mounted App may have called LogWith
		ctx = &logContext{Context: ctx, attrs: &state.attrs}
	}
	a.Log.LogAttrs(ctx, recordLevel(state.quiet.Load()), "request",
		slog.String("method", r.Method), slog.String("path", r.URL.Path),
		slog.Int("status", res.Status()), slog.Duration("took", time.Since(start).Round(time.Microsecond)))
}

func recordLevel(quiet bool) slog.Level {
	if quiet {
		return slog.LevelDebug
	}
	return slog.LevelInfo
}

// logState is the part of a request's state that the log owns.
type logState struct {
	attrs            attrList    // of LogWith, if the request's context had no list
	quiet            atomic.Bool // its route is Quiet, or that in a mounted App
	writtenByMounted atomic.Bool // a mounted App has a request log
}

// noteQuiet moves the record of r, whose route is Quiet, to the debug level, whichever App writes it.
// The router calls it, as middleware such as http.TimeoutHandler may not wait for the request to end.
func noteQuiet(r *kernel.Request) {
	c := logContextOf(r.Context())
	for at := r; at != nil && at.IsMain(); at = routing.Outer(at) { // a sub-request makes only a part of the answer
		scopeOf(at).rare().log.quiet.Store(true)
		if c != nil && c.logged != nil && c.logged.app == Of(at) {
			c.logged.quiet.Store(true)
		}
	}
}

// noteRequestLog tells the Apps that r has come through that a mounted one has a request log.
func noteRequestLog(r *kernel.Request) {
	for m := routing.MountOf(r); m != nil && m.From.IsMain(); m = routing.MountOf(m.From) {
		scopeOf(m.From).rare().log.writtenByMounted.Store(true)
	}
}

// report logs a failure in the handling of r.
func (a *App) report(r *kernel.Request, status int, err error) {
	if blamesClient(r, err) {
		status = statusClientGone
	}
	a.logFailure(r, status, err)
}

// logFailure logs the error of a request. Only a 5xx is the server's to worry about,
// and not even that if the client has gone.
func (a *App) logFailure(r *kernel.Request, status int, err error) {
	ctx := r.Context()
	level, message := slog.LevelError, "request failed"
	panicked, isPanic := errors.AsType[*kernel.PanicError](err)
	switch {
	case isPanic:
	case status == statusClientGone, errors.Is(err, context.Canceled) && server.Stopped(ctx):
		level, message = slog.LevelDebug, "request abandoned"
	case status < http.StatusInternalServerError:
		level, message = slog.LevelDebug, "request refused"
	}
	if !a.Log.Enabled(ctx, level) {
		return
	}
	attrs := []slog.Attr{
		slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Any("error", err),
	}
	if r.Pattern != "" {
		attrs = append(attrs, slog.String("route", r.Pattern))
	}
	if isPanic {
		attrs = append(attrs, slog.String("stack", string(panicked.Stack)))
	}
	a.Log.LogAttrs(ctx, level, message, attrs...)
}
