package app

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/kernel"
)

// A doubter is a Validator that also knows of rules that are allowed, but cannot work.
type doubter interface{ Doubts(reflect.Type) []string }

// warn logs wiring that is allowed, but almost surely does not do what was meant.
func (a *App) warn() {
	customViews := a.hasCustomViews()
	for _, p := range a.plans {
		var doubts []string
		if !customViews {
			doubts = resultDoubts(p.Decl, p.Call.Result)
		}
		if strings.HasSuffix(p.Pattern, "/*") {
			doubts = append(doubts, "a * matches only itself; for the rest of the path write <path...>")
		}
		for _, spec := range p.Call.Inputs {
			doubts = append(doubts, spec.Doubts(slices.Equal(p.Decl.Methods, []string{http.MethodGet}))...)
			if rules, ok := a.Binder.Validator.(doubter); ok && spec.Validates {
				doubts = append(doubts, rules.Doubts(spec.Type)...)
			}
		}
		for _, doubt := range doubts {
			a.Log.Warn(doubt, "route", p.Decl.String(), "at", p.Decl.At)
		}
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

func resultDoubts(d *routing.Decl, t reflect.Type) []string {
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
