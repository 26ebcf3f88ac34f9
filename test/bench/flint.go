//go:build !alone || flint

package main

import (
	"net/http"
	"testing/fstest"

	"github.com/flint/flint"
)

func init() {
	builders["Flint"] = newFlint
	builders[bareFlint] = func(s setup) http.Handler { return http.HandlerFunc(newFlint(s).ServeHTTP) }
}

func newFlint(s setup) http.Handler {
	list, m := users(), loose()
	app := flint.New(flint.WithTemplates(fstest.MapFS{"user.html": {Data: []byte(pageSource)}}))
	for range s.hooks {
		app.Before(func(*flint.Request) (*flint.Response, error) { return nil, nil })
	}
	app.Get("/hello/<name>", func(name string) string { return "Hello " + name })
	app.Get("/users/<id>", flint.Typed(func(_ *flint.Request, id int) (User, error) { return user(id), nil }))
	app.Get("/plain/<id>", user)
	app.Get("/users", func() []User { return list })
	app.Post("/users", flint.Typed(func(_ *flint.Request, u User) (User, error) { return u, nil }))
	app.Post("/plain", func(u User) User { return u })
	app.Get("/search", flint.Typed(func(_ *flint.Request, in struct {
		Q     string `query:"q"`
		Page  int    `query:"page"`
		Exact bool   `query:"exact"`
	}) (string, error) {
		return Search(in).String(), nil
	}))
	app.Get("/map", func() map[string]any { return m })
	app.Get("/page", func() User { return user(1000) }).Template("user.html")
	table(s.routes, func(name string) string { return "<" + name + ">" }, func(pattern string) {
		app.Get(pattern, func() string { return "ok" })
	})
	if err := app.Boot(); err != nil {
		panic(err)
	}
	return app
}
