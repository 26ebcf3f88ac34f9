package core

import (
	"github.com/flint/flint/internal/hooks"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Setter changes the settings of a route or a group. Its methods are called by
// those of flint.Route and flint.Group, and blame their caller.
type Setter struct {
	App      *App
	settings *route.Settings
}

// Setter returns the Setter for s.
func (a *App) Setter(s *route.Settings) Setter { return Setter{a, s} }

func (s Setter) change(what string) *route.Settings {
	s.App.Change(what)
	return s.settings
}

func (s Setter) changeFunc(what string, fn any) *route.Settings {
	settings := s.change(what)
	if wiring.IsNil(fn) {
		s.App.Faults.Addf(wiring.Caller(2), what, "the function is nil; pass one")
	}
	return settings
}

// Before adds a hook.
func (s Setter) Before(fn hooks.Before) {
	s.changeFunc("Before", fn).Before = append(s.settings.Before, fn)
}

// After adds a hook.
func (s Setter) After(fn hooks.After) { s.changeFunc("After", fn).After = append(s.settings.After, fn) }

// When adds a condition.
func (s Setter) When(fn func(*kernel.Request) bool) {
	s.changeFunc("When", fn).When = append(s.settings.When, &router.Condition{Holds: fn})
}

// Host sets the host pattern.
func (s Setter) Host(pattern string) { s.change("Host").Host = pattern }

// RequireHTTPS turns plain HTTP away.
func (s Setter) RequireHTTPS() { s.change("RequireHTTPS").HTTPS = true }

// Default sets a default.
func (s Setter) Default(name string, v any) { route.Put(&s.change("Default").Defaults, name, v) }

// Convert adds a converter.
func (s Setter) Convert(name string, fn any) {
	s.change("Convert").Converters = append(s.settings.Converters, route.Converter{Name: name, Fn: fn, At: wiring.Caller(1)})
}

// MaxBody sets the body limit.
func (s Setter) MaxBody(n int64) {
	if s.change("MaxBody").MaxBody = n; n <= 0 {
		s.App.Faults.Addf(wiring.Caller(1), "MaxBody", "%d is no size; pass a number of bytes, or math.MaxInt64 for no limit", n)
	}
}

// Cache sets the cache policy.
func (s Setter) Cache(c route.Cache) { s.change("Cache").Cache = &c }

// Set adds metadata.
func (s Setter) Set(key string, v any) { route.Put(&s.change("Set").Meta, key, v) }
