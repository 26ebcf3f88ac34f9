package kernel

import (
	"cmp"
	"errors"
	"net/http"
	"sync"
)

// net/http middleware sees an answer only by being written to. So when a listener wraps a request,
// the second half of its way and the sending both happen inside the middleware:
//
//	kernel.request → middleware( Attempt → controller → kernel.response → Send ) → Handle returns
//
// Handle then returns a response that is sent already, and whose Send does nothing.
//
// Most middleware calls the next handler once and waits for it. This file also covers the three
// other things that it may do: answer by itself, call the next handler again to retry, or return
// while that still runs in another goroutine, as http.TimeoutHandler does. A request that is not
// wrapped runs none of this code.

// Middleware is net/http middleware around the second half of one request. A router gives it
// to [RequestEvent.Wrap].
type Middleware interface {
	// Serve calls the middleware, with next as the innermost handler. Each call of next is an attempt.
	Serve(w http.ResponseWriter, r *http.Request, next http.Handler)
	// Attempt begins an attempt, ahead of the controller. Like a listener, it may answer or fail.
	Attempt(e *RequestEvent) error
	// Send ends an attempt: it writes to r.Writer() what [Kernel.Handle] would have returned.
	// It returns the response that went out.
	Send(r *Request, res *Response, err error) *Response
	// Status returns the status that the middleware is shown for an error that
	// [Kernel.HandleUncaught] is about to return.
	Status(r *Request, err error) int
	// Abandon says that the middleware has returned while an attempt still runs. Until wait
	// returns, the request belongs to that attempt, and must be neither read nor terminated.
	Abandon(wait func())
}

// A wrappedRequest is one request on its way through a Middleware. It is the middleware's
// ResponseWriter (middlewarewriter.go), and its next handler.
type wrappedRequest struct {
	k     *Kernel
	r     *Request
	mw    Middleware
	catch bool
	w     http.ResponseWriter // the client's, or rec
	rec   *recorder           // nil, unless it is a sub-request

	// The attempt that is running owns r and these four fields.
	res      *Response
	err      error // for the caller of HandleUncaught
	aborted  bool  // the attempt has panicked with http.ErrAbortHandler
	finished bool  // kernel.finish_request has been dispatched

	// mu guards the fields below. An attempt may begin in another goroutine while the middleware
	// writes its own answer, so mu is held for the whole of such a write.
	mu        sync.Mutex
	ended     sync.Cond // is signalled as an attempt ends
	own       *bridge   // takes what the middleware writes before the first attempt
	status    int       // the first final one that was written
	attempted bool
	running   bool
	returned  bool // the middleware has returned
}

// wrap handles the second half of r inside mw.
func (k *Kernel) wrap(r *Request, mw Middleware, catch bool) (*Response, error) {
	wr := &wrappedRequest{k: k, r: r, mw: mw, catch: catch, w: r.writer}
	wr.ended.L = &wr.mu
	if r.writer != nil {
		return wr.handle()
	}
	// A sub-request has no client, so what comes out of the middleware is recorded.
	wr.rec = newRecorder(r)
	wr.rec.spills = true
	wr.w = wr.rec
	return wr.rec.record(func() error {
		res, err := wr.handle()
		if err != nil {
			return err
		}
		return res.Send(wr.rec, r)
	})
}

// handle calls the middleware, and works out what Handle is to return.
func (wr *wrappedRequest) handle() (*Response, error) {
	k, r, original := wr.k, wr.r, wr.r.writer
	wr.own = newBridge(k, r, wr.w, wr.w.Header())
	end, panicked := wr.callMiddleware()
	if end.abandoned {
		if panicked != nil {
			panic(panicked) // there is no answer, and no request to make one with
		}
		return &Response{status: max(end.status, http.StatusOK), sent: true, extra: &extras{done: true}}, nil
	}

	r.writer = original
	switch {
	case wr.aborted: // middleware that recovers from every panic would make half an answer look whole
		panic(http.ErrAbortHandler)
	case !wr.attempted: // it has answered by itself
		res, err := wr.own.end(panicked)
		if err != nil {
			res, err = k.fail(r, err, wr.catch)
		}
		return res, errors.Join(err, wr.finishRequest())
	case wr.err != nil:
		return nil, wr.err
	case panicked != nil && end.status == 0:
		return k.fail(r, panicked, wr.catch)
	}
	wr.res.status = cmp.Or(end.status, wr.res.status)
	wr.res.extras().done = true
	wr.res.extra.failure = panicked
	return wr.res, nil
}

