package main

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"testing/fstest"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/gin-gonic/gin"
	"github.com/labstack/echo/v5"

	"github.com/flint/flint"
)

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

// Flint recovers from panics by itself, so gin and echo would need middleware to
// match. They run without it, at their fastest.
func newGin(s setup) http.Handler {
	list, m := users(), loose()
	gin.SetMode(gin.ReleaseMode)
	g := gin.New()
	g.SetHTMLTemplate(pageTemplate())
	for range s.hooks {
		g.Use(func(c *gin.Context) { c.Next() })
	}
	g.GET("/hello/:name", func(c *gin.Context) { c.String(200, "Hello "+c.Param("name")) })
	for _, base := range []string{"/users", "/plain"} {
		g.GET(base+"/:id", func(c *gin.Context) {
			if id, err := strconv.Atoi(c.Param("id")); err == nil {
				c.JSON(200, user(id))
			}
		})
		g.POST(base, func(c *gin.Context) {
			var u User
			if c.ShouldBindJSON(&u) == nil {
				c.JSON(200, u)
			}
		})
	}
	g.GET("/users", func(c *gin.Context) { c.JSON(200, list) })
	g.GET("/search", func(c *gin.Context) {
		var in Search
		if c.ShouldBindQuery(&in) == nil {
			c.String(200, in.String())
		}
	})
	g.GET("/map", func(c *gin.Context) { c.JSON(200, m) })
	g.GET("/page", func(c *gin.Context) { c.HTML(200, "user.html", user(1000)) })
	table(s.routes, colon, func(pattern string) { g.GET(pattern, func(c *gin.Context) { c.String(200, "ok") }) })
	return g
}

func newEcho(s setup) http.Handler {
	list, m := users(), loose()
	e := echo.New()
	e.Renderer = &echo.TemplateRenderer{Template: pageTemplate()}
	for range s.hooks {
		e.Use(func(next echo.HandlerFunc) echo.HandlerFunc { return func(c *echo.Context) error { return next(c) } })
	}
	e.GET("/hello/:name", func(c *echo.Context) error { return c.String(200, "Hello "+c.Param("name")) })
	for _, base := range []string{"/users", "/plain"} {
		e.GET(base+"/:id", func(c *echo.Context) error {
			id, err := echo.PathParam[int](c, "id")
			if err != nil {
				return err
			}
			return c.JSON(200, user(id))
		})
		e.POST(base, func(c *echo.Context) error {
			var u User
			if err := c.Bind(&u); err != nil {
				return err
			}
			return c.JSON(200, u)
		})
	}
	e.GET("/users", func(c *echo.Context) error { return c.JSON(200, list) })
	e.GET("/search", func(c *echo.Context) error {
		var in Search
		if err := c.Bind(&in); err != nil {
			return err
		}
		return c.String(200, in.String())
	})
	e.GET("/map", func(c *echo.Context) error { return c.JSON(200, m) })
	e.GET("/page", func(c *echo.Context) error { return c.Render(200, "user.html", user(1000)) })
	table(s.routes, colon, func(pattern string) { e.GET(pattern, func(c *echo.Context) error { return c.String(200, "ok") }) })
	return e
}

type body[T any] struct{ Body T }

type raw struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

func plainText(s string) *raw { return &raw{"text/plain; charset=utf-8", []byte(s)} }

func newHuma(s setup) http.Handler {
	list, m, page, mux := users(), loose(), pageTemplate(), http.NewServeMux()
	config := huma.DefaultConfig("bench", "1")
	config.CreateHooks = nil // these add a $schema field, which the other answers lack
	api := humago.New(mux, config)
	for range s.hooks {
		api.UseMiddleware(func(ctx huma.Context, next func(huma.Context)) { next(ctx) })
	}
	huma.Get(api, "/hello/{name}", func(_ context.Context, in *struct {
		Name string `path:"name"`
	}) (*raw, error) {
		return plainText("Hello " + in.Name), nil
	})
	for _, base := range []string{"/users", "/plain"} {
		huma.Get(api, base+"/{id}", func(_ context.Context, in *struct {
			ID int `path:"id"`
		}) (*body[User], error) {
			return &body[User]{user(in.ID)}, nil
		})
		huma.Post(api, base, func(_ context.Context, in *body[User]) (*body[User], error) { return in, nil })
	}
	huma.Get(api, "/users", func(context.Context, *struct{}) (*body[[]User], error) { return &body[[]User]{list}, nil })
	huma.Get(api, "/search", func(_ context.Context, in *Search) (*raw, error) { return plainText(in.String()), nil })
	huma.Get(api, "/map", func(context.Context, *struct{}) (*body[map[string]any], error) { return &body[map[string]any]{m}, nil })
	huma.Get(api, "/page", func(context.Context, *struct{}) (*raw, error) {
		var out strings.Builder
		err := page.Execute(&out, user(1000))
		return &raw{"text/html; charset=utf-8", []byte(out.String())}, err
	})
	table(s.routes, braces, func(pattern string) {
		huma.Register(api, huma.Operation{OperationID: pattern, Method: "GET", Path: pattern},
			func(context.Context, *struct{}) (*raw, error) { return plainText("ok"), nil })
	})
	return mux
}
