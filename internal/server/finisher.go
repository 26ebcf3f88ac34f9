package server

import (
	"context"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxFinishing bounds the jobs that run at one time, so that slow Finish hooks slow the
	// server down and do not fill its memory.
	maxFinishing = 1024
	// workerLife is how long a goroutine stays for further jobs.
	workerLife = 50 * time.Millisecond
)

// A Finisher runs jobs of type T after their response was sent. No job waits for another: it goes
// to a goroutine that is idle, or else to a new one.
//
// Goroutines are used again because a new one has a small stack. Growing that costs more than most
// jobs do, and about 8% of a small request over loopback.
type Finisher[T any] struct {
	do      func(T)
	pending atomic.Int64  // the jobs that are running or waiting for a worker
	slots   chan struct{} // holds a value for each worker
	jobs    chan job[T]   // unbuffered; idle workers receive from it
}

type job[T any] struct {
	value T
	group *sync.WaitGroup // may be nil
	quit  bool            // it is no job, and tells one worker to end
}

// NewFinisher returns a Finisher that hands each job to do.
func NewFinisher[T any](do func(T)) *Finisher[T] {
	return &Finisher[T]{do: do, slots: make(chan struct{}, maxFinishing), jobs: make(chan job[T])}
}

type waitKey struct{}

// WithWaitGroup returns a context whose requests add their jobs to wg. A test uses it to wait
// for the Finish hooks of one request.
func WithWaitGroup(ctx context.Context, wg *sync.WaitGroup) context.Context {
	return context.WithValue(ctx, waitKey{}, wg)
}

// Add starts a job for the request of ctx. If too many are running, it calls full and waits for one to end.
func (f *Finisher[T]) Add(ctx context.Context, value T, full func()) {
	f.pending.Add(1)
	group, _ := ctx.Value(waitKey{}).(*sync.WaitGroup)
	if group != nil {
		group.Add(1)
	}
	j := job[T]{value: value, group: group}
	// A test without a server must be left with no idle goroutine, which testing/synctest takes for a deadlock.
	hasServer, idle := ctx.Value(http.ServerContextKey) != nil, f.jobs
	if !hasServer {
		idle = nil
	}
	select {
	case idle <- j:
		return
	default:
	}
	select {
	case f.slots <- struct{}{}:
	default:
		full()
		select {
		case idle <- j:
			return
		case f.slots <- struct{}{}:
		}
	}
	if !hasServer {
		go f.workOnce(j)
		return
	}
	// Any idle worker may take this, as there is one for each. Workers then wait on a single channel,
	// which is cheaper than a select.
	time.AfterFunc(workerLife, func() { f.jobs <- job[T]{quit: true} })
	go f.work(j)
}

func (f *Finisher[T]) workOnce(j job[T]) {
	defer func() { <-f.slots }()
	growStack()
	f.run(j)
}

// work runs j, and then further jobs until it is told to quit.
func (f *Finisher[T]) work(j job[T]) {
	defer func() {
		if !j.quit { // the job has ended the goroutine, as t.Fatal does, so another takes its place
			go func() { f.work(<-f.jobs) }()
		}
	}()
	growStack()
	for !j.quit {
		f.run(j)
		j = <-f.jobs
	}
	<-f.slots
}

// growStack gives a new goroutine the stack of a usual job at once, while there is nothing on it to copy.
//
//go:noinline
func growStack() {
	var frame [6 << 10]byte
	runtime.KeepAlive(&frame)
}

func (f *Finisher[T]) run(j job[T]) {
	if j.group != nil {
		defer j.group.Done()
	}
	defer f.pending.Add(-1)
	f.do(j.value)
}

// Wait returns when no job is left, or with the error of ctx.
func (f *Finisher[T]) Wait(ctx context.Context) error {
	return waitFor(ctx, func() bool { return f.pending.Load() == 0 })
}
