package app

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/app/routelint"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/internal/wiring/source"
	"github.com/flint/flint/kernel"
)

// A ruleLinter is a Validator that also knows of rules that are allowed, but cannot work.
type ruleLinter interface{ Warnings(reflect.Type) []string }

// A routeLinter is a value of route metadata that can tell what is wrong with its route in a flint.App.
type routeLinter interface{ BootWarning(app any) string }

// warn logs wiring that is allowed, but almost surely does not do what was meant.
func (a *App) warn() {
	if len(a.ProxyHeaders) > 0 && len(a.Proxies) == 0 {
		a.Log.Warn("WithProxyHeaders does nothing, as no proxy is trusted; name yours in flint.WithTrustedProxies", "at", a.At)
	}
	a.warnOfSiblings()
	for _, h := range a.errorHandlers {
		if text := envelope.Warning(envelope.BodyOf(h.fn.Type().Out(0)), nil); text != "" {
			a.Log.Warn(text, "handler", wiring.FuncName(h.fn.Interface()))
		}
	}
	var sources source.Reader
	a.warnOfDroppedAnswers(&sources)
	for _, p := range a.routes {
		warnings := slices.Concat(routelint.Pattern(p.Endpoint), a.inputWarnings(p))
		if !a.hasCustomViews() {
			warnings = append(warnings, resultWarnings(p.Decl, envelope.BodyOf(p.Call.Result))...)
		}
		warnings = append(warnings, a.resultTagWarnings(p)...)
		for _, use := range p.Call.Uses {
			warnings = append(warnings, routelint.Parameters(p.Endpoint, use, &sources)...)
			warnings = append(warnings, byValueWarnings(use)...)
		}
		warnings = append(warnings, a.streamWarning(p))
		for _, key := range slices.Sorted(maps.Keys(p.Meta)) {
			if w, ok := p.Meta[key].(routeLinter); ok {
				warnings = append(warnings, w.BootWarning(a.Services.App()))
			}
		}
		for i, text := range warnings {
			if text != "" && !slices.Contains(warnings[:i], text) {
				a.Log.Warn(text, "route", p.Decl.String(), "at", p.Decl.At)
			}
		}
	}
}

func (a *App) inputWarnings(p *Route) []string {
	var warnings []string
	for _, spec := range p.Call.Inputs {
		warnings = append(warnings, spec.Warnings(p.Decl.Methods, a.MethodOverride)...)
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

// resultTagWarnings tells of tags in the route's result that do not do what they seem to.
func (a *App) resultTagWarnings(p *Route) []string {
	body := envelope.BodyOf(p.Call.Result)
	if body == nil || slices.ContainsFunc(a.viewed, func(takes reflect.Type) bool { return takes == body }) {
		return nil // a view for this very type decides what is sent
	}
	var inputs []reflect.Type
	for _, spec := range p.Call.Inputs {
		inputs = append(inputs, spec.Type)
	}
	return append(p.view.WriteOnlyWarnings(), envelope.Warning(body, inputs))
}

func resultWarnings(d *routing.Decl, t reflect.Type) []string {
	switch {
	case d.Template != "" && (t == nil || t == reflect.TypeFor[string]()):
		return []string{"the Template is not used for a string or for no result; " +
			"return its data, or struct{}{} if it has none"}
	case t == reflect.TypeFor[kernel.Response]():
		return []string{"a Response by value is sent as {}; return a *flint.Response"}
	case t == nil || d.Template != "":
		return nil
	}
	for range 2 { // as in []*T
		if t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
	}
	if t.Kind() == reflect.Struct && t.NumField() > 0 && reflect.PointerTo(t).NumMethod() == 0 && len(jsonx.Fields(t)) == 0 {
		return []string{fmt.Sprintf("%s has no exported field, so it is sent as {}; "+
			"begin the fields' names with capitals", t)}
	}
	return nil
}
