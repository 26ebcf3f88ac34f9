package app

import (
	"cmp"
	"net/http"
	"sync/atomic"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// An exchange is the kernel.Scope of a request that an App handles. It only gives the packages
// room: each keeps its facts in a part whose fields no other can touch.
type exchange struct {
	routing.Place
	body.Slot
	app    *App
	origin *http.Request // as serve got it; nil for a request that came another way
	rest   atomic.Pointer[rare]
	room   kernel.Response
}

// rare holds the parts that the smallest requests do without.
type rare struct {
	values     call.Values
	loan       render.Loan
	labels     atomic.Pointer[labels]
	stragglers atomic.Pointer[stragglers]
	cutOff     *kernel.Response // what was going out through the route's middleware when the request aborted
}

// labels holds the parts that only negotiated and cached answers need.
type labels struct {
	choices negotiate.Choices
	parts   cache.Parts
}

// lazy returns what p points to, and makes that on first use.
func lazy[T any](p *atomic.Pointer[T]) *T {
	if p.Load() == nil {
		p.CompareAndSwap(nil, new(T))
	}
	return p.Load()
}

func (x *exchange) rare() *rare { return lazy(&x.rest) }

func (x *exchange) Room() *kernel.Response      { return &x.room }
func (x *exchange) Values() *call.Values        { return &x.rare().values }
func (x *exchange) Loan() *render.Loan          { return &x.rare().loan }
func (x *exchange) Choices() *negotiate.Choices { return &lazy(&x.rare().labels).choices }
func (x *exchange) Parts() *cache.Parts         { return &lazy(&x.rare().labels).parts }

// plan returns the plan of the route that matched, or nil.
func (x *exchange) plan() *Plan {
	if i := x.Index(); i >= 0 {
		return x.app.plans[i]
	}
	return nil
}

// newRequest returns the main request for hr. It shares one allocation with its exchange.
func (a *App) newRequest(w http.ResponseWriter, hr *http.Request) (*kernel.Request, *exchange) {
	both := new(struct {
		request  kernel.Request
		exchange exchange
	})
	r, x := &both.request, &both.exchange
	r.Request = hr
	r.SetWriter(w)
	x.origin = hr
	a.adopt(r, x)
	return r, x
}

func (a *App) adopt(r *kernel.Request, x *exchange) {
	x.app = a
	a.Site.Enter(&x.Place, r)
	r.SetScope(x)
}

// exchangeOf returns the exchange of r in this App. A sub-request, and one that was handed
// straight to the kernel, gets it here.
func (a *App) exchangeOf(r *kernel.Request) *exchange {
	x, _ := r.Scope().(*exchange)
	if x != nil && x.app == a {
		return x
	}
	if !r.IsMain() && Of(r.Parent()) == nil {
		a.exchangeOf(r.Parent())
	}
	x = cmp.Or(x, &exchange{})
	a.adopt(r, x)
	return x
}

// Of returns the App that handles r, or the request that made it. Without one it returns nil.
func Of(r *kernel.Request) *App {
	if x, ok := r.Scope().(*exchange); ok {
		return x.app
	}
	if r.IsMain() {
		return nil
	}
	a := Of(r.Parent())
	if a != nil {
		a.adopt(r, &exchange{})
	}
	return a
}
