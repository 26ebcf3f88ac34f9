package app_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func withTenant(r *flint.Request) (*flint.Response, error) {
	flint.LogWith(r, slog.String("tenant", "unknown"))
	flint.LogWith(r, slog.String("tenant", r.PathValue("tenant")))
	return nil, nil
}

func TestLogWithReachesEveryLaterRecord(t *testing.T) {
	passOn := func(next http.Handler) http.Handler { return next }
	for name, opts := range map[string][]flint.Option{
		"request log": {flint.WithRequestLog()}, "debug": {flint.WithDebug(true)}, "neither": nil,
	} {
		for _, middleware := range [][]func(http.Handler) http.Handler{nil, {passOn}} {
			app, log := Logged(opts...)
			app.Use(middleware...)
			app.Get("/part", func(ctx context.Context) { app.Logger().InfoContext(ctx, "sub-request") })
			app.Get("/shops/<tenant>", func(ctx context.Context, r *flint.Request, _ string) error {
				app.Logger().InfoContext(ctx, "controller")
				_, _ = app.Forward(r, "/part")
				return errors.New("broken")
			}).Before(withTenant).Use(middleware...)
			app.Finish(func(r *flint.Request, _ *flint.Response) { app.Logger().InfoContext(r.Context(), "finish") })
			Do(app, "GET /shops/acme")
			require.NoError(t, app.Shutdown(t.Context()))

			assert.Equal(t, 4+len(opts), strings.Count(log.String(), "\n"), "%s: %s", name, log)
			for line := range strings.Lines(log.String()) {
				assert.Contains(t, line, " tenant=acme", "%s, %d middleware", name, len(middleware))
				assert.Equal(t, 1, strings.Count(line, "tenant="), line)
			}
		}
	}
}

func TestLogWithStaysWithItsRequest(t *testing.T) {
	app, records := requestLogged(t)
	app.Get("/plain", Says(""))
	app.Get("/busy", func(ctx context.Context, r *flint.Request) {
		var wg sync.WaitGroup
		for i := range 4 {
			wg.Go(func() { flint.LogWith(r, slog.Int(fmt.Sprint("n", i), i)) })
		}
		wg.Wait()
		app.Logger().InfoContext(ctx, "with the earlier context", "n0", "own")
	})
	Do(app, "GET /busy")
	Do(app, "GET /plain")
	require.Len(t, records(), 3)
	assert.Subset(t, records()[0], map[string]any{"n0": "own", "n3": 3.0})
	assert.Subset(t, records()[1], map[string]any{"msg": "request", "n0": 0.0, "n1": 1.0, "n2": 2.0, "n3": 3.0})
	assert.NotContains(t, records()[2], "n0")
}

func TestARequestThroughMountedAppsHasOneRecord(t *testing.T) {
	modes := map[string]flint.Option{"request log": flint.WithRequestLog(), "debug": flint.WithDebug(true), "none": flint.WithDebug(false)}
	for outerMode, outerOption := range modes {
		for innerMode, innerOption := range modes {
			if outerMode == "none" && innerMode == "none" {
				continue
			}
			log := &LogBuffer{}
			logger := flint.WithLogger(slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})))
			outer, middle, inner := flint.New(logger, outerOption), flint.New(logger), flint.New(logger, innerOption)
			outer.Mount("/a", middle)
			middle.Mount("/b", inner)
			checks := inner.Group("/checks").Set(flint.Quiet, true)
			checks.Get("/health", Says("ok"))
			checks.Get("/<tenant>", func(string) {}).Set(flint.Quiet, false).Before(withTenant)

			Do(outer, "GET /a/b/checks/health").Is(t, 200, "ok")
			Do(outer, "GET /a/b/checks/acme").Is(t, 204, "")
			assert.Regexp(t, `^\S+ level=DEBUG msg=request .*/health .*\n\S+ level=INFO msg=request .* tenant=acme\n$`,
				log.String(), "%s around %s", outerMode, innerMode)
		}
	}
}

func TestAQuietRouteStaysQuietWhenMiddlewareGivesUp(t *testing.T) {
	giveUp := func(next http.Handler) http.Handler { return http.TimeoutHandler(next, 200*time.Millisecond, "late") }
	for name, setUp := range map[string]func(outer, inner *flint.App, route *flint.Route){
		"of the route":     func(_, _ *flint.App, route *flint.Route) { route.Use(giveUp) },
		"of the App":       func(_, inner *flint.App, _ *flint.Route) { inner.Use(giveUp) },
		"of the outer App": func(outer, _ *flint.App, _ *flint.Route) { outer.Use(giveUp) },
	} {
		log, release := &LogBuffer{}, make(chan struct{})
		logger := flint.WithLogger(slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})))
		outer, inner := flint.New(logger, flint.WithRequestLog()), Quiet()
		outer.Mount("/a", inner)
		setUp(outer, inner, inner.Get("/health", func() { <-release }).Set(flint.Quiet, true))
		outer.Get("/health", func() { <-release }).Set(flint.Quiet, true).Use(giveUp)

		Do(outer, "GET /a/health").Has(t, 503)
		Do(outer, "GET /health").Has(t, 503)
		close(release)
		assert.Equal(t, 2, strings.Count(log.String(), "level=DEBUG msg=request "), "middleware %s: %s", name, log)
	}
}

func TestTheRequestLogNamesTheRouteWhenMiddlewareGivesUp(t *testing.T) {
	giveUp := func(next http.Handler) http.Handler { return http.TimeoutHandler(next, 200*time.Millisecond, "late") }
	release := make(chan struct{})
	defer close(release)
	app, log := Logged(flint.WithRequestLog())
	app.Use(giveUp)
	app.Get("/slow/<id>", func() { <-release })

	Do(app, "GET /slow/7").Has(t, 503)
	assert.Contains(t, log.String(), "route=/slow/<id> path=/slow/7 status=503")
}

func TestTheRequestLogKeepsTheRouteWhenAMountedAppsMiddlewarePanics(t *testing.T) {
	outer, log := Logged(flint.WithRequestLog())
	inner := Quiet()
	inner.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			Serve(next, r)
			panic("after a buffered answer")
		})
	})
	inner.Get("/users/<id>", Says("Ada"))
	outer.Mount("/a", inner)

	Do(outer, "GET /a/users/7").Has(t, 500)
	assert.Contains(t, log.String(), "route=/a/users/<id> path=/a/users/7 status=500")
}
