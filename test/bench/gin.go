//go:build !alone || gin

package main

import (
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"
)

func init() { builders["gin"], builders["gin go_json"] = newGin, newGin }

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
