package file_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

const (
	digits   = "0123456789"
	modified = "Thu, 02 Jan 2020 00:00:00 GMT"
)

func files(t *testing.T) *flinttest.Client {
	app := flint.New()
	app.Static("/files", fstest.MapFS{
		"digits": {Data: []byte(digits), ModTime: time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)},
		"empty":  {},
		"long":   {Data: []byte(strings.Repeat(digits, 100))},
		"future": {ModTime: time.Now().AddDate(1, 0, 0)},
	})
	app.Get("/download", func() *flint.Response {
		res := flint.Download("digits", strings.NewReader(digits))
		res.Header().Set("Last-Modified", modified)
		return res
	})
	return flinttest.New(t, app)
}

func TestRanges(t *testing.T) {
	const huge = "99999999999999999999999"
	c := files(t)
	for _, path := range []string{"/files/digits", "/download"} {
		get := func(ranges string) *flinttest.Response { return c.Get(path, flinttest.Header("Range", ranges)) }
		for _, ignored := range []string{"items=0-1", "bytesize=0-1", "0-1", "bytes="} {
			get(ignored).Status(200).Body(digits)
		}
		for ranges, want := range map[string]string{
			"Bytes=2-4": "234", "bytes=7-": "789", "bytes=-2": "89", "bytes=, 2-4 ,": "234", "bytes=-0,2-4,50-": "234",
			"bytes=8-" + huge: "89", "bytes=-" + huge: digits,
		} {
			get(ranges).Status(206).Body(want)
		}
		for _, refused := range []string{"-0", "10-", huge + "-", "4-2", "4", "-", "a-b", "1x1-", "+1-2", "--1"} {
			get("bytes="+refused).Status(416).Header("Content-Range", "bytes */10")
		}
		part := flinttest.Header("Range", "bytes=2-4")
		c.Do("HEAD", path, part).Status(200).Header("Content-Length", "10")
		c.Get(path, part, flinttest.Header("If-Range", modified)).Status(206).Body("234")
		c.Get(path, part, flinttest.Header("If-Modified-Since", modified)).Status(304)
		c.Get(path, flinttest.Header("Range", "bytes=50-"), flinttest.Header("If-Range", `"old"`)).Status(200).Body(digits)
	}
	c.Get("/files/digits", flinttest.Header("Range", "bytes=0-,1-")).Status(200).Body(digits)
	c.Get("/files/empty", flinttest.Header("Range", "bytes=-5")).Status(200).Body("")
	c.Get("/files/long", flinttest.Header("Range", "bytes="+strings.Repeat("0-0,", 200))).Status(206)
	c.Get("/files/long", flinttest.Header("Range", "bytes="+strings.Repeat("0-0,", 201))).Status(200)
}

func TestLastModifiedIsNeverInTheFuture(t *testing.T) {
	sent, err := http.ParseTime(files(t).Get("/files/future").HTTP().Header.Get("Last-Modified"))
	require.NoError(t, err)
	assert.False(t, sent.After(time.Now()), sent)
}
