// Package stream sends an iterator as a JSON array, as NDJSON or as server-sent
// events, in constant memory.
package stream

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

const (
	eventStream = "text/event-stream"
	keepAlive   = 15 * time.Second
	// openAfter gives an event stream the time to fail with a proper status.
	openAfter = 50 * time.Millisecond
	// Items that come quickly are sent together, up to this size and this delay.
	batchSize  = 16 << 10
	batchDelay = 5 * time.Millisecond
)

// A ServerEvent is flint.ServerEvent.
type ServerEvent struct {
	Name, ID string        // without line breaks
	Data     any           // a string as it is, anything else as JSON
	Retry    time.Duration // how long the browser waits before it connects again
}

// isSetting reports whether e only sets the browser's delay or its last id. Such an
// event has no data, so the browser dispatches nothing.
func (e ServerEvent) isSetting() bool {
	return e.Data == nil && e.Name == "" && (e.ID != "" || e.Retry != 0)
}

// ItemType returns T for an iter.Seq[T] or an iter.Seq2[T, error], and else nil.
func ItemType(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Func || t.NumIn() != 1 || t.NumOut() != 0 || t.In(0).Kind() != reflect.Func {
		return nil
	}
	yield := t.In(0)
	if yield.NumOut() != 1 || yield.Out(0) != reflect.TypeFor[bool]() ||
		yield.NumIn() != 1 && (yield.NumIn() != 2 || yield.In(1) != reflect.TypeFor[error]()) {
		return nil
	}
	return yield.In(0)
}

// Func makes res the answer with what write writes.
func Func(r *kernel.Request, res *kernel.Response, write func(io.Writer) error) {
	events := server.IsEventStream(res.ContentType())
	if events {
		unbuffered(res)
	}
	res.SetStream(func(w io.Writer) error {
		server.Streaming(r.Context(), events)
		if flusher, ok := w.(http.Flusher); ok && events {
			flusher.Flush() // a browser waits for the headers to call the stream open
		}
		err := write(w)
		if events && r.Context().Err() != nil && errors.Is(err, context.Canceled) {
			return nil // an event stream has no end to miss
		}
		return err
	})
}

func unbuffered(res *kernel.Response) {
	if res.Header()["Cache-Control"] == nil {
		res.Header().Set("Cache-Control", "no-cache")
	}
	res.Header().Set("X-Accel-Buffering", "no") // for nginx
}

var offers = [][]string{
	{httpx.JSON}, {"application/x-ndjson", "application/ndjson", "application/jsonl"}, {eventStream},
}

// The indexes of offers.
const (
	array = iota
	lines
	events
)

// Items makes res the answer with the items of the iterator seq.
func Items(r *kernel.Request, res *kernel.Response, seq reflect.Value) {
	style := max(httpx.BestType(r.Header["Accept"], offers...), array)
	res.SetContentType(offers[style][0])
	httpx.Vary(res.Header(), "Accept")
	if style == events {
		unbuffered(res)
	}
	res.SetStream(func(w io.Writer) error {
		server.Streaming(r.Context(), style == events)
		out := &batcher{w: w, style: style}
		out.start()
		defer out.stop()
		err := each(seq, func(item reflect.Value) error {
			if err := r.Context().Err(); err != nil && style != events {
				return err
			}
			return out.add(asEvent(item))
		})
		// An iterator that ends with its context has not reached its end.
		cancelled := r.Context().Err()
		if cancelled != nil && style == events && (err == nil || errors.Is(err, context.Canceled)) {
			return nil
		}
		if err := cmp.Or(err, cancelled); err != nil {
			return err
		}
		return out.end()
	})
}

// asEvent returns an item as an event, and whether it is one of its own.
func asEvent(item reflect.Value) (e ServerEvent, explicit bool) {
	switch v := item.Interface().(type) {
	case ServerEvent:
		return v, true
	case *ServerEvent:
		if v != nil {
			return *v, true
		}
	}
	if item.Kind() == reflect.Pointer || item.Kind() == reflect.Interface {
		return ServerEvent{Data: item.Interface()}, false
	}
	held := reflect.New(item.Type()) // as in a slice, JSON is to find the methods of its pointer
	held.Elem().Set(item)
	return ServerEvent{Data: held.Interface()}, false
}

