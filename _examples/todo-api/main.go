// Todo-api is a JSON API with typed input, validation, a service and an upload. It
// describes itself at /openapi.json, and can be tried out at /docs.
package main

import (
	"flag"
	"io"
	"log"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/openapi"
	"github.com/flint/flint/provider/validate"
)

// NewTodo is the body that creates a todo.
type NewTodo struct {
	Title string     `json:"title" validate:"required,max=200" example:"Buy milk"`
	Tags  []string   `json:"tags" validate:"max=10,dive,min=1" example:"home"`
	Due   *time.Time `json:"due"`
}

// Changes is the body that updates a todo. A nil field stays as it is.
type Changes struct {
	Title *string `json:"title" validate:"omitnil,min=1,max=200"`
	Done  *bool   `json:"done"`
}

// Filter is the query of the list.
type Filter struct {
	Done    *bool  `query:"done"`
	Tag     string `query:"tag" doc:"Only todos with this tag."`
	Page    int    `query:"page" default:"1" validate:"min=1,max=1000000"`
	PerPage int    `query:"per_page" default:"20" validate:"min=1,max=100"`
}

// Upload is the form that attaches a file.
type Upload struct {
	File *multipart.FileHeader `form:"file,required"`
}

func newApp() *flint.App {
	app := flint.New()
	app.Register(validate.New(), openapi.New(openapi.Config{Title: "Todo API", Version: "1.0"}))
	app.Provide(&Store{})

	todos := app.Group("/todos").Convert("todo", func(id int, db *Store) *Todo { return db.Find(id) })
	todos.Get("", func(f Filter, db *Store) Page { return db.List(f) })
	todos.Post("", func(in NewTodo, db *Store) Todo { return db.Add(in) }).Status(http.StatusCreated)
	todos.Get("/<todo>", func(todo *Todo) *Todo { return todo })
	todos.Patch("/<todo>", func(todo *Todo, in Changes, db *Store) (Todo, error) { return db.Update(todo.ID, in.apply) })
	todos.Delete("/<todo>", func(todo *Todo, db *Store) { db.Delete(todo.ID) })
	todos.Put("/<todo>/attachment", attach).MaxBody(5<<20).Set(openapi.Summary, "Attach a file of up to 5 MiB")
	todos.Get("/<todo>/attachment", download)
	return app
}

func (c Changes) apply(todo *Todo) {
	if c.Title != nil {
		todo.Title = *c.Title
	}
	if c.Done != nil {
		todo.Done = *c.Done
	}
}

func attach(todo *Todo, in Upload, db *Store) (Todo, error) {
	file, err := in.File.Open()
	if err != nil {
		return Todo{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	if err != nil {
		return Todo{}, err
	}
	return db.Update(todo.ID, func(todo *Todo) { todo.Attachment = &Attachment{in.File.Filename, len(data), data} })
}

func download(todo *Todo) (*flint.Response, error) {
	if todo.Attachment == nil {
		return nil, flint.Abort(http.StatusNotFound, "this todo has no attachment")
	}
	return flint.Download(todo.Attachment.Name, todo.Attachment.Reader()), nil
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	flag.Parse()
	if err := newApp().Run(*addr); err != nil {
		log.Fatal(err)
	}
}
