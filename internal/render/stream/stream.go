// Package stream sends a response while it is being made, in constant memory.
//
// An iterator that yields 1 and 2 is sent as the JSON array [1,2], as the NDJSON lines "1" and
// "2", or as the server-sent events "data: 1" and "data: 2". The route's Formats choose among
// these, or else the client's Accept header does. [Func] sends what a function writes.
package stream

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// The formats in which an iterator can be streamed.
const (
	jsonArray = "json"
	ndjson    = "ndjson"
	sse       = "sse"
)

var formats = []string{jsonArray, ndjson, sse}

// Supports reports whether an iterator can be streamed in a format.
func Supports(format string) bool { return slices.Contains(formats, format) }

// serverEvent has the fields of flint.ServerEvent, which documents them and is converted to this type.
type serverEvent struct {
	Name, ID string
	Data     any
	Retry    time.Duration
}

// isSetting reports whether e only sets the browser's delay or its last id. Such an
// event has no data, so the browser dispatches nothing.
func (e serverEvent) isSetting() bool {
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

// Config says how one route streams its iterators.
type Config struct {
	Formats     []string     // the route's
	ServerEvent reflect.Type // flint.ServerEvent, whose package imports this one
}

// Send makes the items of the iterator seq the body of res, in the request's format.
func (c Config) Send(r *kernel.Request, res *kernel.Response, seq reflect.Value, format string) {
	// On a route that names neither ndjson nor sse, json stands for all three.
	if !slices.Contains(c.Formats, ndjson) && !slices.Contains(c.Formats, sse) {
		format = cmp.Or(negotiate.Best(r.Header["Accept"], formats...), jsonArray)
		httpx.Vary(res.Header(), "Accept")
	}
	res.SetContentType(negotiate.ContentType(format))
	if format == sse {
		unbuffered(res)
	}
	res.SetStream(func(w io.Writer) error {
		server.Streaming(r.Context(), format == sse)
		out := newItemWriter(w, format)
		defer out.stop()
		err := each(seq, func(item reflect.Value) error {
			if err := r.Context().Err(); err != nil && format != sse {
				return err
			}
			return out.add(c.asEvent(item))
		})
		// An iterator that ends with its context has not reached its end.
		cancelled := r.Context().Err()
		if cancelled != nil && format == sse && (err == nil || errors.Is(err, context.Canceled)) {
			return nil
		}
		if err := cmp.Or(err, cancelled); err != nil {
			return err
		}
		return out.end()
	})
}

// asEvent returns the flint.ServerEvent that an item is or points to. Any other item becomes the Data of
// an event. A value goes behind a pointer, so that JSON finds the pointer's methods as it does in a slice.
// So does a string in an interface, which would else be sent as text and not as JSON.
func (c Config) asEvent(item reflect.Value) serverEvent {
	value := reflect.Indirect(reflect.ValueOf(item.Interface()))
	if value.IsValid() && value.Type() == c.ServerEvent {
		return value.Convert(reflect.TypeFor[serverEvent]()).Interface().(serverEvent)
	}
	if item.Kind() == reflect.Pointer || item.Kind() == reflect.Interface && item.Elem().Kind() != reflect.String {
		return serverEvent{Data: item.Interface()}
	}
	held := reflect.New(item.Type())
	held.Elem().Set(item)
	return serverEvent{Data: held.Interface()}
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
