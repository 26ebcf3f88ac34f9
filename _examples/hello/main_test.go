package main

import (
	"testing"

	"github.com/flint/flint/flinttest"
)

func TestEachResultTypeHasItsFormat(t *testing.T) {
	c := flinttest.New(t, newApp())
	c.Get("/hello/Ada").Status(200).Header("Content-Type", "text/plain; charset=utf-8").Body("Hello Ada")
	c.Get("/greetings/Ada").Header("Content-Type", "application/json").JSON(Greeting{"Ada", "Hello Ada"})
	c.Get("/").Header("Content-Type", "text/html; charset=utf-8").Contains("<h1>Hello world</h1>")
}

func TestThePageEscapesTheName(t *testing.T) {
	flinttest.New(t, newApp()).Get("/%3Cb%3E").Contains("<h1>Hello &lt;b&gt;</h1>")
}

func TestTheWiring(t *testing.T) { flinttest.Check(t, newApp()) }
