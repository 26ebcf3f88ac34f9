package app

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/kernel"
)

const (
	idHeader = "X-Request-Id"
	idAttr   = "request_id"
	maxID    = 200

	// quietKey is the metadata of a route whose requests are logged at the debug level, as the profiler's are.
	quietKey = "flint.quiet"
)

// A logged is the passage of a request under WithRequestLog.
type logged struct {
	passage
	meter    httpx.Meter
	idHeader [1]string
}

// RequestID is flint.RequestID.
func RequestID(ctx context.Context) string {
	p, _ := ctx.Value(anyPassage).(*passage)
	for p != nil && p.id == "" { // that of a mounted App
		p, _ = p.Context.Value(anyPassage).(*passage)
	}
	if p == nil {
		return ""
	}
	return p.id
}

// passLogged is pass with an id before it, and a record after it.
func (a *App) passLogged(w http.ResponseWriter, r *http.Request) {
	start := time.Now()
	l := &logged{meter: httpx.Meter{ResponseWriter: w}}
	l.Context, l.app, l.id = r.Context(), a, a.idOf(r)
	l.idHeader[0] = l.id
	w.Header()[idHeader] = l.idHeader[:]

	unwritten := http.StatusInternalServerError // the status of a panic before the first byte
	defer func() {
		if errors.Is(r.Context().Err(), context.Canceled) {
			unwritten = statusClientGone
		}
		a.logRequest(l, r, cmp.Or(l.meter.Status, unwritten), start)
	}()
	a.pass(&l.meter, r, &l.passage)
	unwritten = http.StatusOK
}

// idOf returns the id that an outer App or a trusted proxy has given r, or a new one.
func (a *App) idOf(r *http.Request) string {
	if a.Site.IsMounted() && a.Site.CameThroughMount(r) {
		if id := RequestID(r.Context()); id != "" {
			return id
		}
	}
	if given := r.Header[idHeader]; len(given) > 0 && isID(given[len(given)-1]) && a.proxies.Trusts(kernel.NewRequest(r)) {
		return given[len(given)-1]
	}
	var random [16]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	binary.LittleEndian.PutUint64(random[8:], rand.Uint64())
	var text [32]byte
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// isID reports whether s is fit for a log and a header.
func isID(s string) bool {
	return s != "" && len(s) <= maxID && !strings.ContainsFunc(s, func(c rune) bool { return c <= ' ' || c > '~' })
}

func (a *App) logRequest(l *logged, r *http.Request, status int, start time.Time) {
	s, level := l.told(), slog.LevelInfo
	if s.quiet {
		level = slog.LevelDebug
	}
	handler := a.Log.Handler()
	if !handler.Enabled(&l.passage, level) {
		return
	}
	if !s.client.IsValid() { // middleware has answered
		s.client = a.proxies.Client(r)
	}
	ip := proxy.Unix
	if s.client.IsValid() {
		ip = s.client.String()
	}
	// The record is made by hand, as Logger would walk the stack for a source line that says nothing.
	took := time.Since(start)
	record := slog.NewRecord(start.Add(took), level, "request", 0)
	record.AddAttrs(
		slog.String("method", r.Method), slog.String("route", s.pattern), slog.String("path", r.URL.Path),
		slog.Int("status", status), slog.Int64("bytes", l.meter.Bytes), slog.Duration("took", took.Round(time.Microsecond)),
		slog.String("ip", ip), slog.String(idAttr, l.id))
	_ = handler.Handle(&l.passage, record) // as Logger does, since a log has nowhere to report to
}

// logForDebug is the record of each request in debug mode.
func (a *App) logForDebug(r *kernel.Request, res *kernel.Response, start time.Time) {
	level := slog.LevelInfo
	if r.Meta(quietKey) != nil {
		level = slog.LevelDebug
	}
	a.Log.LogAttrs(r.Context(), level, "request",
		slog.String("method", r.Method), slog.String("path", r.URL.Path),
		slog.Int("status", res.Status()), slog.Duration("took", time.Since(start).Round(time.Microsecond)))
}

// withID returns record with the id of the request that ctx belongs to, unless it has one.
func withID(ctx context.Context, record slog.Record) slog.Record {
	id := RequestID(ctx)
	if id == "" {
		return record
	}
	for attr := range record.Attrs {
		if attr.Key == idAttr {
			return record
		}
	}
	record = record.Clone()
	record.AddAttrs(slog.String(idAttr, id))
	return record
}
