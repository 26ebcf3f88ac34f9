package core

import (
	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// A large body is most of a request's garbage, but it may be pooled only if no user
// code can keep it. User code meets a response in After and Finish hooks, in listeners
// of kernel.view, kernel.response and kernel.terminate, and in a tracer. An App with none of those
// is unwatched, and its views may write into scratch buffers.

// A watchState says whether the App is unwatched at one version of its listeners.
type watchState struct {
	version   uint64
	unwatched bool
}

func (a *App) watchState() *watchState {
	version := a.Events.Version()
	if known := a.watching.Load(); known != nil && known.version == version {
		return known
	}
	listeners := a.Events.Listeners(kernel.OnView.Name(), kernel.OnResponse.Name(), kernel.OnTerminate.Name())
	state := &watchState{version, version%2 == 0 && len(listeners) == a.harmless}
	a.watching.Store(state)
	return state
}

// recycle gives back the scratch buffer of a request that is over, unless a listener
// has come, or come and gone, since the request began.
func (a *App) recycle(s *scope.State, since *watchState) {
	if more := s.Peek(); more != nil && more.Scratch != nil && a.Events.Version() == since.version && !event.Traced(s.Request.Context()) {
		more.Scratch.Release()
	}
}
