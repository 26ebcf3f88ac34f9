package server

import (
	"context"
	"sync"
)

// maxFinishing bounds the requests whose Finish hooks are in flight.
const maxFinishing = 1024

// A Finisher runs work after the response, off the connection's goroutine.
type Finisher struct {
	slots chan struct{}

	mu      sync.Mutex
	pending int
	idle    chan struct{} // closed when pending falls to 0
}

// NewFinisher returns a Finisher without work.
func NewFinisher() *Finisher { return &Finisher{slots: make(chan struct{}, maxFinishing)} }

type waitKey struct{}

// WithWaitGroup returns a context whose requests add their late work to wg.
func WithWaitGroup(ctx context.Context, wg *sync.WaitGroup) context.Context {
	return context.WithValue(ctx, waitKey{}, wg)
}

// Go runs work in a goroutine. At the bound it calls full, and waits for a slot.
func (f *Finisher) Go(ctx context.Context, full, work func()) {
	f.add(1)
	wg, _ := ctx.Value(waitKey{}).(*sync.WaitGroup)
	if wg != nil {
		wg.Add(1)
	}
	select {
	case f.slots <- struct{}{}:
	default:
		full()
		f.slots <- struct{}{}
	}
	go func() {
		defer func() {
			<-f.slots
			f.add(-1)
			if wg != nil {
				wg.Done()
			}
		}()
		work()
	}()
}

func (f *Finisher) add(n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pending += n
	if f.pending == 0 && f.idle != nil {
		close(f.idle)
		f.idle = nil
	}
}

// Wait returns when no work is left, or with the error of ctx.
func (f *Finisher) Wait(ctx context.Context) error {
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
