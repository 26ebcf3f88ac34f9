// Package file answers with the content of a file or a reader.
//
// For GET /assets/site.css with "Range: bytes=0-99", [Static] checks the path and finds the file
// (static.go). [File] opens it and gives the response an ETag and a Last-Modified. The request's
// conditions and its range then make the response a 206 with 100 bytes (content.go and
// ranges.go), which are read only when it is sent.
package file

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/server"
	"github.com/flint/flint/kernel"
)

// notFound turns the errors that a client's path can cause into a 404.
func notFound(name string, err error) error {
	for _, kind := range []error{fs.ErrNotExist, fs.ErrInvalid, syscall.ENOTDIR, syscall.ENAMETOOLONG, syscall.EINVAL} {
		if errors.Is(err, kind) {
			return &kernel.Error{Status: http.StatusNotFound, Err: fmt.Errorf("no file %q: %w", name, err)}
		}
	}
	return err
}

// File returns the answer with the named file.
func File(files fs.FS, name string) *kernel.Response {
	res := kernel.NewResponse(http.StatusOK, nil)
	res.Defer(func(r *kernel.Request, res *kernel.Response) error { return serve(r, res, files, name) })
	return res
}

func serve(r *kernel.Request, res *kernel.Response, files fs.FS, name string) error {
	if !fs.ValidPath(name) {
		return notFound(name, fs.ErrInvalid)
	}
	file, err := files.Open(name)
	if err != nil {
		return notFound(name, err)
	}
	r.Cleanup(func() { _ = file.Close() })
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return notFound(name, fs.ErrNotExist)
	}
	seeker, seekable := file.(io.ReadSeeker)
	if !seekable { // as in a zip archive
		data, err := io.ReadAll(file)
		if err != nil {
			return err
		}
		seeker = bytes.NewReader(data)
	}
	if res.Header()["Etag"] == nil {
		tag, err := entityTag(info, seeker)
		if err != nil {
			return err
		}
		res.Header().Set("ETag", tag)
	}
	if modified := info.ModTime(); res.Header()["Last-Modified"] == nil && !modified.IsZero() && modified.Unix() != 0 {
		seconds := min(modified.Unix(), time.Now().Unix()) // a date in the future would hide every change until then
		res.Header().Set("Last-Modified", time.Unix(seconds, 0).UTC().Format(http.TimeFormat))
	}
	answer.MarkFile(r)
	return (&content{r: r, res: res, name: name, seeker: seeker}).serve()
}

// entityTag names the version of a file by its time of change and its size, or else by its hash.
func entityTag(info fs.FileInfo, content io.Reader) (string, error) {
	if info.ModTime().Unix() > 0 {
		return fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size()), nil
	}
	sum, err := checksum(info, content)
	return cache.Tag(sum), err
}

// typeByName never sniffs: a file without a known extension must not become HTML.
func typeByName(name string) string {
	extension := strings.ToLower(strings.TrimPrefix(path.Ext(name), "."))
	return cmp.Or(negotiate.ContentType(extension), httpx.Binary)
}

// Download makes res an attachment. Content that can seek, and stands at its
// start, gets a length and ranges.
func Download(r *kernel.Request, res *kernel.Response, name string, reader io.Reader) error {
	name = strings.Map(func(c rune) rune {
		if unicode.IsControl(c) || c == '/' || c == '\\' {
			return '_'
		}
		return c
	}, name)
	disposition := "attachment"
	if name != "" {
		disposition = mime.FormatMediaType(disposition, map[string]string{"filename": name})
	}
	res.Header().Set("Content-Disposition", disposition)
	c := &content{r: r, res: res, name: name, copy: Copier(r, reader)}
	switch reader.(type) {
	case *os.File, *bytes.Reader, *bytes.Buffer, *strings.Reader:
		answer.MarkFile(r)
	}
	if seeker, ok := reader.(io.ReadSeeker); ok {
		if at, err := seeker.Seek(0, io.SeekCurrent); err == nil && at == 0 {
			c.seeker = seeker
		}
	}
	return c.serve()
}

// Copier returns the function that writes content as a body. It sees that the content is closed
// even if it is never sent.
func Copier(r *kernel.Request, content io.Reader) func(io.Writer) error {
	release := func() {}
	if closer, ok := content.(io.Closer); ok {
		release = sync.OnceFunc(func() { _ = closer.Close() })
		r.Cleanup(release)
	}
	return func(w io.Writer) error {
		defer release()
		// A read that blocks must end when the client goes.
		client := clientContext(r)
		defer context.AfterFunc(client, release)()
		server.Finite(r.Context())
		_, err := io.Copy(pastDeadline{w}, content)
		if err != nil && client.Err() != nil {
			return client.Err()
		}
		return err
	}
}

// clientContext returns the context that ends with the client of r, and not with a Timeout.
func clientContext(r *kernel.Request) context.Context {
	scope, ok := r.Scope().(interface {
		ClientContext(*kernel.Request) context.Context
	})
	if !ok {
		return r.Context()
	}
	return scope.ClientContext(r)
}

// pastDeadline is the writer of a stream that ends by itself. The kernel's writer reports the
// request's deadline to stop an endless loop, but a controller that was in time is owed its whole answer.
type pastDeadline struct{ io.Writer }

func (w pastDeadline) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if n == len(p) && errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, kernel.ErrClientGone) {
		return n, nil
	}
	return n, err
}
