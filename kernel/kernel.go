package kernel

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/wiring"
)

// maxDepth bounds the nesting of sub-requests, which ends a forwarding loop.
const maxDepth = 32

// StepController is the kind of [event.Step] under which a tracer hears of the
// controller's call. Its value is the [*Request].
const StepController = "controller"

// A Kernel handles requests. It is safe for concurrent use.
type Kernel struct {
	events      *event.Dispatcher
	controllers ControllerResolver
	arguments   ArgumentResolver
	report      func(r *Request, status int, err error)
	unanswered  func(r *Request, err error) error
}

// An Option configures a [Kernel].
type Option func(*Kernel)

// WithControllerResolver replaces the resolver that reads [ControllerAttr].
func WithControllerResolver(c ControllerResolver) Option {
	return func(k *Kernel) { k.controllers = c }
}

// WithArgumentResolver replaces the resolver that supplies *Request,
// *http.Request and context.Context.
func WithArgumentResolver(a ArgumentResolver) Option {
	return func(k *Kernel) { k.arguments = a }
}

// WithReporter sets who hears of the errors that [Kernel.Handle] does not
// return: one that a listener answered, with the status of that answer, and one
// that a second failure displaced, with 500. It is the place to log.
func WithReporter(report func(r *Request, status int, err error)) Option {
	return func(k *Kernel) { k.report = report }
}

// WithUnanswered sets who hears of a request that ends with an error and no response, as under
// [Kernel.HandleUncaught]. No kernel.response follows then, so it is the place to undo the
// request's work. The caller gets the error that fn returns.
func WithUnanswered(fn func(r *Request, err error) error) Option {
	return func(k *Kernel) { k.unanswered = fn }
}

// New returns a kernel that dispatches its events on d.
func New(d *event.Dispatcher, opts ...Option) *Kernel {
	k := &Kernel{
		events:      d,
		controllers: attrResolver{},
		arguments:   basicResolver{},
		report:      func(*Request, int, error) {},
		unanswered:  func(_ *Request, err error) error { return err },
	}
	for _, opt := range opts {
		opt(k)
	}
	return k
}

// Handle turns r into a response. Errors go through kernel.exception, and are
// returned if no listener answers. A failure in kernel.finish_request comes too
// late for that, and is returned beside the response.
func (k *Kernel) Handle(r *Request) (*Response, error) { return k.handle(r, true) }

// HandleUncaught is like [Kernel.Handle], but returns errors without
// dispatching kernel.exception.
func (k *Kernel) HandleUncaught(r *Request) (*Response, error) { return k.handle(r, false) }

// handle takes a request through its two halves: it is routed, and then it proceeds to its response.
func (k *Kernel) handle(r *Request, catch bool) (res *Response, err error) {
	if !r.IsMain() {
		if err := checkDepth(r); err != nil {
			return nil, err
		}
	}
	r.kernel = k
	if r.stage.r != nil { // it is handled a second time
		r.reset()
		defer func() { share(res) }()
	}
	r.stage.r = r

	var mw Middleware
	defer func() {
		if mw != nil { // wrap dispatches kernel.finish_request itself, before it sends the response
			return
		}
		if late := k.finishRequest(r); late != nil {
			err = errors.Join(err, late)
		}
	}()
	mw, err = k.route(r)
	if mw != nil {
		return k.wrap(r, mw, catch)
	}
	if err == nil {
		res, err = k.proceed(r)
	}
	if err != nil {
		return k.fail(r, err, catch)
	}
	return res, nil
}

// share notes that the caller who gets res may keep it.
func share(res *Response) {
	if res != nil && res.owner != nil { // any other may be in use by many requests
		res.shared = true
	}
}

// route dispatches kernel.request, the first half of a request. If a listener puts Middleware around the
// second half, route returns that, and the listeners after it are left to the Middleware.
func (k *Kernel) route(r *Request) (_ Middleware, err error) {
	defer Recover(&err)
	if _, err := OnRequest.Dispatch(r.Context(), k.events, (*RequestEvent)(&r.stage)); err != nil {
		return nil, err
	}
	mw, _ := r.stage.value.(Middleware)
	return mw, nil
}

// proceed is the second half of a request: the controller, the view, and kernel.response.
func (k *Kernel) proceed(r *Request) (_ *Response, err error) {
	defer Recover(&err)
	s := &r.stage
	if s.res != nil { // a listener has answered
		return k.respond(s, s.res, nil)
	}

	controller, err := k.controllers.Controller(r)
	if err != nil {
		return nil, err
	}
	if OnController.HasListeners(k.events) {
		e := &ControllerEvent{base{r}, controller}
		if _, err := OnController.Dispatch(r.Context(), k.events, e); err != nil {
			return nil, err
		}
		controller = e.controller
	}

	call, err := k.arguments.Arguments(r, controller)
	if err != nil {
		return nil, err
	}
	var swapped []any
	if OnArguments.HasListeners(k.events) {
		e := &ArgumentsEvent{base: base{r}, controller: controller, call: call}
		if _, err := OnArguments.Dispatch(r.Context(), k.events, e); err != nil {
			return nil, err
		}
		swapped, e.call = e.args, nil
	}

	if event.Traced(r.Context()) {
		s.value, err = callTraced(r, controller, call, swapped)
	} else {
		s.value, err = call.Do(swapped)
	}
	if err != nil {
		return nil, err
	}

	res, handler, err := k.view(s, controller)
	if err != nil {
		return nil, err
	}
	if handler != nil {
		return k.serve(r, handler, s.amendment())
	}
	return k.respond(s, res, nil)
}

