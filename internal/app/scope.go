package app

import (
	"cmp"
	"net/http"
	"sync/atomic"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// A scope holds each package's data for one request that an App handles. It is the request's
// kernel.Scope. A part's fields are private to the package that declares its type.
//
// Every request pays for each byte of it, so what only some need is in two further structs, made on first use.
type scope struct {
	routing.State
	body.Slot
	app    *App
	origin *http.Request // as serve got it; nil for a request that came another way
	extra  atomic.Pointer[extras]

	// Only the goroutine that handles the request uses these four.
	hooksRun    uint8 // how many of the App's Before hooks have seen it, modulo 256
	passedHooks bool  // it has got past all Before hooks
	preflight   bool  // it is an OPTIONS that has its route only for that route's middleware
	failed      bool  // it has met an error

	verdict atomic.Uint32 // of a main request: stillRunning, succeeded or unsuccessful
}

// extras holds the state that many requests need: their services, and the buffer of a large JSON body.
type extras struct {
	values call.Values
	body   render.PooledBody
	rare   atomic.Pointer[rare]
}

// rare holds the state that few requests need.
type rare struct {
	choices negotiate.Choices
	cache   cache.State
	kind    answer.Kind
	log     logState

	held      *heldWriter      // nil unless a commit may be pending while the response is sent
	cutOff    *kernel.Response // what was going out when the request aborted
	panicked  error            // of the App's middleware, which this request is to answer
	abandoned atomic.Bool      // the route's middleware has returned while this request still runs

	// A main request holds these for its sub-requests too.
	running list[func()] // each waits for an abandoned request to end
	success list[successCall]
}

// lazy returns what p points to, and makes that on first use.
func lazy[T any](p *atomic.Pointer[T]) *T {
	if p.Load() == nil {
		p.CompareAndSwap(nil, new(T))
	}
	return p.Load()
}

func (x *scope) extras() *extras { return lazy(&x.extra) }

func (x *scope) rare() *rare { return lazy(&x.extras().rare) }

// rareOrNil returns nil if the request has had no use for that part. x may be nil too.
func (x *scope) rareOrNil() *rare {
	if x == nil || x.extra.Load() == nil {
		return nil
	}
	return x.extra.Load().rare.Load()
}

// Each package reaches its part through one of these methods.

func (x *scope) Values() *call.Values           { return &x.extras().values }
func (x *scope) PooledBody() *render.PooledBody { return &x.extras().body }
func (x *scope) Choices() *negotiate.Choices    { return &x.rare().choices }
func (x *scope) CacheState() *cache.State       { return &x.rare().cache }
func (x *scope) AnswerKind(create bool) *answer.Kind {
	if !create && x.rareOrNil() == nil {
		return nil
	}
	return &x.rare().kind
}

// route returns the route that matched, or nil.
func (x *scope) route() *Route {
	if i := x.Index(); i >= 0 {
		return x.app.routes[i]
	}
	return nil
}

// newRequest returns the main request for hr. It shares one allocation with its scope.
func (a *App) newRequest(w http.ResponseWriter, hr *http.Request) *kernel.Request {
	both := new(struct {
		request kernel.Request
		scope   scope
	})
	r, x := &both.request, &both.scope
	r.Request = hr
	r.SetWriter(w)
	x.origin = hr
	a.adopt(r, x)
	return r
}

func (a *App) adopt(r *kernel.Request, x *scope) {
	x.app = a
	a.Router.Enter(&x.State, r)
	r.SetScope(x)
}

// scopeOf returns nil for a request that no App has seen.
func scopeOf(r *kernel.Request) *scope {
	x, _ := r.Scope().(*scope)
	return x
}

// extrasOf returns nil for a request that has none so far.
func extrasOf(r *kernel.Request) *extras {
	if x := scopeOf(r); x != nil {
		return x.extra.Load()
	}
	return nil
}

// scopeFor returns the scope of r in this App. A sub-request, and one that was handed
// straight to the kernel, gets it here.
func (a *App) scopeFor(r *kernel.Request) *scope {
	x := scopeOf(r)
	if x != nil && x.app == a {
		return x
	}
	if !r.IsMain() && Of(r.Parent()) == nil {
		a.scopeFor(r.Parent())
	}
	x = cmp.Or(x, &scope{})
	a.adopt(r, x)
	return x
}

// Of returns the App that handles r, or the request that made it. Without one it returns nil.
func Of(r *kernel.Request) *App {
	if x := scopeOf(r); x != nil {
		return x.app
	}
	if r.IsMain() {
		return nil
	}
	a := Of(r.Parent())
	if a != nil {
		a.adopt(r, &scope{})
	}
	return a
}
