package kernel_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
)

type trace struct {
	Given struct {
		Catch        bool
		Controller   string
		OnRequest    string `json:"on_request"`
		OnController string `json:"on_controller"`
		OnArguments  string `json:"on_controller_arguments"`
		OnView       string `json:"on_view"`
		OnResponse   string `json:"on_response"`
		OnException  string `json:"on_exception"`
	}
	Want outcome
}

type outcome struct {
	Events     []string
	Status     int
	Body       string
	RetryAfter string `json:"retry_after"`
	Error      string
}

func text(status int, body string) *kernel.Response { return kernel.NewResponse(status, []byte(body)) }

// listen records the event, and acts on the main request as the row says.
func listen[E interface{ Request() *kernel.Request }](d *event.Dispatcher, key event.Key[E], got *outcome, action string, act func(E)) {
	name := strings.TrimPrefix(key.Name(), "kernel.")
	d.On(key.Do(func(_ context.Context, e E) error {
		if !e.Request().IsMain() {
			got.Events = append(got.Events, "sub:"+name)
			return nil
		}
		got.Events = append(got.Events, name)
		if action == "fail" {
			return errors.New(name + " listener")
		}
		if action != "" {
			act(e)
		}
		return nil
	}))
}

func controllers(k *kernel.Kernel) map[string]any {
	fail := func() error { return errors.New("controller") }
	sub := func(inner any, handle func(*kernel.Request) (*kernel.Response, error)) any {
		return func(r *kernel.Request) (*kernel.Response, error) {
			sub, err := r.Sub("/inner")
			if err != nil {
				return nil, err
			}
			sub.Set(kernel.ControllerAttr, inner)
			return handle(sub)
		}
	}
	return map[string]any{
		"response": func() *kernel.Response { return text(201, "direct") },
		"value":    func() []int { return []int{1} },
		"nil":      func() any { return nil },
		"fail":     fail,
		"fail_429": func() error {
			return &kernel.Error{Status: 429, Detail: "controller", Header: http.Header{"Retry-After": {"7"}}}
		},
		"sub_ok":            sub(func() *kernel.Response { return text(200, "inner") }, k.Handle),
		"sub_fail":          sub(fail, k.Handle),
		"sub_fail_uncaught": sub(fail, k.HandleUncaught),
	}
}

func replay(row trace) outcome {
	var got outcome
	given, d := row.Given, event.NewDispatcher()
	listen(d, kernel.OnRequest, &got, given.OnRequest, func(e *kernel.RequestEvent) { e.SetResponse(text(200, "early")) })
	listen(d, kernel.OnController, &got, given.OnController, func(e *kernel.ControllerEvent) {
		e.SetController(func() *kernel.Response { return text(200, "swapped") })
	})
	listen(d, kernel.OnArguments, &got, given.OnArguments, nil)
	listen(d, kernel.OnView, &got, given.OnView, func(e *kernel.ViewEvent) { e.SetResponse(text(200, "viewed")) })
	listen(d, kernel.OnResponse, &got, given.OnResponse, func(e *kernel.ResponseEvent) { e.SetResponse(text(202, "replaced")) })
	listen(d, kernel.OnFinishRequest, &got, "", nil)
	listen(d, kernel.OnException, &got, given.OnException, func(e *kernel.ExceptionEvent) {
		verb, code, _ := strings.Cut(given.OnException, "_")
		if verb == "swap" {
			e.SetErr(&kernel.Error{Status: 410, Detail: "swapped error"})
			return
		}
		status, _ := strconv.Atoi(code)
		if e.SetResponse(text(status, "handled")); verb == "force" {
			e.KeepStatus()
		}
	})

	k, r := kernel.New(d), kernel.NewRequest(httptest.NewRequest("GET", "/", nil))
	r.Set(kernel.ControllerAttr, controllers(k)[given.Controller])
	handle := k.HandleUncaught
	if given.Catch {
		handle = k.Handle
	}
	if res, err := handle(r); err != nil {
		got.Status = kernel.StatusOf(err)
		got.Error, _, _ = strings.Cut(err.Error(), ":")
	} else {
		got.Status, got.Body, got.RetryAfter = res.Status(), string(res.Body()), res.Header().Get("Retry-After")
	}
	return got
}

func TestTraces(t *testing.T) {
	data, err := os.ReadFile("testdata/kernel-traces.jsonl")
	require.NoError(t, err)
	rows := 0
	for line := range bytes.Lines(data) {
		var row trace
		dec := json.NewDecoder(bytes.NewReader(line))
		dec.DisallowUnknownFields()
		require.NoError(t, dec.Decode(&row))
		assert.Equal(t, row.Want, replay(row), "%+v", row.Given)
		rows++
	}
	assert.Equal(t, 504, rows)
}
