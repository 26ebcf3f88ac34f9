package app

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Boot checks the wiring and makes the services, once.
func (a *App) Boot() error {
	a.bootOnce.Do(func() {
		a.bootErr = a.boot().Err()
		if a.bootErr != nil {
			for _, c := range a.children {
				_ = c.app.Services.Close()
			}
			_ = a.Services.Close() // boot's error is what matters
			return
		}
		a.removeUnusedListeners()
		a.keepWarnings(a.warn)
		a.ready.Store(true)
		a.booting.Remove()
	})
	return a.bootErr
}

func (a *App) boot() wiring.BootErrors {
	a.keepWarnings(a.announceBoot)
	a.Ledger.Closed.Store(true)
	bootErrs := a.Ledger.BootErrors
	a.checkOptions(&bootErrs)
	table := a.Router.Boot(&bootErrs)
	a.Services.Check(&bootErrs)
	a.routes = a.compile(table, &bootErrs)
	a.Resolver.CheckUnrouted(table.Endpoints, &bootErrs)
	a.Pages.Boot(a.At, &bootErrs)
	customViews := a.hasCustomViews()
	if customViews {
		a.unwrapFirst()
	}
	for _, p := range a.routes {
		if p.Call != nil {
			bootErrs.Add(p.At, p.String(), p.view.Check(customViews))
		}
	}
	for _, c := range a.children {
		bootErrs.Add(c.decl.At, "mounted at "+c.decl.String(), c.app.Boot())
	}
	if len(bootErrs) == 0 {
		bootErrs.Add(a.At, "Use", catch(a.wrap))
		a.composeMiddleware(&bootErrs)
	}
	if len(bootErrs) > 0 {
		return bootErrs
	}
	if err := a.Services.Build(); err != nil {
		return wiring.BootErrors{err}
	}
	return nil
}

func (a *App) announceBoot() {
	called := a.Events.Listeners(a.onBoot.name)
	err := catch(func() error { return a.onBoot.notify(context.Background()) })
	a.Ledger.Add(a.At, "OnBoot", err)
	for _, l := range a.Events.Listeners(a.onBoot.name) {
		if !slices.Contains(called, l) {
			a.Log.Warn("an OnBoot listener that was added in OnBoot is never called; "+
				"add it, or register its provider, before boot", "listener", l.Name)
		}
	}
}

// catch returns the error of fn, or its panic.
func catch(fn func() error) (err error) {
	defer kernel.Recover(&err)
	return fn()
}

func (a *App) checkOptions(bootErrs *wiring.BootErrors) {
	bootErrs.Add(a.At, "WithMaxBody", body.CheckLimit(a.MaxBody))
	for _, tag := range a.Locales {
		if tag == "" || strings.ContainsAny(tag, " ,;/\r\n") {
			bootErrs.Addf(a.At, "WithLocales", "%q is no language tag; pass each on its own, as in \"en\", \"pt-BR\"", tag)
		}
	}
}

// hasCustomViews reports whether the app has a view of its own, which may take any result.
func (a *App) hasCustomViews() bool { return len(a.customViews()) > 0 }

// customViews lists the listeners of kernel.view that are not built in.
func (a *App) customViews() []event.ListenerInfo {
	isBuiltIn := func(l event.ListenerInfo) bool { return l.Name == viewName || l.Name == unwrapName }
	return slices.DeleteFunc(slices.Clone(a.Events.Listeners(kernel.OnView.Name())), isBuiltIn)
}

// removeUnusedListeners takes the built-in listeners that no request will need off the events.
func (a *App) removeUnusedListeners() {
	routes := append([]*Route{noRoute}, a.routes...) // a request without a route may have a locale too
	for _, l := range a.optional {
		if !slices.ContainsFunc(routes, l.usedBy) {
			l.subscription.Remove()
		}
	}
	a.hasCaches = slices.ContainsFunc(routes, a.usesCache)
	a.hasMiddleware = slices.ContainsFunc(routes, (*Route).hasMiddleware)
}

// keepWarnings keeps the warnings that are logged while fn runs, so those of providers too.
func (a *App) keepWarnings(fn func()) {
	listening := a.Events.On(OnLog.Do(func(_ context.Context, r slog.Record) error {
		if r.Level >= slog.LevelWarn {
			a.bootWarnings.add(r.Clone())
		}
		return nil
	}).Priority(math.MaxInt32))
	defer listening.Remove()
	fn()
}

// Findings is for flinttest.Check. It returns the warnings of an App that has booted, and the fields
// that its routes' templates name and their results lack.
func (a *App) Findings(check page.FieldChecker) (warnings []slog.Record, fields []string) {
	hasBareView := len(a.customViews()) > len(a.viewed) // what a bare listener of kernel.view takes is not known
	for _, p := range a.routes {
		body := envelope.BodyOf(p.Call.Result)
		if hasBareView || body != nil && slices.ContainsFunc(a.viewed, body.AssignableTo) {
			continue // a view may put other data in the place of the result
		}
		for _, field := range p.view.CheckFields(check) {
			fields = append(fields, fmt.Sprintf("%s: %s: %s", p.At, p, field))
		}
	}
	return a.bootWarnings.all(), fields
}
