package kernel

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
)

// A plain handler in a sub-request has no client to write to, so its output is recorded. One that
// flushes may never end. It is therefore run in a goroutine, and held at its first Flush. What it
// has written by then begins a streamed response, and it goes on when that is sent.

// maxRecorded keeps an endless handler from filling the memory.
const maxRecorded = 32 << 20

var (
	errTooLong = errors.New("kernel: a plain handler wrote more than 32 MiB in a sub-request, " +
		"where its output is buffered; redirect to it, or return a stream")
	errDropped = errors.New("kernel: the response of this sub-request was not sent")
)

// A recorder is the writer of a handler that has no client.
type recorder struct {
	r      *Request
	ctx    context.Context
	header http.Header
	spills bool // too long a body becomes a stream, and no error

	relays atomic.Bool // the handler is middleware around a stream, which must stay one

	held chan struct{}  // closed at the first Flush; nil if the handler cannot be held
	goOn chan io.Writer // ends the hold: with the stream's writer, or with nil
	done chan struct{}  // closed when the handler has returned
	once sync.Once      // of goOn

	mu      sync.Mutex // a proxy flushes from a timer
	res     *Response
	begun   bool // res has its status and headers
	body    bytes.Buffer
	out     io.Writer // the stream's, after the hold
	err     error     // for the writes from now on
	failure error     // the handler's
	aborted bool
}

func newRecorder(r *Request) *recorder {
	return &recorder{r: r, ctx: r.Context(), header: http.Header{}, res: &Response{owner: r}}
}

// record returns the answer of a plain handler as a response.
func record(r *Request, h http.Handler) (*Response, error) {
	rec := newRecorder(r)
	return rec.record(func() error {
		h.ServeHTTP(rec, r.HTTP())
		return nil
	})
}

// record calls write, which writes to rec.
func (rec *recorder) record(write func() error) (*Response, error) {
	r := rec.r
	if r.IsMain() { // whoever handles it without a writer may never call Terminate
		if err := write(); err != nil {
			return nil, err
		}
		return rec.whole()
	}
	rec.held, rec.goOn, rec.done = make(chan struct{}), make(chan io.Writer, 1), make(chan struct{})
	ctx, cancel := context.WithCancel(r.Context())
	r.SetContext(ctx)
	rec.ctx = ctx
	r.Cleanup(func() {
		cancel()
		rec.release(nil)
		<-rec.done
	})
	go rec.run(write)
	select {
	case <-rec.held:
		return rec.streamed(), nil
	case <-rec.done:
	}
	if err := rec.ended(); err != nil {
		return nil, err
	}
	return rec.whole()
}

func (rec *recorder) run(write func() error) {
	defer close(rec.done)
	defer func() { rec.aborted = recover() != nil }()
	defer Recover(&rec.failure)
	rec.failure = errors.New("kernel: a plain handler ended its goroutine") // stays after runtime.Goexit
	rec.failure = write()
}

// ended waits for the handler, and brings its panic to this goroutine.
func (rec *recorder) ended() error {
	<-rec.done
	if rec.aborted {
		panic(http.ErrAbortHandler)
	}
	return rec.failure
}

func (rec *recorder) whole() (*Response, error) {
	rec.WriteHeader(http.StatusOK)
	rec.res.body = rec.body.Bytes()
	setTrailers(rec.res.header, trailersOf(rec.header))
	rec.sniff()
	if rec.relays.Load() && rec.body.Len() == 0 { // as for HEAD, where that is not its length
		rec.res.SetStream(func(io.Writer) error { return nil })
	}
	return rec.res, rec.err
}

// sniff does as a server would.
func (rec *recorder) sniff() {
	if _, typed := rec.res.header["Content-Type"]; !typed && rec.body.Len() > 0 {
		rec.res.SetContentType(http.DetectContentType(rec.body.Bytes()))
	}
}

// streamed returns the response of a handler that is held.
func (rec *recorder) streamed() *Response {
	rec.sniff()
	rec.res.SetStream(rec.stream)
	isEvents := strings.HasPrefix(strings.ToLower(rec.res.ContentType()), "text/event-stream")
	rec.res.extra.finite = !isEvents && !rec.relays.Load()
	return rec.res
}

func (rec *recorder) stream(w io.Writer) error {
	if _, err := w.Write(rec.body.Bytes()); err != nil {
		return err
	}
	rec.release(w)
	if err := cmp.Or(rec.ended(), rec.err); err != nil {
		return err
	}
	if out, ok := w.(interface{ setTrailers(http.Header) }); ok {
		out.setTrailers(trailersOf(rec.header))
	}
	return nil
}

func (rec *recorder) release(w io.Writer) { rec.once.Do(func() { rec.goOn <- w }) }

// hold waits until the response is sent or dropped. The caller has the lock.
func (rec *recorder) hold() {
	if rec.held == nil || rec.out != nil || rec.err != nil {
		return
	}
	close(rec.held)
	rec.out = <-rec.goOn
	if rec.out == nil {
		rec.err = errDropped
	}
}

func (rec *recorder) Header() http.Header { return rec.header }

func (rec *recorder) WriteHeader(status int) {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	rec.begin(status)
}

func (rec *recorder) begin(status int) {
	if !rec.begun && status >= http.StatusOK {
		rec.begun = true
		rec.res.status, rec.res.header = status, rec.header.Clone()
	}
}

func (rec *recorder) Write(p []byte) (n int, err error) {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	rec.begin(http.StatusOK)
	if rec.out == nil && rec.body.Len()+len(p) > maxRecorded {
		if rec.spills {
			rec.hold()
		}
		if rec.out == nil {
			rec.err = cmp.Or(rec.err, errTooLong)
		}
	}
	if rec.relays.Load() && rec.body.Len() > 0 { // a file never flushes
		rec.hold()
	}
	switch {
	case rec.err != nil:
		return 0, rec.err
	case rec.out != nil:
		n, rec.err = rec.out.Write(p)
		return n, rec.err
	}
	return rec.body.Write(p)
}

func (rec *recorder) Flush() {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	rec.begin(http.StatusOK)
	rec.hold()
	if flusher, ok := rec.out.(http.Flusher); ok {
		flusher.Flush()
	}
}

// CloseNotify implements http.CloseNotifier.
func (rec *recorder) CloseNotify() <-chan bool { return closeNotify(rec.ctx) }

// collect turns the stream of a recorded handler into a body, for a caller who reads that.
func (res *Response) collect() {
	body := boundedBuffer{res: res}
	if err := res.extra.stream(&body); err != nil {
		res.SetStream(func(io.Writer) error { return err })
		return
	}
	res.SetBody(body.data)
}

// A boundedBuffer takes the stream of res.
type boundedBuffer struct {
	res  *Response
	data []byte
}

func (b *boundedBuffer) setTrailers(trailers http.Header) { setTrailers(b.res.Header(), trailers) }

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if len(b.data)+len(p) > maxRecorded {
		return 0, errTooLong
	}
	b.data = append(b.data, p...)
	return len(p), nil
}
