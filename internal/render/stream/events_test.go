package stream_test

import (
	"io"
	"iter"
	"slices"
	"testing"
	"time"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

var asEvents = flinttest.Header("Accept", "text/event-stream")

func sending(t *testing.T, events ...flint.ServerEvent) *flinttest.Client {
	app := flint.New()
	app.Get("/", func() iter.Seq[flint.ServerEvent] { return slices.Values(events) })
	return flinttest.New(t, app)
}

func TestASettingIsNoMessage(t *testing.T) {
	c := sending(t, flint.ServerEvent{Retry: 3 * time.Second}, flint.ServerEvent{Data: 1, Retry: time.Second},
		flint.ServerEvent{ID: "7"}, flint.ServerEvent{Data: 2})
	c.Get("/", asEvents).Body("retry: 3000\n\nretry: 1000\ndata: 1\n\nid: 7\n\ndata: 2\n\n")
	c.Get("/").Body("[1,2]")
	c.Get("/", flinttest.Header("Accept", "application/x-ndjson")).Body("1\n2\n")
	sending(t, flint.ServerEvent{Retry: time.Second}).Get("/").Body("[]")
}

// A browser drops an event that has no data line.
func TestAnEmptyMessageIsStillDispatched(t *testing.T) {
	sending(t, flint.ServerEvent{Name: "reload", ID: "1"}, flint.ServerEvent{ID: "2", Data: ""}).
		Get("/", asEvents).Body("event: reload\nid: 1\ndata: null\n\nid: 2\ndata: \n\n")
}

func TestAnEventStreamIsUTF8(t *testing.T) {
	sending(t, flint.ServerEvent{Name: "a\xff", Data: "é\xff"}).Get("/", asEvents).Body("event: a\uFFFD\ndata: é\uFFFD\n\n")
}

func TestAnEventStreamIsKnownInAnyLetterCase(t *testing.T) {
	app := flint.New()
	app.Get("/", func() *flint.Response { return flint.Stream("Text/Event-Stream", func(io.Writer) error { return nil }) })
	flinttest.New(t, app).Get("/").Header("Cache-Control", "no-cache").Header("X-Accel-Buffering", "no")
}