func callTraced(r *Request, controller any, c Call, args []any) (_ any, err error) {
	done := traceController(r, controller)
	defer func() { done(err) }()
	return c.Do(args)
}

// traceController tells the tracer of r, if it has one, that a controller or a plain handler begins.
func traceController(r *Request, controller any) (done func(error)) {
	if !event.Traced(r.Context()) {
		return func(error) {}
	}
	return event.Trace(r.Context(), event.Step{Kind: StepController, Name: wiring.FuncName(controller), Value: r})
}

// view makes a response or a handler of the result in s.
func (k *Kernel) view(s *stage, controller any) (*Response, http.Handler, error) {
	if res, handler, err := final(s.value); res != nil || handler != nil || err != nil {
		return res, handler, err
	}
	if _, err := OnView.Dispatch(s.r.Context(), k.events, (*ViewEvent)(s)); err != nil {
		return nil, nil, err
	}
	if s.res != nil {
		return s.res.amended(s.r, s.amendment()), nil, nil
	}
	res, handler, err := final((*ViewEvent)(s).Result())
	if res == nil && handler == nil && err == nil {
		return nil, nil, noView(controller, (*ViewEvent)(s).Result())
	}
	return res.amended(s.r, s.amendment()), handler, err
}

func noView(controller, result any) error {
	return fmt.Errorf("kernel: %s returned %T, and no kernel.view listener made a response of it; return a *Response or add such a listener",
		wiring.FuncName(controller), result)
}

// amendment returns what kernel.view's listeners have asked to be done to the response, or nil.
func (s *stage) amendment() func(*Response) {
	if amended, ok := s.value.(*amendedResult); ok {
		return amended.amend
	}
	return nil
}

// final tells the results that need no view listener from the others.
func final(result any) (*Response, http.Handler, error) {
	switch v := result.(type) {
	case string:
	case *Response:
		return v, nil, nil
	case error:
		if !isNil(v) {
			return nil, nil, v
		}
	case http.Handler:
		if !isNil(v) {
			return nil, v, nil
		}
	case func(http.ResponseWriter, *http.Request):
		if v != nil {
			return nil, http.HandlerFunc(v), nil
		}
	}
	return nil, nil, nil
}

// respond takes res through kernel.response. cause is the error that res answers, or nil.
func (k *Kernel) respond(s *stage, res *Response, cause error) (_ *Response, err error) {
	defer Recover(&err)
	s.res, err = res.ownedBy(s.r)
	if err != nil {
		return nil, err
	}
	s.value = cause
	s.r.answered.Store(true)
	if _, err := OnResponse.Dispatch(s.r.Context(), k.events, (*ResponseEvent)(s)); err != nil {
		return nil, err
	}
	if failed, ok := s.value.(*failedReplacement); ok {
		return nil, failed.err
	}
	return s.res.ownedBy(s.r) // a listener may have deferred work too, as SetCookie does for a bad name
}

// finishRequest dispatches kernel.finish_request.
func (k *Kernel) finishRequest(r *Request) (err error) {
	if !OnFinishRequest.HasListeners(k.events) {
		return nil
	}
	defer Recover(&err)
	return OnFinishRequest.Notify(r.Context(), k.events, &FinishRequestEvent{base{r}})
}

// View makes a response of result as if r's controller had returned it, but
// stops short of kernel.response. The output of a handler is buffered.
func (k *Kernel) View(r *Request, result any) (_ *Response, err error) {
	defer Recover(&err)
	r.kernel = k
	s := &stage{base: base{r}, value: result}
	res, handler, err := k.view(s, r.controller)
	if err != nil {
		return nil, err
	}
	if handler != nil {
		if res, err = record(r, handler); err != nil {
			return nil, err
		}
		res = res.amended(r, s.amendment())
	}
	res, err = res.ownedBy(r)
	share(res)
	return res, err
}

// checkDepth ends a loop of sub-requests.
func checkDepth(r *Request) error {
	depth := 0
	for p := r.Parent(); p != nil; p = p.Parent() {
		depth++
	}
	if depth <= maxDepth {
		return nil
	}
	loop := []string{r.URL.Path}
	for p := r.Parent(); p != nil; p = p.Parent() {
		loop = append([]string{p.URL.Path}, loop...)
		if p.URL.Path == r.URL.Path {
			break
		}
	}
	return fmt.Errorf("kernel: sub-requests are nested more than %d deep, in the loop %s; one of these must stop forwarding",
		maxDepth, strings.Join(loop, " -> "))
}
