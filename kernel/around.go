package kernel

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"

	"github.com/flint/flint/internal/step"
)

// net/http middleware sees an answer by being written to. So a request whose route has some is
// handled and sent from inside it, and Handle returns a response that is delivered already:
//
//	kernel.request, to the pause → middleware → the rest of the way, Send → middleware → return
//
// Middleware may also answer by itself, call the next handler twice, or return while that still
// runs in another goroutine, as http.TimeoutHandler does.

// errPaused is how run says that the request goes on inside middleware.
var errPaused = errors.New("kernel: the request is paused")

// A detourScope is the Scope of a router whose routes can have middleware.
type detourScope interface {
	// Around calls the middleware of r's route, with next as the innermost handler.
	Around(w http.ResponseWriter, r *http.Request, next http.Handler)
	// Deliver sends r's writer what Handle has returned. It returns the response that went out.
	Deliver(r *Request, res *Response, err error) *Response
	// Again says that the middleware calls the next handler once more.
	Again(r *Request)
	// StatusOf returns the status with which the router would answer err.
	StatusOf(r *Request, err error) int
	// Overtake says that middleware has answered while r is in use, until wait returns.
	Overtake(main *Request, wait func())
}

// A detour is one request's way through its route's middleware, and the writer that this gets.
type detour struct {
	k      *Kernel
	r      *Request
	scope  detourScope
	catch  bool
	steps  step.Set  // the open ones, at the pause
	answer *Response // the router's own, for OPTIONS
	w      http.ResponseWriter
	rec    *recorder // w, in a sub-request

	turn     sync.Mutex // held by a call of the next handler, which owns r and the fields below
	res      *Response
	err      error // an uncaught one, or that of kernel.finish_request
	aborted  bool
	finished bool

	mu      sync.Mutex
	own     *bridge       // for what the middleware writes before it calls the next handler
	status  int           // that has gone to w
	entered bool          // the next handler has been called
	running int           // its calls that have not returned
	over    bool          // the middleware has returned
	idle    chan struct{} // closed when running falls to 0; made by wait
}

// around handles the rest of a paused request.
func (k *Kernel) around(r *Request, catch bool) (*Response, error) {
	gate := step.Of(r)
	gate.Close(step.Paused)
	d := &detour{k: k, r: r, scope: r.scope.(detourScope), catch: catch, steps: gate.Opened(), answer: r.res}
	if r.writer != nil {
		return d.take(r.writer)
	}
	// A sub-request has no client, so what comes out of the middleware is recorded.
	rec := newRecorder(r)
	rec.spills, d.rec = true, rec
	return rec.record(func() error {
		res, err := d.take(rec)
		if err != nil {
			return err
		}
		return res.Send(rec, r)
	})
}

// take calls the middleware, which writes to w.
func (d *detour) take(w http.ResponseWriter) (*Response, error) {
	r, writer, main := d.r, d.r.writer, d.r.Main()
	d.w = w
	d.own = &bridge{k: d.k, r: r, w: w, header: w.Header()}
	panicked := d.callMiddleware(main)

	d.mu.Lock()
	entered, running, status := d.entered, d.running, d.status
	d.mu.Unlock()
	if running > 0 {
		if panicked != nil {
			panic(panicked) // there is no answer, and no request to make one with
		}
		return &Response{status: narrow(max(status, http.StatusOK)), sent: true, delivered: true}, nil
	}

	r.writer = writer
	switch {
	case d.aborted: // middleware that recovers from every panic would make half an answer look whole
		panic(http.ErrAbortHandler)
	case !entered:
		res, err := d.own.end(panicked)
		res, err = d.k.rescue(r, res, err, d.catch)
		return res, errors.Join(err, d.finish())
	case d.err != nil:
		return nil, d.err
	case panicked != nil && status == 0:
		return d.k.rescue(r, nil, panicked, d.catch)
	}
	if status != 0 {
		d.res.SetStatus(status)
	}
	if panicked != nil {
		d.res.more().failure = panicked
	}
	d.res.delivered = true
	return d.res, nil
}

func (d *detour) callMiddleware(main *Request) (err error) {
	returned := false
	defer func() {
		d.mu.Lock()
		d.over = true
		running := d.running
		d.mu.Unlock()
		switch {
		case running > 0:
			d.scope.Overtake(main, d.wait)
		case !returned && err == nil: // it aborts
			_ = d.finish()
		}
	}()
	defer Recover(&err)
	d.scope.Around(d, d.r.HTTP(), d)
	returned = true
	return nil
}

