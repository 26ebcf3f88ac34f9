package file

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/kernel"
)

// conditionHeaders are the headers by which a request can ask for less than the whole content.
var conditionHeaders = []string{"Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"}

// A content is a file or a download on its way to becoming the body of res.
type content struct {
	r      *kernel.Request
	res    *kernel.Response
	name   string
	seeker io.ReadSeeker         // nil for a reader that cannot seek, which has no ranges
	copy   func(io.Writer) error // writes such a reader
}

// serve gives the response the status, headers and body that the request's conditions call for.
//
// That happens ahead of the After hooks, so that they see a 206 or a 304. But a hook may set another
// ETag or Last-Modified. The conditions are then evaluated again, and so a 412 or 416 must wait too.
func (c *content) serve() error {
	h := c.res.Header()
	h.Set("X-Content-Type-Options", "nosniff")
	if c.res.ContentType() == "" {
		c.res.SetContentType(typeByName(c.name))
	}
	// An error page is not what the client's Range and If-* are about.
	conditional := !answer.IsErrorPage(c.r) &&
		slices.ContainsFunc(conditionHeaders, func(name string) bool { return c.r.Header[name] != nil })
	if !conditional {
		return c.setBody("")
	}

	wholeStatus, wholeType, version := c.res.Status(), c.res.ContentType(), versionOf(h)
	refusal := c.evaluate()
	if refusal != nil {
		c.res.SetStream(func(io.Writer) error { return refusal }) // in case a listener stops the event
	}
	status, streamed := c.res.Status(), c.res.Streamed()
	recheck := func() error {
		h := c.res.Header()
		switch {
		case c.res.Status() != status, c.res.Streamed() != streamed, len(c.res.Body()) > 0:
			return nil // a hook has made another answer of it
		case versionOf(h) == version:
			return refusal
		}
		c.res.SetStatus(wholeStatus)
		h.Del("Content-Range")
		h.Del("Content-Length")
		if strings.HasPrefix(c.res.ContentType(), multipartType) {
			c.res.SetContentType(wholeType)
		}
		return c.evaluate()
	}
	if cache.AfterHooks(c.r, c.res, recheck) {
		return nil
	}
	return refusal
}

func versionOf(h http.Header) [2]string { return [2]string{h.Get("ETag"), h.Get("Last-Modified")} }

// evaluate applies the request's conditions, and then its range.
func (c *content) evaluate() error {
	r, res := c.r, c.res
	err := cache.Evaluate(r, res)
	switch {
	case err != nil || res.Status() == http.StatusNotModified:
		return err
	case res.Status() == http.StatusOK && r.Method == http.MethodGet && meetsIfRange(r.Header.Get("If-Range"), res.Header()):
		return c.setBody(r.Header.Get("Range"))
	}
	return c.setBody("")
}

// setBody makes what a Range header names the body, and with "" the whole content.
func (c *content) setBody(ranges string) error {
	res, h := c.res, c.res.Header()
	if c.seeker == nil {
		res.SetStream(c.copy)
		return nil
	}
	size, err := c.seeker.Seek(0, io.SeekEnd)
	if err != nil {
		return fmt.Errorf("the content of %q cannot be read: %w", c.name, err)
	}
	parts, err := parseRanges(ranges, size)
	if err != nil {
		return err
	}
	switch len(parts) {
	case 0:
		parts = []part{{length: size}}
	case 1:
		res.SetStatus(http.StatusPartialContent)
		h.Set("Content-Range", parts[0].contentRange(size))
	default:
		res.SetStatus(http.StatusPartialContent)
		parts = asMultipart(res, parts, size)
	}
	h.Set("Accept-Ranges", "bytes")
	// With a Content-Encoding, middleware may be about to compress the content, which changes its length.
	if res.Status() == http.StatusPartialContent || h.Get("Content-Encoding") == "" {
		h.Set("Content-Length", strconv.FormatInt(totalSize(parts), 10))
	}
	res.SetStream(func(w io.Writer) error { return c.write(pastDeadline{w}, parts) })
	return nil
}

func (c *content) write(w io.Writer, parts []part) error {
	for _, p := range parts {
		if _, err := c.seeker.Seek(p.start, io.SeekStart); err != nil {
			return err
		}
		_, err := io.CopyN(w, io.MultiReader(strings.NewReader(p.head), c.seeker), p.size())
		if err == io.EOF { //nolint:errorlint // CopyN returns io.EOF itself, while a failed write may wrap it.
			return fmt.Errorf("the content of %q has become shorter while it was sent", c.name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
