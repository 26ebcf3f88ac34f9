package kernel

import "github.com/flint/flint/event"

// The kernel's events, in the order of a request's way.
var (
	// OnRequest opens every request. Routers and guards listen here.
	OnRequest = event.New[*RequestEvent]("kernel.request")
	// OnController follows the choice of the controller.
	OnController = event.New[*ControllerEvent]("kernel.controller")
	// OnArguments follows the choice of the controller's arguments.
	OnArguments = event.New[*ArgumentsEvent]("kernel.controller_arguments")
	// OnView asks for a response to a result that is none.
	OnView = event.New[*ViewEvent]("kernel.view")
	// OnResponse shows every response before it is sent.
	OnResponse = event.New[*ResponseEvent]("kernel.response")
	// OnFinishRequest closes every request, exactly once. All listeners run.
	OnFinishRequest = event.New[*FinishRequestEvent]("kernel.finish_request")
	// OnTerminate follows the sending of the response. All listeners run.
	OnTerminate = event.New[*TerminateEvent]("kernel.terminate")
	// OnException asks for a response to an error or a panic.
	OnException = event.New[*ExceptionEvent]("kernel.exception")
)

// base is the part that all events have in common.
type base struct{ r *Request }

// Request returns the request in hand.
func (e *base) Request() *Request { return e.r }

// Kernel returns the kernel that handles it.
func (e *base) Kernel() *Kernel { return e.r.kernel }

// A stage is how far a request has come. The events that every request has are all views of the
// stage inside the Request, so they cost no allocation. They repeat the methods of base, which
// go doc would not show for them.
type stage struct {
	base
	res *Response
	// value belongs to the event in hand. For kernel.request it is a Middleware or nil, for
	// kernel.view the result or an *amendedResult, and for kernel.response an error, a *failedReplacement or nil.
	value any
}

// An amendedResult is a result for which a listener has called [ViewEvent.Amend].
type amendedResult struct {
	result any
	amend  func(*Response)
}

// A failedReplacement is a call of [ResponseEvent.SetResponse] that has failed. It fails the event,
// whatever the later listeners do.
type failedReplacement struct {
	cause error // what the response answers, or nil
	err   error
}

// RequestEvent is the value of [OnRequest]. After [Request.SetContext], later
// listeners find the new context in the request, not in their ctx argument.
type RequestEvent stage

// Request returns the request in hand.
func (e *RequestEvent) Request() *Request { return e.r }

// Kernel returns the kernel that handles it.
func (e *RequestEvent) Kernel() *Kernel { return e.r.kernel }

// SetResponse answers the request without a controller, and stops the event.
func (e *RequestEvent) SetResponse(res *Response) { e.res = res }

// Wrap has the second half of the request, from its controller to the sending of its response,
// run inside mw. It ends the event when the listener returns, and may be called once for a request.
func (e *RequestEvent) Wrap(mw Middleware) { e.value = mw }

// Stopped reports whether a listener has answered or wrapped the request.
func (e *RequestEvent) Stopped() bool { return e.res != nil || e.value != nil }

// ControllerEvent is the value of [OnController].
type ControllerEvent struct {
	base
	controller any
}

// Controller returns the function or handler that is about to run.
func (e *ControllerEvent) Controller() any { return e.controller }

// SetController runs fn in its place.
func (e *ControllerEvent) SetController(fn any) { e.controller = fn }

// Meta returns the route's metadata under key, or nil.
func (e *ControllerEvent) Meta(key string) any { return e.r.Meta(key) }

// ArgumentsEvent is the value of [OnArguments].
type ArgumentsEvent struct {
	base
	controller any
	call       Call // nil once the dispatch is over
	args       []any
}

// Controller returns the function or handler that is about to run.
func (e *ArgumentsEvent) Controller() any { return e.controller }

// Arguments returns one value for each of the controller's parameters. Call it
// during the dispatch.
func (e *ArgumentsEvent) Arguments() []any {
	if e.args == nil && e.call != nil {
		e.args = e.call.Arguments()
	}
	return e.args
}

// SetArguments replaces the arguments. Values that do not fit the controller's
// parameters fail the request.
func (e *ArgumentsEvent) SetArguments(args []any) { e.args = append([]any{}, args...) }

// ViewEvent is the value of [OnView].
type ViewEvent stage

