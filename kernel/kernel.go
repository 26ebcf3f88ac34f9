package kernel

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/step"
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

// New returns a kernel that dispatches its events on d.
func New(d *event.Dispatcher, opts ...Option) *Kernel {
	k := &Kernel{
		events:      d,
		controllers: attrResolver{},
		arguments:   basicResolver{},
		report:      func(*Request, int, error) {},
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

func (k *Kernel) handle(r *Request, catch bool) (res *Response, err error) {
	if !r.IsMain() {
		if err := checkDepth(r); err != nil {
			return nil, err
		}
	}
	r.kernel = k
	s := &r.stage
	if s.r != nil { // it is handled a second time
		s.res, s.value = nil, nil
		defer handOver(r)
	}
	s.r = r
	paused := false
	defer func() {
		if paused {
			return
		}
		if late := k.finish(r); late != nil {
			err = errors.Join(err, late)
		}
	}()

	res, err = k.run(r)
	if err == nil {
		return res, nil
	}
	if err == errPaused { //nolint:errorlint // Only run returns it, and bare.
		paused = true
		return k.around(r, catch)
	}
	return k.rescue(r, nil, err, catch)
}

// rescue returns res, or after an error what the caller of Handle gets in its place.
func (k *Kernel) rescue(r *Request, res *Response, err error, catch bool) (*Response, error) {
	if err == nil {
		return res, nil
	}
	if v := reflect.ValueOf(err); v.Kind() == reflect.Pointer && v.IsNil() { // its methods would panic
		err = fmt.Errorf("kernel: %s or a listener returned a nil %T as an error, which is not a nil error; "+
			"write return nil", wiring.FuncName(r.controller), err)
	}
	if catch {
		res, err = k.HandleError(r, err)
		if err == nil {
			return res, nil
		}
	}
	// No kernel.response follows, so this is the only way for clean-ups to learn of the error.
	if scope, ok := r.scope.(interface{ Unanswered(*Request, error) error }); ok {
		err = scope.Unanswered(r, err)
	}
	return nil, err
}

// handOver notes that a response of r goes to a caller who may keep it.
func handOver(r *Request) { step.Of(r).Open(step.Shown) }

// run is the way of a request that meets no error.
func (k *Kernel) run(r *Request) (_ *Response, err error) {
	defer Recover(&err)
	s := &r.stage

	if _, err := OnRequest.Dispatch(r.Context(), k.events, (*RequestEvent)(s)); err != nil {
		return nil, err
	}
	if step.Of(r).IsOpen(step.Paused) {
		return nil, errPaused
	}
	if s.res != nil {
		return k.respond(r, s.res)
	}

	controller, err := k.controllers.Controller(r)
	if err != nil {
		return nil, err
	}
	if OnController.HasListeners(k.events) {
		s.value = controller
		if _, err := OnController.Dispatch(r.Context(), k.events, (*ControllerEvent)(s)); err != nil {
			return nil, err
		}
		controller = s.value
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
		return k.serve(r, handler)
	}
	return k.respond(r, res)
}

func callTraced(r *Request, controller any, c Call, args []any) (_ any, err error) {
	done := event.Trace(r.Context(), event.Step{Kind: StepController, Name: wiring.FuncName(controller), Value: r})
	defer func() { done(err) }()
	return c.Do(args)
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
		return s.res, nil, nil
	}
	if res, handler, err := final(s.value); res != nil || handler != nil || err != nil {
		return res, handler, err
	}
	return nil, nil, fmt.Errorf("kernel: %s returned %T, and no kernel.view listener made a response of it; return a *Response or add such a listener",
		wiring.FuncName(controller), s.value)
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

// respond takes a response through kernel.response.
func (k *Kernel) respond(r *Request, res *Response) (*Response, error) {
	res, err := res.settle(r)
	if err != nil {
		return nil, err
	}
	s := &r.stage
	s.res, s.value = res, nil
	return k.filter(s)
}

func (k *Kernel) filter(s *stage) (*Response, error) {
	step.Of(s.r).Open(step.Answered)
	if _, err := OnResponse.Dispatch(s.r.Context(), k.events, (*ResponseEvent)(s)); err != nil {
		return nil, err
	}
	if f, ok := s.value.(*failure); ok && f.unsettled != nil {
		return nil, f.unsettled
	}
	if s.res.late != nil { // a listener may have deferred work too, as SetCookie does for a bad name
		return s.res.settle(s.r)
	}
	return s.res, nil
}

func (k *Kernel) finish(r *Request) error {
	if !OnFinishRequest.HasListeners(k.events) {
		return nil
	}
	return k.announceFinish(r)
}

func (k *Kernel) announceFinish(r *Request) (err error) {
	defer Recover(&err)
	return OnFinishRequest.Notify(r.Context(), k.events, (*FinishRequestEvent)(&r.stage))
}

// HandleError takes err through kernel.exception, and the answer through
// kernel.response. [Kernel.Handle] calls it; call it yourself for a failure that
// comes later but before the first byte, such as that of a stream.
func (k *Kernel) HandleError(r *Request, err error) (*Response, error) {
	r.kernel = k
	defer handOver(r)
	e := &ExceptionEvent{base: base{r}, err: err}
	if r.Context().Err() != nil || step.Of(r).IsOpen(step.Gone) {
		step.Of(e).Open(step.Gone)
	}
	res, failed := k.answer(e)
	if failed != nil {
		k.report(r, http.StatusInternalServerError, e.err)
		return nil, failed
	}
	if res == nil {
		return nil, e.err
	}
	k.report(r, res.Status(), e.err)

	// A response listener that fails again must not take the answer with it.
	s := &stage{r: r, res: res, value: &failure{cause: e.err}}
	step.Of(s).Open(step.Of(r).Opened() | step.ESI)
	filtered, failed := k.filterError(s)
	if failed != nil {
		k.report(r, http.StatusInternalServerError, failed)
		return res, nil
	}
	return filtered, nil
}

func (k *Kernel) answer(e *ExceptionEvent) (res *Response, err error) {
	defer Recover(&err)
	if _, err := OnException.Dispatch(e.r.Context(), k.events, e); err != nil || e.res == nil {
		return nil, err
	}
	if res, err = e.res.settle(e.r); err != nil {
		return nil, err
	}
	if !e.keepStatus && res.status < 300 {
		res.SetStatus(StatusOf(e.err))
		if known := ErrorOf(e.err); known != nil {
			for name, values := range known.Header.Clone() {
				res.Header()[http.CanonicalHeaderKey(name)] = values
			}
		}
	}
	return res, nil
}

func (k *Kernel) filterError(s *stage) (_ *Response, err error) {
	defer Recover(&err)
	return k.filter(s)
}

// View makes a response of result as if r's controller had returned it, but
// stops short of kernel.response. The output of a handler is buffered.
func (k *Kernel) View(r *Request, result any) (_ *Response, err error) {
	defer Recover(&err)
	r.kernel = k
	defer handOver(r)
	res, handler, err := k.view(&stage{r: r, value: result}, r.controller)
	if err != nil {
		return nil, err
	}
	if handler != nil {
		if res, err = record(r, handler); err != nil {
			return nil, err
		}
	}
	return res.settle(r)
}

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
