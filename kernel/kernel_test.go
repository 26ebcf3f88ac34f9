package kernel_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
)

func request(controller any) *kernel.Request {
	r := kernel.NewRequest(httptest.NewRequest("GET", "/a?x=1&y=%zz&y=2+3", nil))
	r.Set(kernel.ControllerAttr, controller)
	return r
}

func newKernel(ls ...event.Listener) *kernel.Kernel {
	d := event.NewDispatcher()
	d.On(ls...)
	return kernel.New(d)
}

func Example() {
	d := event.NewDispatcher()
	d.On(kernel.OnRequest.Do(func(_ context.Context, e *kernel.RequestEvent) error {
		e.Request().Set(kernel.ControllerAttr, func(r *kernel.Request) *kernel.Response {
			return kernel.NewResponse(http.StatusOK, []byte("Hello "+r.Query("name")))
		})
		return nil
	}))
	res, err := kernel.New(d).Handle(kernel.NewRequest(httptest.NewRequest("GET", "/?name=Ada", nil)))
	fmt.Println(string(res.Body()), err)
	// Output: Hello Ada <nil>
}

func TestPanics(t *testing.T) {
	finished := 0
	k := newKernel(kernel.OnFinishRequest.Do(func(context.Context, *kernel.FinishRequestEvent) error { finished++; return nil }))
	_, err := k.Handle(request(func() { panic(&kernel.Error{Status: 404, Detail: "secret"}) }))
	var panicked *kernel.PanicError
	require.ErrorAs(t, err, &panicked)
	assert.Contains(t, string(panicked.Stack), "kernel_test.go")
	assert.Equal(t, 500, kernel.StatusOf(err))
	assert.Nil(t, kernel.ErrorOf(err))

	assert.PanicsWithValue(t, http.ErrAbortHandler, func() { _, _ = k.Handle(request(func() { panic(http.ErrAbortHandler) })) })
	assert.Equal(t, 2, finished)
}

func TestAFailedReplacementIsNotHiddenByALaterOne(t *testing.T) {
	replaceBy := func(res *kernel.Response) event.Listener {
		return kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
			assert.NoError(t, e.Err())
			e.SetResponse(res)
			return nil
		})
	}
	broken := kernel.NewResponse(http.StatusOK, nil)
	broken.Defer(func(*kernel.Request, *kernel.Response) error { return io.ErrUnexpectedEOF })
	_, err := newKernel(replaceBy(broken), replaceBy(kernel.NewResponse(http.StatusOK, nil))).Handle(request(func() {}))
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

type teapot struct{}

func (teapot) Error() string   { return "tea" }
func (teapot) HTTPStatus() int { return 418 }

func TestStatusOf(t *testing.T) {
	assert.Equal(t, 418, kernel.StatusOf(fmt.Errorf("wrapped: %w", teapot{})))
	assert.Equal(t, 409, kernel.StatusOf(&kernel.Error{Status: 409, Err: teapot{}}))
	assert.Equal(t, 500, kernel.StatusOf(&kernel.Error{}))
	assert.Equal(t, 500, kernel.StatusOf(io.EOF))

	_, err := newKernel().Handle(request(func() any { return teapot{} }))
	assert.Equal(t, teapot{}, err, "a result that is an error counts as that error")
}

func TestArgumentsCanBeSwapped(t *testing.T) {
	type key struct{}
	swap := func(args ...any) *kernel.Kernel {
		return newKernel(kernel.OnArguments.Do(func(_ context.Context, e *kernel.ArgumentsEvent) error {
			assert.Len(t, e.Arguments(), 1)
			e.SetArguments(args)
			return nil
		}))
	}
	controller := func(ctx context.Context) *kernel.Response { return text(200, ctx.Value(key{}).(string)) }
	res, err := swap(context.WithValue(t.Context(), key{}, "swapped")).Handle(request(controller))
	require.NoError(t, err)
	assert.Equal(t, "swapped", string(res.Body()))

	_, err = swap(7).Handle(request(controller))
	assert.ErrorContains(t, err, "must be a context.Context")
	_, err = swap().Handle(request(controller))
	assert.ErrorContains(t, err, "was given 0")
}