// Request returns the request in hand.
func (e *ViewEvent) Request() *Request { return e.r }

// Kernel returns the kernel that handles it.
func (e *ViewEvent) Kernel() *Kernel { return e.r.kernel }

// Result returns what the controller returned, or what [ViewEvent.SetResult]
// made of it.
func (e *ViewEvent) Result() any {
	if amended, ok := e.value.(*amendedResult); ok {
		return amended.result
	}
	return e.value
}

// SetResult hands v to the later listeners in place of the result.
func (e *ViewEvent) SetResult(v any) {
	if amended, ok := e.value.(*amendedResult); ok {
		amended.result = v
		return
	}
	e.value = v
}

// Amend has fn change the response that the result becomes, whichever listener or plain handler
// makes it. fn gets the request's own copy before its deferred work, and must not keep it. The
// answer to an error is not amended. Of several functions, the first one runs last.
func (e *ViewEvent) Amend(fn func(*Response)) {
	amended, ok := e.value.(*amendedResult)
	if !ok {
		e.value = &amendedResult{result: e.value, amend: fn}
		return
	}
	earlier := amended.amend
	amended.amend = func(res *Response) {
		fn(res)
		earlier(res)
	}
}

// SetResponse answers the request, and stops the event.
func (e *ViewEvent) SetResponse(res *Response) { e.res = res }

// Respond is like [ViewEvent.SetResponse] with a new, empty response, which it
// returns to be filled. That spares the kernel its copy.
func (e *ViewEvent) Respond(status int) *Response {
	e.res = &Response{owner: e.r, status: status}
	return e.res
}

// Stopped reports whether a listener has answered.
func (e *ViewEvent) Stopped() bool { return e.res != nil }

// ResponseEvent is the value of [OnResponse].
type ResponseEvent stage

// Request returns the request in hand.
func (e *ResponseEvent) Request() *Request { return e.r }

// Kernel returns the kernel that handles it.
func (e *ResponseEvent) Kernel() *Kernel { return e.r.kernel }

// Response returns the request's own response, which listeners may change.
func (e *ResponseEvent) Response() *Response {
	e.res.shared = true
	return e.res
}

// Borrow is [ResponseEvent.Response] for a listener that keeps neither the response nor its body
// after it has returned. That lets an App use the memory of a large body again.
func (e *ResponseEvent) Borrow() *Response { return e.res }

// SetResponse replaces the response by a copy of res. Nil changes nothing.
func (e *ResponseEvent) SetResponse(res *Response) {
	if res == nil {
		return
	}
	own, err := res.ownedBy(e.r)
	if err != nil {
		e.value = &failedReplacement{cause: e.Err(), err: err}
		return
	}
	e.res = own
}

// Err returns the error that the response answers, or nil if it did not come
// from kernel.exception.
func (e *ResponseEvent) Err() error {
	if failed, ok := e.value.(*failedReplacement); ok {
		return failed.cause
	}
	err, _ := e.value.(error)
	return err
}

// FinishRequestEvent is the value of [OnFinishRequest].
type FinishRequestEvent struct{ base }

// TerminateEvent is the value of [OnTerminate].
type TerminateEvent struct {
	base
	res *Response
}

// Response returns the response that was sent.
func (e *TerminateEvent) Response() *Response { return e.res }

// ExceptionEvent is the value of [OnException].
type ExceptionEvent struct {
	stage      // its own, as the request's may be in the middle of another event
	err        error
	keepStatus bool
}

// Err returns the error. A panic is a [*PanicError].
func (e *ExceptionEvent) Err() error { return e.err }

// SetErr hands err to the later listeners in its place. Nil changes nothing.
func (e *ExceptionEvent) SetErr(err error) {
	if err != nil {
		e.err = err
	}
}

// SetResponse answers the error, and stops the event. A response that is
// neither an error nor a redirect takes the error's status and headers, unless
// [ExceptionEvent.KeepStatus] is called.
func (e *ExceptionEvent) SetResponse(res *Response) { e.res = res }

// KeepStatus lets the response keep a status of success.
func (e *ExceptionEvent) KeepStatus() { e.keepStatus = true }

// Stopped reports whether a listener has answered.
func (e *ExceptionEvent) Stopped() bool { return e.res != nil }
