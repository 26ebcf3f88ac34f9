package stream

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/kernel"
)

const (
	// keepAlive is how often an idle event stream sends a comment, so that proxies keep it open.
	keepAlive = 15 * time.Second
	// openAfter gives an event stream the time to fail with a proper status.
	openAfter = 50 * time.Millisecond
	// Items that come quickly are sent together, up to this size and this delay.
	batchSize  = 16 << 10
	batchDelay = 5 * time.Millisecond
)

// An itemWriter writes items in one format, and buffers those that come quickly. Its timer
// sends what has waited, and keeps an idle event stream alive.
type itemWriter struct {
	w      io.Writer
	format string
	count  int

	mu      sync.Mutex // guards the fields below and all writes to w, as the timer has its own goroutine
	buf     bytes.Buffer
	timer   *time.Timer
	opened  bool
	stopped bool
	err     error
}

func newItemWriter(w io.Writer, format string) *itemWriter {
	iw := &itemWriter{w: w, format: format}
	iw.mu.Lock()
	defer iw.mu.Unlock()
	iw.timer = time.AfterFunc(openAfter, iw.tick)
	return iw
}

func (iw *itemWriter) tick() {
	iw.mu.Lock()
	defer iw.mu.Unlock()
	if iw.stopped || iw.format != sse && iw.buf.Len() == 0 {
		return
	}
	defer kernel.Recover(&iw.err) // this goroutine is nobody else's to guard
	if iw.format == sse && iw.opened {
		iw.buf.WriteString(": keep-alive\n\n")
	}
	iw.flush()
}

func (iw *itemWriter) flush() {
	if iw.err == nil {
		_, iw.err = iw.w.Write(iw.buf.Bytes())
	}
	iw.buf.Reset()
	iw.opened = true
	if iw.format == sse {
		iw.timer.Reset(keepAlive)
	}
}

// stop sends the items that came before a failure, and ends the timer's work.
func (iw *itemWriter) stop() {
	iw.mu.Lock()
	defer iw.mu.Unlock()
	if iw.buf.Len() > 0 {
		iw.flush()
	}
	iw.stopped = true
	iw.timer.Stop()
}

// write adds text to the buffer. The first text, the last one and every event are sent at once.
func (iw *itemWriter) write(text []byte, last bool) error {
	iw.mu.Lock()
	defer iw.mu.Unlock()
	waiting := iw.buf.Len() > 0
	iw.buf.Write(text)
	if last || iw.format == sse || !iw.opened || iw.buf.Len() >= batchSize {
		iw.flush()
	} else if !waiting {
		iw.timer.Reset(batchDelay)
	}
	return iw.err
}

func (iw *itemWriter) add(e serverEvent) error {
	if e.isSetting() && iw.format != sse {
		return nil
	}
	data, err := jsonx.Marshal(e.Data)
	switch {
	case err != nil:
		return fmt.Errorf("item %d of the stream cannot be encoded as JSON: %w", iw.count, err)
	case iw.format == sse && strings.ContainsAny(e.Name+e.ID, "\r\n\x00"):
		return fmt.Errorf("the name %q or the id %q of an event holds a line break or a NUL; remove it", e.Name, e.ID)
	case iw.format == sse:
		data = e.lines(string(data))
	case iw.format == ndjson:
		data = append(data, '\n')
	case iw.count == 0:
		data = slices.Insert(data, 0, '[')
	default:
		data = slices.Insert(data, 0, ',')
	}
	iw.count++
	return iw.write(data, false)
}

func (iw *itemWriter) end() error {
	switch {
	case iw.format != jsonArray:
		return iw.write(nil, true)
	case iw.count == 0:
		return iw.write([]byte("[]"), true)
	}
	return iw.write([]byte("]"), true)
}

var lineBreaks = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")

// lines returns e as it is sent. data is its Data as JSON, which a string does not use.
func (e serverEvent) lines(data string) []byte {
	var out []byte
	if e.Name != "" {
		out = fmt.Appendf(out, "event: %s\n", e.Name)
	}
	if e.ID != "" {
		out = fmt.Appendf(out, "id: %s\n", e.ID)
	}
	if e.Retry > 0 {
		out = fmt.Appendf(out, "retry: %d\n", e.Retry.Milliseconds())
	}
	if text, ok := e.Data.(string); ok {
		data = text
	}
	if !e.isSetting() {
		out = fmt.Appendf(out, "data: %s\n", lineBreaks.Replace(data))
	}
	// The stream is UTF-8, so other bytes become U+FFFD, as in JSON.
	return bytes.ToValidUTF8(append(out, '\n'), []byte("\uFFFD"))
}
