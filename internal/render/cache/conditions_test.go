package cache_test

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

const (
	before   = "Wed, 01 Jan 2020 00:00:00 GMT"
	modified = "Thu, 02 Jan 2020 00:00:00 GMT"
)

func tagged(res *flint.Response, tag string) *flint.Response {
	res.Header().Set("ETag", tag)
	res.Header().Set("Last-Modified", modified)
	return res
}

func TestEveryKindOfAnswerMeetsTheSamePreconditions(t *testing.T) {
	const tag = `"a,b"`
	files := fstest.MapFS{"a.txt": {Data: []byte("text"), ModTime: time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)}}
	app := flint.New()
	app.Get("/text", func() *flint.Response { return tagged(flint.Text(200, "text"), tag) }).Cache(flint.Cache{})
	app.Get("/file", func() *flint.Response { return tagged(flint.File(files, "a.txt"), tag) })
	app.Get("/seeker", func() *flint.Response { return tagged(flint.Download("a", strings.NewReader("text")), tag) })
	app.Get("/reader", func() *flint.Response {
		return tagged(flint.Download("a", io.MultiReader(strings.NewReader("text"))), tag)
	})
	app.Get("/handler", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("ETag", tag)
		w.Header().Set("Last-Modified", modified)
		_, _ = io.WriteString(w, "text")
	}).Cache(flint.Cache{})
	client := flinttest.New(t, app)

	for _, c := range []struct {
		header http.Header
		want   int
	}{
		{http.Header{"If-Match": {`"old"`}}, 412},
		{http.Header{"If-Match": {"W/" + tag}}, 412},
		{http.Header{"If-Match": {`"x,*,y"`}}, 412},
		{http.Header{"If-Match": {"*"}}, 200},
		{http.Header{"If-Match": {`"old\", ` + tag}}, 200},
		{http.Header{"If-Match": {`"old"`, tag}}, 200},
		{http.Header{"If-Match": {`"old"`}, "If-None-Match": {tag}}, 412},
		{http.Header{"If-Match": {tag}, "If-None-Match": {tag}}, 304},
		{http.Header{"If-Match": {tag}, "If-Unmodified-Since": {before}}, 200},
		{http.Header{"If-Unmodified-Since": {before}}, 412},
		{http.Header{"If-Unmodified-Since": {modified}}, 200},
		{http.Header{"If-Unmodified-Since": {"yesterday"}}, 200},
		{http.Header{"If-None-Match": {`"old"`, "W/" + tag}}, 304},
		{http.Header{"If-None-Match": {`"x,*,y"`}}, 200},
		{http.Header{"If-None-Match": {`"old"`}, "If-Modified-Since": {modified}}, 200},
		{http.Header{"If-Modified-Since": {modified}}, 304},
		{http.Header{"If-Modified-Since": {before}}, 200},
		{http.Header{"If-Modified-Since": {modified, before}}, 200},
	} {
		var headers []flinttest.Option
		for name, values := range c.header {
			headers = append(headers, flinttest.Header(name, values...))
		}
		for _, path := range []string{"/text", "/file", "/seeker", "/reader", "/handler"} {
			for _, method := range []string{"GET", "HEAD"} {
				assert.Equal(t, c.want, client.Do(method, path, headers...).HTTP().StatusCode, "%s %s %v", method, path, c.header)
			}
		}
	}
}

func TestIfMatchUnderEachKindOfCache(t *testing.T) {
	page := func() string { return "page" }
	hashed := flint.Cache{Public: true, MaxAge: time.Hour, ETag: true}
	app := flint.New()
	app.Get("/hashed", page).Cache(hashed)
	app.Get("/untagged", page).Cache(flint.Cache{})
	app.Get("/unstored", func() *flint.Response { return tagged(flint.Text(200, "page"), `"1"`) }).Cache(flint.Cache{NoStore: true})
	app.Get("/weak", func() *flint.Response { return tagged(flint.Text(200, "page"), `W/"1"`) }).Cache(hashed)
	app.Get("/alias", func(r *flint.Request) (*flint.Response, error) { return app.Forward(r, "/untagged") }).Cache(hashed)
	app.Get("/missing", func() error { return flint.Abort(404, "gone") }).Cache(hashed)
	app.Get("/moved", func() *flint.Response { return flint.Redirect("/hashed") }).Cache(hashed)
	c := flinttest.New(t, app)

	stale := flinttest.Header("If-Match", `"old"`)
	for _, path := range []string{"/hashed", "/unstored", "/alias"} {
		c.Get(path, stale).Status(412).Header("Cache-Control", "no-store").Contains("If-Match")
		c.Get(path, flinttest.Header("If-Match", c.Get(path).HTTP().Header.Get("ETag"))).Status(200).Body("page")
	}
	c.Get("/weak", flinttest.Header("If-Match", `W/"1"`)).Status(412)
	c.Get("/untagged", stale).Status(412)
	c.Get("/untagged", flinttest.Header("If-None-Match", "W/")).Status(200)
	c.Get("/missing", stale).Status(404)
	c.Get("/moved", stale).Status(302)
}

func TestAChangeThatWasMadeIsNeverDenied(t *testing.T) {
	var writes atomic.Int32
	app := flint.New()
	write := func() *flint.Response {
		writes.Add(1)
		return tagged(flint.Download("receipt", strings.NewReader("saved")), `"2"`)
	}
	app.Match("/hashed", write).Cache(flint.Cache{ETag: true})
	app.Match("/unstored", write).Cache(flint.Cache{NoStore: true})
	c := flinttest.New(t, app, flinttest.Header("If-Match", `"1"`), flinttest.Header("If-None-Match", "*"))
	for _, method := range []string{"POST", "PUT", "PATCH", "DELETE"} {
		c.Do(method, "/hashed").Status(200).Body("saved")
		c.Do(method, "/unstored").Status(200).Body("saved")
	}
	assert.EqualValues(t, 8, writes.Load())
}

func TestACookieMakesAnAnswerPrivateWhateverFieldsItLists(t *testing.T) {
	for own, want := range map[string]string{
		`public, no-cache="A, private, B"`: `private, no-cache="A, private, B"`,
		`private="A, B", max-age=60`:       "private, max-age=60",
	} {
		app := flint.New()
		app.Get("/", func() *flint.Response {
			res := flint.Text(200, "page")
			res.Header().Set("Cache-Control", own)
			res.SetCookie(&http.Cookie{Name: "id", Value: "1"})
			return res
		}).Cache(flint.Cache{})
		flinttest.New(t, app).Get("/").Header("Cache-Control", want)
	}
}
