// Hello serves text, JSON and a page from three closures.
package main

import (
	"flag"
	"html"
	"log"

	"github.com/flint/flint"
)

// Greeting is sent as JSON.
type Greeting struct {
	Name    string `json:"name"`
	Message string `json:"message"`
}

func newApp() *flint.App {
	app := flint.New()
	app.Get("/hello/<name>", func(name string) string { return "Hello " + name })
	app.Get("/greetings/<name>", func(name string) Greeting { return Greeting{name, "Hello " + name} })
	app.Get("/<name>", func(name string) flint.HTML {
		return flint.HTML("<!DOCTYPE html><title>Flint</title><h1>Hello " + html.EscapeString(name) + "</h1>")
	}).Default("name", "world")
	return app
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	flag.Parse()
	if err := newApp().Run(*addr); err != nil {
		log.Fatal(err)
	}
}
