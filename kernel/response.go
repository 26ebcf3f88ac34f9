package kernel

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
)

// A Response is an answer that has not been sent yet.
//
// The kernel works on its own copy of the response that a controller or a
// listener hands it, so one value may be returned to many clients.
type Response struct {
	owner  *Request // set on the kernel's own copy
	header http.Header
	// contentType and length back those two headers while there is no map.
	contentType, length [1]string
	body                []byte
	text                string // the body, while nobody has asked for bytes
	extra               *extras
	status              int
	borrowed            bool // body belongs to another Response
	sent                bool
	shared              bool
}

// extras holds what a response with a plain body does not need.
type extras struct {
	stream   func(io.Writer) error
	deferred []func(*Request, *Response) error
	finite   bool  // stream is a recorded handler's, and Body may wait for its end
	direct   bool  // a plain handler writes the body
	complete bool  // header began as a copy of the writer's, and replaces it
	done     bool  // a plain handler or a Middleware has sent it
	failure  error // a panic after the first byte, of a plain handler or of a Middleware
}

// NewResponse returns a response with that status and body.
func NewResponse(status int, body []byte) *Response {
	return &Response{status: status, body: body}
}

func (res *Response) extras() *extras {
	if res.extra == nil {
		res.extra = &extras{}
	}
	return res.extra
}

// Status returns the status code.
func (res *Response) Status() int { return res.status }

// SetStatus sets the status code.
func (res *Response) SetStatus(status int) { res.status = status }

// Header returns the headers, to read or change.
func (res *Response) Header() http.Header {
	if res.header == nil {
		res.header = http.Header{}
		if res.contentType[0] != "" {
			res.header["Content-Type"] = res.contentType[:]
		}
	}
	return res.header
}

// ContentType returns the Content-Type header.
func (res *Response) ContentType() string {
	if res.header == nil {
		return res.contentType[0]
	}
	if values := res.header["Content-Type"]; len(values) > 0 { // Get would check the key's spelling each time
		return values[0]
	}
	return ""
}

// SetContentType sets the Content-Type header, without making a header map.
func (res *Response) SetContentType(mediaType string) {
	if res.header != nil {
		res.header.Set("Content-Type", mediaType)
		return
	}
	res.contentType[0] = mediaType
}

// SetCookie adds a Set-Cookie header. A cookie without a valid name fails the
// response.
func (res *Response) SetCookie(c *http.Cookie) {
	if v := c.String(); v != "" {
		res.Header().Add("Set-Cookie", v)
		return
	}
	res.Defer(func(*Request, *Response) error {
		return fmt.Errorf("kernel: SetCookie: %w; use letters, digits, - and _ in the name", c.Valid())
	})
}

// Body returns the body. It is nil for a streamed response. For a plain handler that has flushed
// in a sub-request, it waits for the whole body, unless that is a text/event-stream.
func (res *Response) Body() []byte {
	if res.extra != nil && res.extra.finite && !res.sent {
		res.collect()
	}
	switch {
	case res.text != "" && res.owner == nil:
		return []byte(res.text)
	case res.text != "":
		res.body, res.text = []byte(res.text), ""
	case res.borrowed:
		res.body, res.borrowed = bytes.Clone(res.body), false
	}
	return res.body
}

// SetBody replaces the body or the stream.
func (res *Response) SetBody(body []byte) {
	res.body, res.text, res.borrowed = body, "", false
	if res.extra != nil {
		res.extra.stream, res.extra.direct, res.extra.finite = nil, false, false
	}
}

// SetBodyString is [Response.SetBody] for a string, which it does not copy.
func (res *Response) SetBodyString(body string) {
	res.SetBody(nil)
	res.text = body
}

// SetStream replaces the body by what write writes during [Response.Send]. Each
// Write is flushed, unless the response has a Content-Length. For HEAD, 204, 205
// and 304, write is never called.
func (res *Response) SetStream(write func(io.Writer) error) {
	res.SetBody(nil)
	res.extras().stream = write
}

// Streamed reports whether the body is written as it is made, by a stream or by
// a plain handler, so that listeners cannot read it.
func (res *Response) Streamed() bool {
	return res.extra != nil && (res.extra.stream != nil || res.extra.direct)
}

// Sent reports whether the status has gone to the client. If it has not after a
// failed [Response.Send], another response can still take its place.
func (res *Response) Sent() bool { return res.sent }

// Shared reports whether the kernel has handed the response to code that may keep it. The caller
// of the first [Kernel.Handle] does not count. If it has not, that caller may use the body's memory
// again once the request has ended.
func (res *Response) Shared() bool { return res.shared }

// Defer leaves work that needs the request. The kernel runs it on its own copy
// of the response, before kernel.response; what a listener of that event leaves, after it.
func (res *Response) Defer(fn func(*Request, *Response) error) {
	l := res.extras()
	l.deferred = append(l.deferred, fn)
}

// amended returns r's own copy of res, changed by amend. If either is nil, it returns res.
func (res *Response) amended(r *Request, amend func(*Response)) *Response {
	if res == nil || amend == nil {
		return res
	}
	if res.owner != r {
		res = res.copyFor(r)
	}
	amend(res)
	return res
}

// ownedBy returns r's own copy of res, with the deferred work done.
func (res *Response) ownedBy(r *Request) (*Response, error) {
	if res.owner != r {
		res = res.copyFor(r)
	}
	for res.extra != nil && len(res.extra.deferred) > 0 {
		fn := res.extra.deferred[0]
		res.extra.deferred = res.extra.deferred[1:]
		if err := fn(r, res); err != nil {
			return nil, err
		}
	}
	if res.status == 0 {
		res.status = http.StatusOK
	}
	if res.status < 100 || res.status > 999 {
		return nil, fmt.Errorf("kernel: a response has the status %d; use a code such as 200", res.status)
	}
	return res, nil
}

// copyFor returns a copy of res that r may change. The body is copied only when [Response.Body] hands it out.
func (res *Response) copyFor(r *Request) *Response {
	own := &Response{
		owner: r, status: res.status, header: res.header.Clone(), contentType: res.contentType,
		body: res.body, text: res.text, borrowed: res.body != nil,
	}
	if res.extra != nil {
		own.extra = &extras{stream: res.extra.stream, finite: res.extra.finite, deferred: slices.Clip(res.extra.deferred)}
	}
	return own
}
