package server

import (
	"context"
	"runtime"
	"slices"
	"sync"
)

const (
	// maxFinishing bounds the requests whose Finish hooks are waiting or running.
	maxFinishing = 1024
	// patience is how often a worker without a job lets others run before it ends.
	patience = 8
)

// A Finisher does jobs of type T after the response, off the connection's goroutine.
//
// A goroutine for each job would spend more on growing its stack than most jobs take, so one
// worker does job after job. While jobs are waiting, there is always a worker that is not inside
// one. That spare gets its turn when a job blocks, so a slow job holds up no other.
type Finisher[T any] struct {
	do    func(T)
	slots chan struct{}

	mu      sync.Mutex
	queue   []job[T]
	head    int           // of the queue
	free    int           // workers that are not inside a job
	pending int           // jobs that are waiting or running
	idle    chan struct{} // closed when pending falls to 0
}

type job[T any] struct {
	value T
	group *sync.WaitGroup
}

// NewFinisher returns a Finisher that hands each job to do.
func NewFinisher[T any](do func(T)) *Finisher[T] {
	return &Finisher[T]{do: do, slots: make(chan struct{}, maxFinishing)}
}

type waitKey struct{}

// WithWaitGroup returns a context whose requests add their late work to wg.
func WithWaitGroup(ctx context.Context, wg *sync.WaitGroup) context.Context {
	return context.WithValue(ctx, waitKey{}, wg)
}

// Add leaves a job for a worker. At the bound it calls full, and waits for room.
func (f *Finisher[T]) Add(ctx context.Context, value T, full func()) {
	group, _ := ctx.Value(waitKey{}).(*sync.WaitGroup)
	if group != nil {
		group.Add(1)
	}
	select {
	case f.slots <- struct{}{}:
	default:
		f.mu.Lock()
		f.pending++ // a shutdown waits for this job too
		f.mu.Unlock()
		defer f.forget()
		full()
		f.slots <- struct{}{}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pending++
	f.queue = append(f.queue, job[T]{value, group})
	f.keepSpare()
}

// keepSpare starts a worker if jobs are waiting and none is free. The caller holds the lock.
func (f *Finisher[T]) keepSpare() {
	if f.free == 0 && f.head < len(f.queue) {
		f.free++
		go f.work()
	}
}

func (f *Finisher[T]) work() {
	for waited := 0; ; waited++ {
		next, found, stay := f.take(waited < patience)
		switch {
		case found:
			f.run(next)
			waited = -1
		case stay:
			runtime.Gosched()
		default:
			return
		}
	}
}

// take returns the oldest job. Without one, a patient worker stays if it is the only free one.
func (f *Finisher[T]) take(patient bool) (next job[T], found, stay bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.head == len(f.queue) {
		if patient && f.free == 1 {
			return next, false, true
		}
		f.free--
		return next, false, false
	}
	next, f.queue[f.head] = f.queue[f.head], job[T]{}
	f.head++
	if f.head > len(f.queue)/2 {
		f.queue = slices.Delete(f.queue, 0, f.head)
		f.head = 0
	}
	f.free--
	f.keepSpare()
	return next, true, true
}

func (f *Finisher[T]) run(j job[T]) {
	returned := false // a job may end its goroutine, as t.Fatal does
	defer func() {
		<-f.slots
		f.mu.Lock()
		if returned {
			f.free++
		}
		f.countDown()
		f.mu.Unlock()
		if j.group != nil {
			j.group.Done()
		}
	}()
	f.do(j.value)
	returned = true
}

func (f *Finisher[T]) forget() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.countDown()
}

// countDown notes that one job less is pending. The caller holds the lock.
func (f *Finisher[T]) countDown() {
	f.pending--
	if f.pending == 0 && f.idle != nil {
		close(f.idle)
		f.idle = nil
	}
}

// Wait returns when no work is left, or with the error of ctx.
func (f *Finisher[T]) Wait(ctx context.Context) error {
	f.mu.Lock()
	if f.pending == 0 {
		f.mu.Unlock()
		return nil
	}
	if f.idle == nil {
		f.idle = make(chan struct{})
	}
	idle := f.idle
	f.mu.Unlock()
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
