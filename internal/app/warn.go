package app

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/app/routelint"
	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/internal/wiring/source"
	"github.com/flint/flint/kernel"
)

// This file has boot's warnings: of wiring that is allowed, but almost surely does not do what was meant.

// A ruleLinter is a Validator that also knows of rules that are allowed, but cannot work.
type ruleLinter interface{ Warnings(reflect.Type) []string }

// A routeLinter is a value of route metadata that can tell what is wrong with its route in a flint.App.
type routeLinter interface{ BootWarning(app any) string }

// A siblingLinter is a service that can clash with one of an App that is mounted beside its own, as two
// session providers with one cookie do. Only the App above both can introduce them to each other.
type siblingLinter interface{ SiblingWarning(other any) string }

// warn logs the warnings of an App that has booted.
func (a *App) warn() {
	if len(a.ProxyHeaders) > 0 && len(a.Proxies) == 0 {
		a.Log.Warn("WithProxyHeaders does nothing, as no proxy is trusted; name yours in flint.WithTrustedProxies", "at", a.At)
	}
	for i, c := range a.children {
		for _, earlier := range a.children[:i] {
			a.logWarnings(siblingWarnings(c.app, earlier.app), "mount", c.decl.String(), "other", earlier.decl.String(), "at", c.decl.At)
		}
	}
	for _, h := range a.errorHandlers {
		a.logWarnings([]string{envelope.Warning(envelope.BodyOf(h.fn.Type().Out(0)), nil)}, "handler", wiring.FuncName(h.fn.Interface()))
	}
	var sources source.Reader
	a.warnOfDroppedAnswers(&sources)
	for _, p := range a.routes {
		warnings := slices.Concat(routelint.Pattern(p.Endpoint), a.inputWarnings(p), a.resultWarnings(p))
		for _, use := range p.Call.Uses {
			warnings = append(warnings, routelint.Parameters(p.Endpoint, use, &sources)...)
			for _, t := range use.ByValue {
				warnings = append(warnings, fmt.Sprintf("%s takes a %s by value, so the client's input fills it, and not the service *%[2]s; "+
					"take a *%[2]s for the service, or give the input a type of its own", use.What, t))
			}
		}
		warnings = append(warnings, a.streamWarning(p))
		for _, key := range slices.Sorted(maps.Keys(p.Meta)) {
			if linter, ok := p.Meta[key].(routeLinter); ok {
				warnings = append(warnings, linter.BootWarning(a.Services.App()))
			}
		}
		a.logWarnings(warnings, "route", p.String(), "at", p.At)
	}
}

// logWarnings logs each of the warnings once. A check that has found nothing gives "".
func (a *App) logWarnings(warnings []string, attrs ...any) {
	for i, text := range warnings {
		if text != "" && !slices.Contains(warnings[:i], text) {
			a.Log.Warn(text, attrs...)
		}
	}
}

func siblingWarnings(a, b *App) (warnings []string) {
	for _, this := range a.siblingLinters() {
		for _, that := range b.siblingLinters() {
			warnings = append(warnings, this.SiblingWarning(that))
		}
	}
	return warnings
}

// siblingLinters returns those of the App, and of all that are mounted in it.
func (a *App) siblingLinters() []siblingLinter {
	found := call.Made[siblingLinter](a.Services)
	for _, c := range a.children {
		found = append(found, c.app.siblingLinters()...)
	}
	return found
}

func (a *App) inputWarnings(p *Route) []string {
	var warnings []string
	for _, spec := range p.Call.Inputs {
		warnings = append(warnings, spec.Warnings(p.Methods, a.MethodOverride)...)
		if rules, ok := a.Binder.Validator.(ruleLinter); ok && spec.Validates {
			warnings = append(warnings, rules.Warnings(spec.Type)...)
		}
		for _, f := range spec.Fields {
			if first := f.Sources[0]; first.In == tags.Path && f.Tag.Get("layout") == "" {
				warnings = append(warnings, routelint.Type(p.Endpoint, first.Name, f.Type)...)
			}
		}
	}
	return warnings
}

// resultWarnings tells of a result, or its tags, that will not be sent as they seem to be.
func (a *App) resultWarnings(p *Route) (warnings []string) {
	body := envelope.BodyOf(p.Call.Result)
	if !a.hasCustomViews() {
		warnings = append(warnings, lostResultWarning(body, p.Template != ""))
	}
	if body == nil || slices.Contains(a.viewed, body) {
		return warnings // a view for this very type decides what is sent
	}
	var inputs []reflect.Type
	for _, spec := range p.Call.Inputs {
		inputs = append(inputs, spec.Type)
	}
	warnings = append(warnings, p.view.WriteOnlyWarnings()...)
	return append(warnings, envelope.Warning(body, inputs))
}

func lostResultWarning(t reflect.Type, hasTemplate bool) string {
	switch {
	case hasTemplate && (t == nil || t == reflect.TypeFor[string]()):
		return "the Template is not used for a string or for no result; return its data, or struct{}{} if it has none"
	case t == reflect.TypeFor[kernel.Response]():
		return "a Response by value is sent as {}; return a *flint.Response"
	case t == nil || hasTemplate:
		return ""
	}
	for range 2 { // as in []*T
		if t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
	}
	if t.Kind() == reflect.Struct && t.NumField() > 0 && reflect.PointerTo(t).NumMethod() == 0 && len(jsonx.Fields(t)) == 0 {
		return fmt.Sprintf("%s has no exported field, so it is sent as {}; begin the fields' names with capitals", t)
	}
	return ""
}

// streamWarning finds an event stream that keeps a transaction open for as long as its client listens.
func (a *App) streamWarning(route *Route) string {
	result, held := envelope.BodyOf(route.Call.Result), route.Call.Transaction
	if result == nil || held == nil || route.Timeout > 0 || stream.ItemType(result) == nil {
		return ""
	}
	item := stream.ItemType(result)
	if item != a.ServerEvent && item != reflect.PointerTo(a.ServerEvent) && !slices.Contains(route.Formats, "sse") {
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
	warned := map[source.Call]bool{} // a function may be written inside another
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
			check(reflect.ValueOf(fn), route.At)
		}
		for _, fn := range route.After {
			check(reflect.ValueOf(fn), route.At)
		}
		check(reflect.ValueOf(route.Controller), route.At)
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

// warnOfProxy tells of forwarding headers that are ignored. Any client can send them,
// so it does that once.
func (a *App) warnOfProxy(r *kernel.Request) {
	if a.warnedOfProxy.Load() || a.trusts(r) || a.warnedOfProxy.Swap(true) {
		return
	}
	a.Log.WarnContext(r.Context(), "forwarding headers from a peer that is not trusted are ignored; "+
		"if it is your proxy, name it in flint.WithTrustedProxies", "peer", proxy.Peer(r))
}

// trusts reports whether the App, or one that is mounted in it, trusts the peer of r.
func (a *App) trusts(r *kernel.Request) bool {
	return a.proxies.Trusts(r) || slices.ContainsFunc(a.children, func(c child) bool { return c.app.trusts(r) })
}
