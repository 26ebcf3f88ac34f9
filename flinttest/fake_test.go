package flinttest_test

import (
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

// A fakeT records what a test would print, with the place that testing would blame.
type fakeT struct {
	testing.TB

	mu       sync.Mutex
	helpers  []string
	failures []string
	log      strings.Builder
	cleanups []func()
	fatal    bool
}

// run runs a test to its end.
func run(test func(t *fakeT)) *fakeT {
	t, done := new(fakeT), make(chan struct{})
	go func() {
		defer close(done)
		defer t.end()
		test(t)
	}()
	<-done
	return t
}

func (t *fakeT) end() {
	for _, fn := range slices.Backward(t.cleanups) {
		fn()
	}
}

func caller(skip int) runtime.Frame {
	pcs := make([]uintptr, 1)
	runtime.Callers(skip+2, pcs)
	frame, _ := runtime.CallersFrames(pcs).Next()
	return frame
}

func (t *fakeT) Helper() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.helpers = append(t.helpers, caller(1).Function)
}

func (t *fakeT) fail(message string, fatal bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	skip := 2
	for slices.Contains(t.helpers, caller(skip).Function) {
		skip++
	}
	at := caller(skip)
	t.failures = append(t.failures, fmt.Sprintf("%s:%d: %s", filepath.Base(at.File), at.Line, message))
	if t.fatal = fatal; fatal {
		runtime.Goexit()
	}
}

func (t *fakeT) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.log.Write(p)
}

func (t *fakeT) Errorf(format string, args ...any) { t.fail(fmt.Sprintf(format, args...), false) }
func (t *fakeT) Fatalf(format string, args ...any) { t.fail(fmt.Sprintf(format, args...), true) }
func (t *fakeT) Fatal(args ...any)                 { t.fail(fmt.Sprint(args...), true) }
func (t *fakeT) Failed() bool                      { return t.failures != nil }
func (t *fakeT) Cleanup(fn func())                 { t.cleanups = append(t.cleanups, fn) }
func (t *fakeT) Output() io.Writer                 { return t }
