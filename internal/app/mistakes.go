package app

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/internal/wiring/source"
)

// This file has boot's warnings of mistakes that fail open: the request passes, and nothing shows.

// byValueWarnings finds the parameters that look like a service, and are bound from the client's input.
func byValueWarnings(use call.Use) (warnings []string) {
	for _, t := range use.ByValue {
		warnings = append(warnings, fmt.Sprintf("%s takes a %s by value, so the client's input fills it, and not the service *%[2]s; "+
			"take a *%[2]s for the service, or give the input a type of its own", use.What, t))
	}
	return warnings
}

// streamWarning finds an event stream that keeps a transaction open for as long as its client listens.
func (a *App) streamWarning(route *Route) string {
	result, held := envelope.BodyOf(route.Call.Result), route.Call.Transaction
	if result == nil || held == nil || route.Timeout > 0 || stream.ItemType(result) == nil {
		return ""
	}
	item := stream.ItemType(result)
	if item != a.ServerEvent && item != reflect.PointerTo(a.ServerEvent) && !slices.Contains(route.Decl.Formats, "sse") {
		return ""
	}
	return fmt.Sprintf("the route streams events and needs %s, whose clean-up takes the request's outcome, so that transaction "+
		"stays open until the client leaves; take the pool instead, also in the route's converters and Require functions", held)
}

// answerFuncs are the functions of package flint that only make an answer. In gin their likes send it.
var answerFuncs = []string{"Abort", "Text", "JSON", "Render", "Redirect", "RedirectTo", "File", "Download", "Stream"}

// warnOfDroppedAnswers reads the source of hooks and controllers, where it is at hand, for a call
// such as flint.Abort(401, "...") without a return.
func (a *App) warnOfDroppedAnswers(sources *source.Reader) {
	flint := reflect.TypeOf(a.Services.App()).Elem().PkgPath()
	read := map[uintptr]bool{}
	warned := map[source.Call]bool{}
	check := func(fn reflect.Value, at string) {
		if fn.Kind() != reflect.Func || read[fn.Pointer()] {
			return
		}
		read[fn.Pointer()] = true
		for _, c := range sources.Dropped(fn, at, flint, answerFuncs...) {
			if !warned[c] {
				warned[c] = true
				a.Log.Warn(fmt.Sprintf("the result of flint.%s is dropped, so the request goes on as if it had not been called; "+
					"return it", c.Name), "at", wiring.Location(c.Position.Filename, c.Position.Line))
			}
		}
	}
	for _, fn := range a.hooks {
		check(reflect.ValueOf(fn), a.At)
	}
	for _, route := range a.routes {
		for _, fn := range route.Before {
			check(reflect.ValueOf(fn), route.Decl.At)
		}
		for _, fn := range route.After {
			check(reflect.ValueOf(fn), route.Decl.At)
		}
		check(reflect.ValueOf(route.Controller), route.Decl.At)
		for _, use := range route.Call.Uses {
			check(use.Fn, use.At)
		}
	}
}

// noteHook keeps a hook or a handler of the App for warnOfDroppedAnswers. One that is added after boot comes too late.
func (a *App) noteHook(fn any) {
	if !a.Ledger.Closed.Load() {
		a.hooks = append(a.hooks, fn)
	}
}
