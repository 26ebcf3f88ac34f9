//go:build !alone || echo

package main

import (
	"net/http"

	"github.com/labstack/echo/v5"
)

func init() { builders["echo"] = newEcho }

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
