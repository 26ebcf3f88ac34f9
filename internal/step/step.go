// Package step owns the list of a request's built-in steps, their priorities, and the
// gate that says which of them one request takes.
//
// Each step is a listener on the kernel's events. Boot works out which ones a route needs,
// the router opens those in the request's gate, and the dispatcher passes over the others.
// A route with a Cache opens Cache, for instance, and no other route ever calls that listener.
//
// A listener embeds a Marked, and the kernel's request and events embed a Gated. Neither has
// an exported method, so nothing of this shows in their API.
package step

import (
	"reflect"
	"sync/atomic"
)

// The priorities of the built-in listeners. Package flint documents them.
const (
	PriorityEarly       = 512
	PriorityProxies     = 1024
	PriorityRouter      = 32
	PriorityFormat      = 24
	PriorityLocale      = 16
	PriorityRouteBefore = -1024
	PriorityView        = -1024
	PriorityHeaders     = 2048
	PriorityRouteAfter  = 1024
	PriorityESI         = -1000
	PriorityCache       = -1024
	PriorityErrorPage   = -1024
)

// A Set is any number of steps.
type Set uint32

// Always is the step of a listener that every request needs.
const Always Set = 0

// The steps that only some requests take.
const (
	Format Set = 1 << iota
	Locale
	Middleware  // it closes again when the request enters that
	RouteBefore // it closes again when the request has passed every hook
	Outcome     // a clean-up waits for the request's outcome
	Label
	RouteAfter
	ESI
	Cache
	Gone      // the request has failed, and its context has ended
	ErrorPage // it opens when the App begins to answer an error

	// Shown opens when a request's event goes to code that may keep the response.
	Shown
	// MissedEarly and MissedHook open when event.Stop keeps such a Before hook from running.
	MissedEarly
	MissedHook
	// Answered opens with the first response, after which no input is bound.
	Answered
	// Cleanup opens on a main request when work is left for after its response.
	Cleanup
	// Later opens when the rest of Terminate is to be done in another goroutine.
	Later
	// Paused and resuming mark the two halves of kernel.request on a route with middleware.
	Paused
	resuming
)

// Names holds the name under which listings and profiles show each optional step's listener.
var Names = map[Set]string{
	Format: "flint: format", Locale: "flint: locale", RouteBefore: "flint: route Before hooks",
	Label: "flint: format and locale headers", RouteAfter: "flint: route After hooks",
	ESI: "flint: ESI", Cache: "flint: cache", Gone: "flint: timeout or client gone",
	Middleware: "flint: route middleware", Outcome: "flint: clean-ups that take the outcome",
}

// foreign is what code of the app's own opens. It may keep a response, or make a page of it.
const foreign = Shown | ESI

// A Gate holds the open steps of one request.
type Gate struct{ open atomic.Uint32 }

// Gated is embedded by what has a Gate.
type Gated struct{ held Gate }

func (g *Gated) gate() *Gate { return &g.held }

// A Holder embeds a Gated.
type Holder interface{ gate() *Gate }

// IsGated reports whether t is an event with a gate of its own, and not a value that holds a request.
func IsGated(t reflect.Type) bool {
	if !t.Implements(reflect.TypeFor[Holder]()) || t.Kind() != reflect.Pointer {
		return false
	}
	return t.Elem().Field(0).Type == reflect.TypeFor[Gated]()
}

// Of returns the gate of a request, or of one of its events.
func Of(h Holder) *Gate { return h.gate() }

// AnswersError reports whether the response in the making is the App's answer to an error.
func AnswersError(h Holder) bool { return Of(h).IsOpen(ErrorPage) }

// Opened returns the open steps.
func (g *Gate) Opened() Set { return Set(g.open.Load()) }

// IsOpen reports whether any of the steps is open.
func (g *Gate) IsOpen(steps Set) bool { return g.Opened()&steps != 0 }

// Spares reports whether the named listener is a step that the request has no need of.
func (g *Gate) Spares(listener string) bool {
	for step, name := range Names {
		if name == listener {
			return !g.IsOpen(step)
		}
	}
	return false
}

// Open lets the request take the steps.
func (g *Gate) Open(steps Set) {
	if g.Opened()&steps != steps {
		g.open.Or(uint32(steps))
	}
}

// Close keeps the request from the steps.
func (g *Gate) Close(steps Set) {
	if g.IsOpen(steps) {
		g.open.And(^uint32(steps))
	}
}

// Enter reports whether the listener l is to be called. Without a gate, all are.
func (g *Gate) Enter(l Marked) bool {
	if g == nil {
		return true
	}
	open := g.Opened()
	if open&resuming != 0 {
		g.skip(l)
		return false
	}
	if !l.own && open&foreign != foreign {
		g.Open(foreign)
		return true
	}
	return l.step == Always || open&l.step != 0
}

// Miss notes that the listener by has returned event.Stop, ahead of the listener l. A built-in
// step does that only when it has had the rest of the listeners called in another way.
func (g *Gate) Miss(by, l Marked) {
	if g != nil && !by.own {
		g.Open(l.missed)
	}
}

// Marked says which step a listener is. The zero value is that of an app's own listener.
type Marked struct {
	step   Set
	own    bool // it is Flint's, and keeps nothing that it is shown
	missed Set  // what opens if event.Stop passes over it
}

func (m *Marked) mark() *Marked { return m }

type listener[L any] interface {
	*L
	mark() *Marked
}

// Is returns the listener l as a built-in step.
func Is[L any, P listener[L]](step Set, l L) L {
	*P(&l).mark() = Marked{step: step, own: true}
	return l
}

// Guard returns the listener l as one whose skipping opens missed.
func Guard[L any, P listener[L]](missed Set, l L) L {
	P(&l).mark().missed = missed
	return l
}
