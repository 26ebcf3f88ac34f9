package app

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/flint/flint/internal/server"
)

// extraTime is what clean-ups get when the time for the shutdown is over before they begin.
const extraTime = time.Second

// A run is one call of Serve.
type run struct {
	stop    context.CancelFunc
	drained chan struct{}
}

// Run serves addr until a signal comes. A second signal ends the draining.
func (a *App) Run(addr string) error {
	if err := a.Boot(); err != nil {
		return err
	}
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return listenError(addr, err)
	}

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	done := make(chan error, 1)
	go func() { done <- a.Serve(ctx, l) }()
	for {
		select {
		case err := <-done:
			return err
		case <-signals:
			if ctx.Err() != nil {
				return errors.New("flint: a second signal cut the shutdown short")
			}
			a.Log.Info("shutting down; signal again to stop at once")
			stop()
		}
	}
}

func listenError(addr string, err error) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("flint: cannot listen on %s: the port is already in use; "+
			"stop the other program or choose another port: %w", addr, err)
	case !strings.Contains(addr, ":"):
		return fmt.Errorf("flint: cannot listen on %q: write the address as host:port or :port, "+
			"such as \":8080\": %w", addr, err)
	}
	return fmt.Errorf("flint: cannot listen on %s: %w", addr, err)
}

// Serve serves l until ctx ends or Shutdown is called, and then shuts the App down.
func (a *App) Serve(ctx context.Context, l net.Listener) error {
	if err := a.Boot(); err != nil {
		_ = l.Close()
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	this := &run{stop, make(chan struct{})}
	a.mu.Lock()
	closed := a.closed
	if closed == nil {
		a.running[this] = struct{}{}
	}
	a.mu.Unlock()
	if closed != nil {
		return a.refuse(ctx, l, closed)
	}

	srv := &server.Server{Handler: a, Listener: l, Log: a.Log, Stall: a.Stall, Grace: a.Grace}
	url := srv.Start(a.Server)
	a.Log.Info("listening", "url", url)
	var failure error
	select {
	case err := <-srv.Failed():
		if !errors.Is(err, http.ErrServerClosed) {
			failure = fmt.Errorf("flint: serving %s: %w", url, err)
		}
	case <-ctx.Done():
	}

	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), a.Grace)
	defer cancel()
	if err := srv.Drain(grace); err != nil {
		failure = errors.Join(failure, fmt.Errorf("flint: requests were cut off after %s of shutdown; "+
			"make them end sooner, or raise WithShutdownGrace: %w", a.Grace, err))
		grace, cancel = context.WithTimeout(context.WithoutCancel(ctx), extraTime)
		defer cancel()
	}
	a.mu.Lock()
	delete(a.running, this)
	last := len(a.running) == 0
	if last && a.closed == nil {
		a.closed = errServed
	}
	a.mu.Unlock()
	close(this.drained)
	if !last {
		return failure // the services are still in use on another listener
	}
	return errors.Join(failure, a.release(grace))
}

// The reasons why an App serves no more.
var (
	errShutdown = errors.New("flint: Shutdown was called")
	errServed   = errors.New("flint: the App has served and shut down, which cleaned up its services; make a new App")
)

// refuse ends a Serve that comes too late. One that was merely overtaken by its own
// end, as after go app.Serve(ctx, l), has not failed.
func (a *App) refuse(ctx context.Context, l net.Listener, why error) error {
	_ = l.Close()
	switch {
	case errors.Is(why, errShutdown):
		a.Log.Warn("not serving, as Shutdown was called before")
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), a.Grace)
		defer cancel()
		return a.Shutdown(grace)
	case ctx.Err() != nil:
		return nil
	}
	return why
}

// Shutdown ends every Serve, waits for Finish hooks, and cleans the services up.
func (a *App) Shutdown(ctx context.Context) error {
	a.mu.Lock()
	runs := slices.Collect(maps.Keys(a.running))
	a.closed = errShutdown
	a.mu.Unlock()
	for _, r := range runs {
		r.stop()
	}
	for _, r := range runs {
		select {
		case <-r.drained:
		case <-ctx.Done():
			return fmt.Errorf("flint: waiting for requests: %w", ctx.Err())
		}
	}
	return a.release(ctx)
}

// release waits for the Finish hooks and then cleans up, for as long as ctx allows.
func (a *App) release(ctx context.Context) error {
	if err := a.waitForHooks(ctx); err != nil {
		return fmt.Errorf("flint: waiting for Finish hooks: %w", err)
	}
	limit := ctx
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		limit, cancel = context.WithTimeout(context.WithoutCancel(ctx), extraTime)
		defer cancel()
	}

	// A clean-up cannot be interrupted. One that blocks is left behind in this goroutine.
	done := make(chan error)
	go func() {
		defer close(done)
		err := a.cleanUp(ctx)
		select {
		case done <- err:
		case <-limit.Done():
			if err != nil {
				a.Log.Error("the shutdown failed after its deadline", "error", err)
			}
		}
	}()
	select {
	case err := <-done:
		return err
	case <-limit.Done():
		return fmt.Errorf("flint: an OnShutdown listener or the clean-up of a service is still running; "+
			"make it return sooner, or give the shutdown more time: %w", ctx.Err())
	}
}

// waitForHooks covers the mounted Apps too, as their hooks may use any service.
func (a *App) waitForHooks(ctx context.Context) error {
	for _, c := range a.children {
		if err := c.app.waitForHooks(ctx); err != nil {
			return err
		}
	}
	return a.finisher.Wait(ctx)
}

// cleanUp notifies OnShutdown and closes the services, those of mounted Apps first. It does that
// once, and a second call waits for the first.
func (a *App) cleanUp(ctx context.Context) (err error) {
	if a.Ledger.Closed.Load() {
		_ = a.Boot() // waits for one that is making services
	}
	if !a.ready.Load() { // a boot may still follow, and need its own clean-up
		return a.Services.Close()
	}
	a.stopOnce.Do(func() {
		for _, c := range slices.Backward(a.children) {
			err = errors.Join(err, c.app.cleanUp(ctx))
		}
		err = errors.Join(err, catch(func() error { return a.onShutdown.notify(ctx) }))
		err = errors.Join(err, a.Services.Close())
	})
	return err
}