// Collect returns the items of the iterator seq as a slice, for a format that is no stream.
func Collect(ctx context.Context, seq reflect.Value) (any, error) {
	items := reflect.Zero(reflect.SliceOf(ItemType(seq.Type())))
	err := each(seq, func(item reflect.Value) error {
		items = reflect.Append(items, item)
		return ctx.Err()
	})
	return items.Interface(), cmp.Or(err, ctx.Err())
}

func each(seq reflect.Value, visit func(reflect.Value) error) (err error) {
	if seq.IsNil() {
		return nil
	}
	goOn, stop := []reflect.Value{reflect.ValueOf(true)}, []reflect.Value{reflect.ValueOf(false)}
	seq.Call([]reflect.Value{reflect.MakeFunc(seq.Type().In(0), func(args []reflect.Value) []reflect.Value {
		if err == nil && len(args) == 2 && !args[1].IsNil() {
			err = args[1].Interface().(error)
		}
		if err == nil {
			err = visit(args[0])
		}
		if err != nil {
			return stop
		}
		return goOn
	})})
	return err
}

// A batcher frames items. Its timer sends what has waited, and keeps an idle event
// stream alive.
type batcher struct {
	mu      sync.Mutex
	w       io.Writer
	style   int
	buf     bytes.Buffer
	timer   *time.Timer
	count   int
	opened  bool
	stopped bool
	err     error
}

func (b *batcher) start() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.timer = time.AfterFunc(openAfter, b.tick)
	if b.style != events {
		b.timer.Stop()
	}
}

func (b *batcher) tick() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopped {
		return
	}
	defer kernel.Recover(&b.err) // this goroutine is nobody else's to guard
	if b.style == events && b.opened {
		b.buf.WriteString(": keep-alive\n\n")
	}
	b.flush()
}

func (b *batcher) flush() {
	if b.err == nil {
		_, b.err = b.w.Write(b.buf.Bytes())
	}
	b.buf.Reset()
	b.opened = true
	if b.style == events {
		b.timer.Reset(keepAlive)
	}
}

// stop sends the items that came before a failure, and ends the timer's work.
func (b *batcher) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.buf.Len() > 0 {
		b.flush()
	}
	b.stopped = true
	b.timer.Stop()
}

func (b *batcher) add(e ServerEvent, explicit bool) error {
	if e.isSetting() && b.style != events {
		return nil
	}
	data, err := jsonx.Marshal(e.Data)
	if err != nil {
		return fmt.Errorf("item %d of the stream cannot be encoded as JSON: %w", b.count, err)
	}
	if b.style == events && strings.ContainsAny(e.Name+e.ID, "\r\n\x00") {
		return fmt.Errorf("the name %q or the id %q of an event holds a line break or a NUL; remove it", e.Name, e.ID)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	waiting := b.buf.Len() > 0
	switch {
	case b.style == events:
		if text, isText := e.Data.(string); isText && explicit {
			data = []byte(text)
		}
		writeEvent(&b.buf, e, string(data))
	case b.style == lines:
		b.buf.Write(append(data, '\n'))
	case b.count == 0:
		b.buf.WriteByte('[')
		b.buf.Write(data)
	default:
		b.buf.WriteByte(',')
		b.buf.Write(data)
	}
	b.count++
	if b.style == events || !b.opened || b.buf.Len() >= batchSize {
		b.flush()
	} else if !waiting {
		b.timer.Reset(batchDelay)
	}
	return b.err
}

func (b *batcher) end() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.style == array && b.count == 0 {
		b.buf.WriteByte('[')
	}
	if b.style == array {
		b.buf.WriteByte(']')
	}
	b.flush()
	return b.err
}

var lineBreaks = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")

// writeEvent writes one event. The stream is UTF-8, so other bytes become U+FFFD, as in JSON.
func writeEvent(buf *bytes.Buffer, e ServerEvent, data string) {
	field := func(name, value string) { buf.WriteString(name + ": " + strings.ToValidUTF8(value, "\uFFFD") + "\n") }
	if e.Name != "" {
		field("event", e.Name)
	}
	if e.ID != "" {
		field("id", e.ID)
	}
	if e.Retry > 0 {
		fmt.Fprintf(buf, "retry: %d\n", e.Retry.Milliseconds())
	}
	if !e.isSetting() {
		field("data", lineBreaks.Replace(data))
	}
	buf.WriteByte('\n')
}
