package body

import (
	"bufio"
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"strings"

	"github.com/flint/flint/kernel"
)

// maxPeeked bounds the value that PeekField returns.
const maxPeeked = 64

// PeekField returns a short field of the form that r carries, or "". It reads no further than
// that field, and at most limit bytes. The next reader gets the whole body, and any error in its place.
func PeekField(r *kernel.Request, name string, limit int64) string {
	mediaType, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if !IsSent(r) || mediaType != formType && mediaType != "multipart/form-data" {
		return ""
	}
	p := &peeked{ReadCloser: r.Body}
	r.Body = p
	ahead := io.LimitReader(readerFunc(p.peek), limit)
	if mediaType == formType {
		return findPair(ahead, name)
	}
	return findPart(multipart.NewReader(ahead, params["boundary"]), name)
}

// PeekForm returns the URL-encoded form that r carries, or nil if it has none within the limit.
// The next reader still gets the whole body.
func PeekForm(r *kernel.Request, limit int64) url.Values {
	isForm := begins(r.Header["Content-Type"], formType)
	if !IsSent(r) || !isForm || r.Header["Content-Encoding"] != nil || r.ContentLength > limit {
		return nil
	}
	p := &peeked{ReadCloser: r.Body}
	r.Body = p
	size, err := io.Copy(io.Discard, io.LimitReader(readerFunc(p.peek), limit+1))
	if err != nil || size > limit {
		return nil
	}
	values, _ := url.ParseQuery(p.ahead.String()) // as FormValue does, it keeps the pairs that it can read
	return values
}

func findPair(form io.Reader, name string) string {
	in := bufio.NewReader(form)
	for {
		pair, err := in.ReadString('&')
		key, value, _ := strings.Cut(strings.TrimSuffix(pair, "&"), "=")
		if key, _ := url.QueryUnescape(key); key == name && len(value) <= maxPeeked {
			value, _ = url.QueryUnescape(value)
			return value
		}
		if err != nil {
			return ""
		}
	}
}

func findPart(form *multipart.Reader, name string) string {
	for {
		part, err := form.NextPart()
		if err != nil {
			return ""
		}
		if part.FormName() == name && part.FileName() == "" {
			value, _ := io.ReadAll(io.LimitReader(part, maxPeeked))
			return string(value)
		}
	}
}

// A peeked body gives what was read ahead, and then the rest.
type peeked struct {
	io.ReadCloser
	ahead bytes.Buffer
	err   error // that ended the reading ahead
}

func (p *peeked) peek(into []byte) (n int, _ error) {
	if p.err == nil {
		n, p.err = p.ReadCloser.Read(into)
		p.ahead.Write(into[:n])
	}
	return n, p.err
}

func (p *peeked) Read(into []byte) (int, error) {
	switch {
	case p.ahead.Len() > 0:
		return p.ahead.Read(into)
	case p.err != nil:
		return 0, p.err
	}
	return p.ReadCloser.Read(into)
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