// ServeHTTP is the next handler of the innermost middleware.
func (d *detour) ServeHTTP(w http.ResponseWriter, hr *http.Request) {
	if !d.enter() {
		return
	}
	d.turn.Lock()
	d.aborted = true
	defer func() {
		if d.aborted {
			_ = d.finish()
		}
		d.turn.Unlock()
		if late := d.leave(); late {
			_ = recover() // only an abort gets here, and nobody is left to take it
		}
	}()

	r := d.r
	r.Request, r.writer = hr, w
	res, err := d.resume()
	res, err = d.k.rescue(r, res, err, d.catch)
	if late := d.finish(); late != nil {
		err = errors.Join(err, late)
	}
	if err != nil && !d.catch {
		d.err = err
		w.WriteHeader(d.scope.StatusOf(r, err))
	} else {
		if d.rec != nil && res != nil && res.late != nil && res.late.stream != nil {
			d.rec.relays.Store(!res.late.finite)
		}
		d.res, d.err = d.scope.Deliver(r, res, err), nil
	}
	d.aborted = false
}

// resume takes the request from the pause to its response.
func (d *detour) resume() (_ *Response, err error) {
	defer Recover(&err)
	r, gate := d.r, step.Of(d.r)
	if d.answer != nil {
		return d.k.respond(r, d.answer.copyFor(r))
	}
	if d.finished {
		d.scope.Again(r)
	}
	r.res, r.value = nil, nil
	gate.Close(step.ErrorPage | step.Answered)
	gate.Open(d.steps & step.RouteBefore) // a second call meets the hooks again
	gate.Resume()
	return d.k.run(r)
}

// finish dispatches kernel.finish_request, once.
func (d *detour) finish() error {
	if d.finished {
		return nil
	}
	d.finished = true
	return d.k.finish(d.r)
}

// enter reports whether the request is still there to be handled.
func (d *detour) enter() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.over {
		return false
	}
	if !d.entered && d.own.res != nil {
		d.own.begin() // the status that the middleware has written stands
	}
	d.entered = true
	d.running++
	return true
}

// leave reports whether the middleware has returned first.
func (d *detour) leave() (late bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.running--
	if d.running == 0 && d.idle != nil {
		close(d.idle)
	}
	return d.over
}

// wait returns when the next handler has. The middleware has returned already.
func (d *detour) wait() {
	d.mu.Lock()
	if d.running == 0 {
		d.mu.Unlock()
		return
	}
	d.idle = make(chan struct{})
	d.mu.Unlock()
	<-d.idle
}

// writer returns where a write goes. If it is locked, call unlock after it. The middleware's own answer is
// shown to the listeners of kernel.response like that of a plain handler.
func (d *detour) writer(status int) (w http.ResponseWriter, locked bool) {
	d.mu.Lock()
	if d.status == 0 && (status >= http.StatusOK || status == http.StatusSwitchingProtocols) {
		d.status = status
	}
	if !d.entered {
		return d.own, true
	}
	d.mu.Unlock()
	return d.w, false
}

func (d *detour) unlock(locked bool) {
	if locked {
		d.mu.Unlock()
	}
}

func (d *detour) Header() http.Header { return d.w.Header() }

func (d *detour) WriteHeader(status int) {
	w, locked := d.writer(status)
	defer d.unlock(locked)
	w.WriteHeader(status)
}

func (d *detour) Write(p []byte) (int, error) {
	w, locked := d.writer(http.StatusOK)
	defer d.unlock(locked)
	return w.Write(p)
}

func (d *detour) WriteString(s string) (int, error) {
	w, locked := d.writer(http.StatusOK)
	defer d.unlock(locked)
	return io.WriteString(w, s)
}

func (d *detour) Flush() { _ = d.FlushError() }

func (d *detour) FlushError() error {
	w, locked := d.writer(http.StatusOK)
	defer d.unlock(locked)
	return http.NewResponseController(w).Flush()
}

func (d *detour) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	w, locked := d.writer(0)
	defer d.unlock(locked)
	return http.NewResponseController(w).Hijack()
}

// Unwrap lets an http.ResponseController set deadlines.
func (d *detour) Unwrap() http.ResponseWriter { return d.w }