func TestSub(t *testing.T) {
	r := request(nil)
	r.Method = "POST"
	r.Header = http.Header{"Range": {"bytes=0-1"}, "If-None-Match": {"x"}, "Cookie": {"a=b"}}
	r.SetLocale("fr")
	r.SetFormat("xml")
	r.Set("user", 1)
	sub, err := r.Sub("/b%2Fc?q=1")
	require.NoError(t, err)
	assert.Equal(t, "GET", sub.Method)
	assert.Equal(t, http.Header{"Cookie": {"a=b"}}, sub.Header)
	assert.Equal(t, []any{"fr", "", nil, "1", r.ClientIP()}, []any{sub.Locale(), sub.Format(), sub.Get("user"), sub.Query("q"), sub.ClientIP()})
	assert.Same(t, r, sub.Parent())
	assert.False(t, sub.IsMain())
	assert.Equal(t, "2 3", r.Query("y"))

	for _, target := range []string{"", "b", "//other.test/", "http://other.test/", "/%zz"} {
		_, err := r.Sub(target)
		assert.ErrorContains(t, err, "must be a path", target)
	}
}

func TestDepthLimit(t *testing.T) {
	k, calls := newKernel(), 0
	var loop func(r *kernel.Request) (*kernel.Response, error)
	loop = func(r *kernel.Request) (*kernel.Response, error) {
		calls++
		sub, _ := r.Sub("/loop")
		sub.Set(kernel.ControllerAttr, loop)
		return k.Handle(sub)
	}
	_, err := k.Handle(request(loop))
	assert.ErrorContains(t, err, "/loop -> /loop")
	assert.Equal(t, 33, calls)
}

func TestTheKernelWorksOnItsOwnCopy(t *testing.T) {
	shared := text(200, "body")
	shared.Header().Set("X-A", "1")
	shared.Defer(func(r *kernel.Request, res *kernel.Response) error {
		res.Header().Add("X-A", r.Method)
		return nil
	})
	k := newKernel(kernel.OnResponse.Do(func(_ context.Context, e *kernel.ResponseEvent) error {
		e.Response().Body()[0] = 'B'
		return nil
	}))
	for range 2 {
		res, err := k.Handle(request(func() *kernel.Response { return shared }))
		require.NoError(t, err)
		assert.Equal(t, []string{"1", "GET"}, res.Header()["X-A"])
		assert.Equal(t, "Body", string(res.Body()))
	}
	assert.Equal(t, "body", string(shared.Body()))
}

func TestPlainHandlerWithoutAWriterIsBuffered(t *testing.T) {
	res, err := newKernel().Handle(request(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(201)
		fmt.Fprint(w, "plain")
	}))
	require.NoError(t, err)
	assert.Equal(t, []any{201, "plain", false}, []any{res.Status(), string(res.Body()), res.Streamed()})
}

func TestTerminate(t *testing.T) {
	var order []string
	boom := errors.New("boom")
	k := newKernel(
		kernel.OnTerminate.Do(func(context.Context, *kernel.TerminateEvent) error { return boom }),
		kernel.OnTerminate.Do(func(ctx context.Context, e *kernel.TerminateEvent) error {
			assert.NoError(t, errors.Join(ctx.Err(), e.Request().Context().Err()))
			order = append(order, string(e.Response().Body()), e.Request().Get("a").(string))
			return nil
		}))
	r := request(nil)
	ctx, cancel := context.WithCancel(t.Context())
	r.SetContext(ctx)
	cancel()
	r.Set("a", "attribute")
	r.Cleanup(func() { order = append(order, "first") })
	r.Cleanup(func() { order = append(order, "second"); panic("in a clean-up") })
	err := k.Terminate(r, text(200, "sent"))
	assert.ErrorIs(t, err, boom)
	assert.ErrorContains(t, err, "in a clean-up")
	assert.Equal(t, []string{"sent", "attribute", "second", "first"}, order)
}

func TestSend(t *testing.T) {
	send := func(method string, res *kernel.Response) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), request(nil)
		w.Header().Set("Vary", "Origin")
		r.Method = method
		require.NoError(t, res.Send(w, r))
		return w
	}
	res := text(200, "<script>")
	res.Header().Set("Vary", "Accept")
	get, head := send("GET", res), send("HEAD", res)
	assert.Equal(t, http.Header{"Content-Type": {"text/plain; charset=utf-8"}, "Content-Length": {"8"}, "Vary": {"Origin", "Accept"}}, get.Header())
	assert.Equal(t, get.Header(), head.Header())
	assert.Empty(t, head.Body.String())
	assert.Empty(t, send("GET", text(204, "x")).Body.String())
	assert.Empty(t, send("GET", text(304, "x")).Body.String())
	assert.ErrorContains(t, text(42, "").Send(httptest.NewRecorder(), request(nil)), "status 42")
}
