package file_test

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/apptest"
)

func TestConditionsMeetTheETagOfAnAfterHook(t *testing.T) {
	const text = "0123456789"
	files := apptest.Files("a.txt", text)
	plain := apptest.Quiet()
	plain.Static("/", files)
	own := apptest.Do(plain, "GET /a.txt").Get("ETag")
	tag := func(_ *flint.Request, res *flint.Response) error {
		res.Header().Set("ETag", `"v2"`)
		return nil
	}
	for _, where := range []string{"app", "group", "group with a Cache"} {
		app := apptest.Quiet()
		g := app.Group("")
		switch where {
		case "app":
			app.After(tag)
		case "group":
			g.After(tag)
		default:
			g.After(tag).Cache(flint.Cache{Public: true})
		}
		g.Static("/static", files)
		g.Get("/file", apptest.Returns(flint.File(files, "a.txt")))
		g.Get("/download", func() *flint.Response { return flint.Download("a.txt", strings.NewReader(text)) })
		g.Get("/reader", func() *flint.Response { return flint.Download("a.txt", io.MultiReader(strings.NewReader(text))) })
		for _, c := range []struct {
			headers []string
			status  int
			body    string
		}{
			{[]string{`If-None-Match: "v2"`}, 304, ""},
			{[]string{"If-None-Match: *"}, 304, ""},
			{[]string{"If-None-Match: " + own}, 200, text},
			{[]string{`If-Match: "v2"`}, 200, text},
			{[]string{"If-Match: " + own}, 412, ""},
			{[]string{"Range: bytes=2-3"}, 206, "23"},
			{[]string{"Range: bytes=2-3", `If-Range: "v2"`}, 206, "23"},
			{[]string{"Range: bytes=2-3", `If-None-Match: "v2"`}, 304, ""},
			{[]string{"Range: bytes=2-3", "If-Range: " + own}, 200, text},
			{[]string{"Range: bytes=0-1,4-5", "If-Range: " + own}, 200, text},
			{[]string{"Range: bytes=99-", "If-Range: " + own}, 200, text},
			{[]string{"Range: bytes=99-", `If-Range: "v2"`}, 416, ""},
		} {
			for _, path := range []string{"/static/a.txt", "/file", "/download", "/reader"} {
				status, body := c.status, c.body
				if path == "/reader" && (status == 206 || status == 416) {
					status, body = 200, text
				}
				res := apptest.Do(app, "GET "+path, c.headers...)
				assert.Equal(t, status, res.Code, "%s: %s %q", where, path, c.headers)
				if status < 400 {
					assert.Equal(t, body, res.Text(), "%s: %s %q", where, path, c.headers)
					assert.Equal(t, status == 206, res.Get("Content-Range") != "")
					assert.NotContains(t, res.Get("Content-Type"), "multipart")
				}
			}
		}
	}
}

func TestAFileThatAHookHasReplacedStaysReplaced(t *testing.T) {
	app := apptest.Quiet()
	app.Get("/", apptest.Returns(flint.File(apptest.Files("a.txt", "secret"), "a.txt")))
	app.After(func(_ *flint.Request, res *flint.Response) error {
		res.Header().Set("ETag", `"other"`)
		res.SetBodyString("other")
		return nil
	})
	apptest.Do(app, "GET /", `If-None-Match: "old"`).Is(t, 200, "other")
}

// shrunk claims more content than it has.
type shrunk struct{ io.Seeker }

func (shrunk) Read([]byte) (int, error) { return 0, io.EOF }

func TestContentThatEndsEarlyIsAnError(t *testing.T) {
	app, log := apptest.Logged()
	app.Get("/", apptest.Returns(flint.Download("a.txt", shrunk{strings.NewReader("text")})))
	apptest.Do(app, "GET /").Has(t, 500)
	assert.Contains(t, log.String(), "has become shorter")
}
