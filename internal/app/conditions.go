package app

import (
	"context"

	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// This file has the conditions under which the built-in listeners of listen are called. One that
// takes an event is asked for each request, and one that takes a Route is asked at boot.

// noRoute stands for the route of a request that has none, so that no condition needs a nil check.
var noRoute = &Route{Endpoint: &routing.Endpoint{}}

// settingsOf returns the route whose settings apply to r.
func settingsOf(r *kernel.Request) *Route {
	x := scopeOf(r)
	if x == nil || x.preflight || x.Index() < 0 {
		return noRoute
	}
	return x.route()
}

func (p *Route) hasFormats() bool    { return p.negotiates }
func (p *Route) hasMiddleware() bool { return len(p.Use) > 0 }
func (p *Route) hasAfter() bool      { return len(p.After) > 0 }

// mayBeCached reports whether the cache listener has work on the route. A Static sets its own
// Cache-Control, and a mounted handler may.
func (p *Route) mayBeCached() bool { return p.Cache != nil || p.Subtree }

func needsFormat(e *kernel.RequestEvent) bool { return settingsOf(e.Request()).negotiates }

// usesLocales keeps the listener for all routes if it holds for one, as a hook may set <_locale> on any.
func (a *App) usesLocales(route *Route) bool {
	return len(a.Locales) > 0 || route.Has(routing.LocaleName)
}

func needsMiddleware(e *kernel.RequestEvent) bool { return settingsOf(e.Request()).hasMiddleware() }

// needsRouteBefore also holds where someone must know that the request has passed all hooks:
// missedHook, if the App has any, and the cache listener.
func (a *App) needsRouteBefore(e *kernel.RequestEvent) bool {
	r := e.Request()
	route := settingsOf(r)
	return len(route.Before) > 0 || a.hookCount.Load() > 0 || a.hasCaches && mayMeetCache(r)
}

// usesCache holds for each route of a mounted App, as the route that mounts it may have a Cache.
func (a *App) usesCache(route *Route) bool { return route.mayBeCached() || a.Router.IsMounted() }

// mayMeetCache reports whether the route of r may have a Cache, or its answer goes to another request, whose route may.
func mayMeetCache(r *kernel.Request) bool {
	return settingsOf(r).mayBeCached() || routing.Outer(r) != nil
}

func (a *App) needsUnwrap(e *kernel.ViewEvent) bool {
	return a.rendererOf(e.Request()).MayWrap(e.Result())
}

func needsCommit(e *kernel.ResponseEvent) bool { return commitPending(e.Request()) }

func needsFormatHeaders(e *kernel.ResponseEvent) bool {
	r := e.Request()
	state := scopeOf(r).rareOrNil()
	return r.Format() != "" || r.Locale() != "" || state != nil && state.choices.Vary()
}

func needsRouteAfter(e *kernel.ResponseEvent) bool { return settingsOf(e.Request()).hasAfter() }

// mayBePage holds for HTML, and for a route with Before hooks, which may answer with a page of their own.
func mayBePage(e *kernel.ResponseEvent) bool {
	return page.IsHTML(e.Borrow()) || len(settingsOf(e.Request()).Before) > 0
}

func needsCache(e *kernel.ResponseEvent) bool {
	r := e.Request()
	state := scopeOf(r).rareOrNil()
	return mayMeetCache(r) || state != nil && state.cache.NeedsApply()
}

func applyCache(_ context.Context, e *kernel.ResponseEvent) error {
	x := scopeOf(e.Request())
	return cache.Apply(e, x != nil && x.passedHooks)
}

func isGone(e *kernel.ExceptionEvent) bool {
	return timedOut(e.Request(), e.Err()) || blamesClient(e.Request(), e.Err())
}
