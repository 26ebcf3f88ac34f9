// Package notes is the app that TestCopyAsTest both profiles and tests.
package notes

import (
	"io"
	"net/url"

	"github.com/flint/flint"
)

type note struct {
	Text string `json:"text" form:"text"`
}

// New returns the app. suffix changes each of its answers.
func New(debug bool, suffix string) *flint.App {
	app := flint.New(flint.WithDebug(debug))
	app.Post("/json", func(in note) note { return note{in.Text + suffix} }).Status(201)
	app.Post("/form", func(in note) *flint.Response { return flint.Redirect("/page?text=" + url.QueryEscape(in.Text+suffix)) })
	app.Match("/echo", func(r *flint.Request) (string, error) {
		body, err := io.ReadAll(r.Body)
		return r.Method + r.Host + r.Header["X-Note"][1] + string(body) + suffix, err
	})
	app.Get("/page", func() flint.HTML { return flint.HTML("<body><h1>Notes" + suffix + "</h1></body>") })
	app.Get("/key", func() map[string]any {
		return map[string]any{"token": "Zq9", "scopes": []any{"read" + suffix, 1.5, true, nil}}
	})
	app.Get("/taken", func() error { return flint.Abort(409, "it is taken"+suffix) })
	return app
}