// A middlewareEnd is the state of a request at the moment that its middleware returns.
type middlewareEnd struct {
	status    int  // what the middleware has written; 0 for nothing
	abandoned bool // an attempt still runs
}

// callMiddleware calls the middleware. Afterwards no further attempt begins.
func (wr *wrappedRequest) callMiddleware() (end middlewareEnd, panicked error) {
	completed := false
	defer func() {
		wr.mu.Lock()
		wr.returned = true
		end = middlewareEnd{wr.status, wr.running}
		wr.mu.Unlock()
		switch {
		case end.abandoned:
			wr.mw.Abandon(wr.wait)
		case !completed && panicked == nil: // http.ErrAbortHandler is passing through
			_ = wr.finishRequest()
		}
	}()
	defer Recover(&panicked)
	wr.mw.Serve(wr, wr.r.HTTP(), wr)
	completed = true
	return end, nil
}

// ServeHTTP makes one attempt.
func (wr *wrappedRequest) ServeHTTP(w http.ResponseWriter, hr *http.Request) {
	if !wr.enter() {
		return
	}
	wr.aborted = true // until the last line
	defer func() {
		if wr.aborted {
			_ = wr.finishRequest()
		}
		if abandoned := wr.leave(); abandoned {
			_ = recover() // only an abort gets here, and nobody is left to take it
		}
	}()

	r := wr.r
	r.Request, r.writer = hr, w
	r.reset()
	res, err := wr.proceed()
	if err != nil {
		res, err = wr.k.fail(r, err, wr.catch)
	}
	if late := wr.finishRequest(); late != nil {
		err = errors.Join(err, late)
	}
	wr.send(res, err)
	wr.aborted = false
}

func (wr *wrappedRequest) proceed() (_ *Response, err error) {
	defer Recover(&err)
	if err := wr.mw.Attempt((*RequestEvent)(&wr.r.stage)); err != nil {
		return nil, err
	}
	return wr.k.proceed(wr.r)
}

// send shows the middleware how the attempt has ended.
func (wr *wrappedRequest) send(res *Response, err error) {
	if err != nil && !wr.catch {
		wr.err = err
		wr.r.writer.WriteHeader(wr.mw.Status(wr.r, err))
		return
	}
	if wr.rec != nil && res != nil && res.extra != nil && res.extra.stream != nil {
		wr.rec.relays.Store(!res.extra.finite)
	}
	wr.res = wr.mw.Send(wr.r, res, err)
	wr.err = nil
}

// finishRequest dispatches kernel.finish_request, unless an earlier attempt has.
func (wr *wrappedRequest) finishRequest() error {
	if wr.finished {
		return nil
	}
	wr.finished = true
	return wr.k.finishRequest(wr.r)
}

// enter begins an attempt once the last one has ended. It reports false if the middleware has returned by then.
func (wr *wrappedRequest) enter() bool {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	for wr.running {
		wr.ended.Wait()
	}
	if wr.returned {
		return false
	}
	if !wr.attempted && wr.own.res != nil {
		wr.own.begin() // the status that the middleware has written stands
	}
	wr.attempted, wr.running = true, true
	return true
}

// leave ends an attempt, and reports whether the middleware has returned first.
func (wr *wrappedRequest) leave() (abandoned bool) {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	wr.running = false
	wr.ended.Broadcast()
	return wr.returned
}

// wait returns when no attempt is running.
func (wr *wrappedRequest) wait() {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	for wr.running {
		wr.ended.Wait()
	}
}
