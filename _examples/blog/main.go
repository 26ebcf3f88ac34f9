// Blog is a small site: a layout, a form, a cached page with a fresher fragment, static
// files, and one controller that answers as HTML or JSON.
package main

import (
	"embed"
	"flag"
	"io/fs"
	"log"
	"net/http"
	"strings"
	"time"

	"github.com/flint/flint"
)

//go:embed templates static
var files embed.FS

// Draft is the form for a new post.
type Draft struct {
	Title   string `form:"title"`
	Body    string `form:"body"`
	Problem string `json:"-"`
}

func newApp(opts ...flint.Option) *flint.App {
	app := flint.New(append(opts, flint.WithTemplates(folder("templates")))...)
	app.Provide(NewPosts)
	app.Use(http.NewCrossOriginProtection().Handler)
	app.Static("/static", folder("static")).Cache(flint.Cache{Public: true, MaxAge: time.Hour})

	app.Get("/", (*Posts).All).Name("home").Template("home.html")
	app.Get("/posts/<post>.<_format>", func(p *Post) *Post { return p }).Name("post").
		Convert("post", func(id int, posts *Posts) *Post { return posts.Find(id) }).
		Default("_format", "").Formats("html", "json").Template("post.html").
		Cache(flint.Cache{SharedMaxAge: 10 * time.Minute})
	app.Get("/posts/new", func() Draft { return Draft{} }).Name("new").Template("new.html")
	app.Post("/posts", publish).Name("publish")

	// The layout includes this with esi, so a cache keeps it for less long than the page.
	app.Get("/fragments/latest", (*Posts).Latest).Name("latest").Template("latest.html").
		Cache(flint.Cache{SharedMaxAge: time.Second})
	return app
}

func publish(d Draft, posts *Posts, app *flint.App) (*flint.Response, error) {
	if strings.TrimSpace(d.Title) == "" {
		d.Problem = "A post needs a title."
		return flint.Render(http.StatusUnprocessableEntity, "new.html", d), nil
	}
	url, err := app.URL("post", "post", posts.Add(d.Title, d.Body).ID)
	return flint.Redirect(url), err
}

func folder(name string) fs.FS {
	sub, err := fs.Sub(files, name)
	if err != nil {
		log.Fatal(err)
	}
	return sub
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	debug := flag.Bool("debug", false, "explain errors in the browser")
	flag.Parse()
	if err := newApp(flint.WithDebug(*debug)).Run(*addr); err != nil {
		log.Fatal(err)
	}
}
