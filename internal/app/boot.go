package app

import (
	"context"
	"slices"
	"strings"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/step"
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
			_ = a.Services.Close() // the fault is what matters
			return
		}
		a.dropUnusedSteps()
		a.warnings.record(a.Events, a.warn)
		a.ready.Store(true)
		a.booting.Remove()
	})
	return a.bootErr
}

func (a *App) boot() wiring.Faults {
	a.warnings.record(a.Events, a.announceBoot)
	a.Ledger.Closed.Store(true)
	faults := a.Ledger.Faults
	a.checkOptions(&faults)
	table := a.Site.Boot(&faults)
	a.Services.Check(&faults)
	a.plans = a.compile(table, &faults)
	a.Resolver.CheckUnrouted(table.Endpoints, &faults)
	a.Pages.Boot(a.At, &faults)
	customViews := a.hasCustomViews()
	for _, p := range a.plans {
		if p.Call != nil {
			faults.Add(p.Decl.At, p.Decl.String(), p.view.Check(customViews))
		}
	}
	for _, c := range a.children {
		faults.Add(c.decl.At, "mounted at "+c.decl.String(), c.app.Boot())
	}
	if len(faults) == 0 {
		faults.Add(a.At, "Use", guard(a.wrap))
		a.wrapRoutes(&faults)
	}
	if len(faults) > 0 {
		return faults
	}
	if err := a.Services.Build(); err != nil {
		return wiring.Faults{err}
	}
	return nil
}

func (a *App) announceBoot() {
	called := a.Events.Listeners(a.onBoot.name)
	err := guard(func() error { return a.onBoot.notify(context.Background()) })
	a.Ledger.Add(a.At, "OnBoot", err)
	for _, l := range a.Events.Listeners(a.onBoot.name) {
		if !slices.Contains(called, l) {
			a.Log.Warn("an OnBoot listener that was added in OnBoot is never called; "+
				"add it, or register its provider, before boot", "listener", l.Name)
		}
	}
}

func guard(fn func() error) (err error) {
	defer kernel.Recover(&err)
	return fn()
}

func (a *App) checkOptions(faults *wiring.Faults) {
	faults.Add(a.At, "WithMaxBody", body.CheckLimit(a.MaxBody))
	for _, tag := range a.Locales {
		if tag == "" || strings.ContainsAny(tag, " ,;/\r\n") {
			faults.Addf(a.At, "WithLocales", "%q is no language tag; pass each on its own, as in \"en\", \"pt-BR\"", tag)
		}
	}
}

// hasCustomViews reports whether the app has a view of its own, which may take any result.
func (a *App) hasCustomViews() bool {
	views := a.Events.Listeners(kernel.OnView.Name())
	return slices.ContainsFunc(views, func(l event.ListenerInfo) bool { return l.Name != viewName })
}

// dropUnusedSteps takes the steps that no request will need off the events, and out of their listings.
func (a *App) dropUnusedSteps() {
	var used step.Set
	for _, p := range a.plans {
		used |= p.steps
	}
	if len(a.Locales) > 0 || used&step.Locale != 0 {
		a.common = step.Locale // a hook may set <_locale> on any route
	}
	if a.Site.IsMounted() || used&step.Cache != 0 {
		a.nested = cacheSteps
	}
	if a.Services.Conclude() {
		used |= step.Outcome
	}
	a.wrapped = used&step.Middleware != 0
	for _, s := range []step.Set{step.Format, step.Locale, step.Middleware, step.Outcome, step.RouteAfter, step.Cache} {
		if (used|a.common|a.nested)&s == 0 {
			a.steps[s].Remove()
		}
	}
}
