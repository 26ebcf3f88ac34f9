package file_test

import (
	"embed"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func stamp(_ *flint.Request, res *flint.Response) error {
	res.Header().Add("X-After", "yes")
	return nil
}

func TestStatic(t *testing.T) {
	files := fstest.MapFS{
		"index.html": {Data: []byte("home")}, "a.css": {Data: []byte("css")}, ".env": {}, "admin/key.txt": {},
		"docs/index.html": {Data: []byte("docs")}, "bare/x.txt": {}, ".well-known/security.txt": {Data: []byte("known")}, "bare/.git/config": {},
	}
	app := Quiet()
	app.Static("/", files)
	app.Static("/admin", fstest.MapFS{"key.txt": {}}).Before(Deny)
	for path, body := range map[string]string{"/": "home", "/a.css": "css", "/docs/": "docs", "/.well-known/security.txt": "known"} {
		Do(app, "GET "+path).Is(t, 200, body)
	}
	for _, path := range []string{
		"/admin%2Fkey.txt", "//admin/key.txt", "/./admin/key.txt", "/bare/../admin/key.txt", "/admin%5Ckey.txt",
		"/../go.mod", "/%2e%2e/go.mod", "/.env", "/bare/", "/bare", "/bare/.git/config", "/a.css/", "/a.css/x", "/%00", "/%ff",
	} {
		assert.Equal(t, 404, Do(app, "GET "+path).Code, path)
	}
	for _, path := range []string{"/admin/key.txt", "/%61dmin/key.txt", "/admin"} {
		assert.Equal(t, 403, Do(app, "GET "+path).Code, path)
	}
	assert.Equal(t, "/docs/", Do(app, "GET /docs").Get("Location"))
}

func TestStaticAtTheRootLeavesOtherRoutesTheirAnswers(t *testing.T) {
	app := Quiet()
	app.Static("/", fstest.MapFS{"a.css": {}}).Name("asset")
	app.Get("/about", Echo)
	app.Post("/form", Echo)
	assert.Equal(t, "/about", Do(app, "GET /about/").Get("Location"))
	Do(app, "GET /form").Has(t, 405)
	Do(app, "POST /form/").Has(t, 308)
	Do(app, "GET /none").Has(t, 404)
	url, err := app.URL("asset", "path", "a.css")
	require.NoError(t, err)
	assert.Equal(t, "/a.css", url)
}

type closer struct {
	io.Reader
	closed atomic.Int32
}

func (c *closer) Close() error { c.closed.Add(1); return nil }

//go:embed testdata
var embedded embed.FS

func TestFile(t *testing.T) {
	modified := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	app := Quiet()
	app.After(stamp)
	app.Get("/f/<name>", func(name string) *flint.Response {
		return flint.File(fstest.MapFS{"a.txt": {Data: []byte("0123456789"), ModTime: modified}, "page": {Data: []byte("<html>")}}, name)
	})
	app.Static("/e", embedded)

	whole := Do(app, "GET /f/a.txt")
	whole.Is(t, 200, "0123456789")
	assert.Equal(t, "10 yes", whole.Get("Content-Length")+" "+whole.Get("X-After"))
	assert.Equal(t, whole.Header(), Do(app, "HEAD /f/a.txt").Header())
	Do(app, "GET /f/a.txt", "Range: bytes=2-4").Is(t, 206, "234")
	Do(app, "GET /f/a.txt", "Range: bytes=2-4", `If-Range: "old"`).Is(t, 200, "0123456789")
	Do(app, "GET /f/a.txt", "If-Modified-Since: "+modified.Format(http.TimeFormat)).Is(t, 304, "")
	assert.Equal(t, "bytes */10", Do(app, "GET /f/a.txt", "Range: bytes=50-").Get("Content-Range"))
	assert.Equal(t, "application/octet-stream", Do(app, "GET /f/page").Get("Content-Type"))
	Do(app, "GET /f/..%2Fa.txt").Has(t, 404)
	Do(app, "GET /f/none").Has(t, 404)

	several := Do(app, "GET /f/a.txt", "Range: bytes=0-1,8-9")
	assert.Equal(t, strconv.Itoa(several.Body.Len()), several.Get("Content-Length"))
	_, params, err := mime.ParseMediaType(several.Get("Content-Type"))
	require.NoError(t, err)
	parts := multipart.NewReader(several.Body, params["boundary"])
	for _, want := range []string{"01", "89"} {
		part, err := parts.NextPart()
		require.NoError(t, err)
		assert.Equal(t, want, ReadAll(t, part))
	}

	Do(app, "GET /e/testdata/embedded.txt", "If-None-Match: "+Do(app, "GET /e/testdata/embedded.txt").Get("ETag")).Is(t, 304, "")
	Do(app, "GET /e/testdata/embedded.txt", "Range: bytes=0-5").Is(t, 206, "embedd")
}

func TestDownloadAndReaders(t *testing.T) {
	for name, want := range map[string]string{`a.sh";x=.txt`: `a.sh";x=.txt`, "résumé.pdf": "résumé.pdf", "a\r\nb/c": "a__b_c"} {
		app, content := Quiet(), &closer{Reader: strings.NewReader("data")}
		app.Get("/", Returns(flint.Download(name, content)))
		res := Do(app, "GET /")
		res.Is(t, 200, "data")
		_, params, err := mime.ParseMediaType(res.Get("Content-Disposition"))
		require.NoError(t, err)
		assert.Equal(t, map[string]string{"filename": want}, params)
		assert.EqualValues(t, 1, content.closed.Load())
	}
	for _, request := range []string{"GET /", "HEAD /", "GET /?fail=1"} {
		app, content := Quiet(), &closer{Reader: strings.NewReader("data")}
		app.Get("/", Returns(content)).After(func(r *flint.Request, _ *flint.Response) error {
			if r.Query("fail") != "" {
				return errors.New("failed")
			}
			return nil
		})
		Do(app, request)
		assert.EqualValues(t, 1, content.closed.Load(), request)
	}
}
