package input

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/field"
	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/kernel"
)

// limitedBody returns the request's body under its limit, or nil if it has none.
func (b *Binder) limitedBody(r *kernel.Request) *body.Body {
	if limited := body.Of(r); limited == nil {
		body.Limit(r, b.MaxBody)
	} else if r.Body != limited { // a hook has put a body of its own in place
		body.Limit(r, limited.Limit)
	}
	return body.Of(r)
}

// RawBody is flint.RawBody.
func (b *Binder) RawBody(r *kernel.Request) ([]byte, error) {
	limited := b.limitedBody(r)
	if limited == nil {
		return nil, nil
	}
	data, err := limited.Bytes()
	if err != nil {
		return nil, err
	}
	return slices.Clip(data), nil
}

// Receive waits for the body that one of the inputs will be bound from, so that a slow client
// holds no transaction open. A failure stays with the body, and is told when that is bound.
func (b *Binder) Receive(r *kernel.Request, specs []*Spec) {
	if !body.IsSent(r) {
		return
	}
	mediaType, _ := formdata.MediaType(r.Header)
	isUpload := mediaType == formdata.Multipart
	i := slices.IndexFunc(specs, func(s *Spec) bool { return s.form || s.json != nil && !isUpload })
	if i < 0 {
		return
	}
	_ = Admit(r, specs) // reading fails in the same way
	var err error
	if isUpload { // its files go to disk
		var c binding
		c.begin(b, r, specs[i])
		err = c.readBody()
	} else {
		_, err = b.limitedBody(r).Bytes()
	}
	if err != nil && !errors.Is(err, body.ErrSpent) {
		body.Of(r).Fail(err)
	}
}

// readBody sets c.json or c.Form, by the media type, if the input takes a body.
func (c *binding) readBody() error {
	r := c.Request
	if c.spec.json == nil && !c.spec.form {
		return nil
	}
	sent := c.binder.limitedBody(r)
	if sent == nil {
		return c.noBody()
	}
	c.Budget = budget.For(sent.Limit)
	if err := body.CheckCoding(r.Header); err != nil {
		return err
	}
	mediaType, params := formdata.MediaType(r.Header)
	switch {
	case c.spec.form && mediaType == formdata.Multipart:
		return c.readMultipart(sent, params)
	case c.spec.form && mediaType == formdata.URLEncoded:
		return c.readURLEncoded(sent, params["charset"])
	case c.spec.json == nil:
	case formdata.IsJSON(mediaType),
		// A page on another site can send a body without a type, and without asking first.
		mediaType == "" && r.Header["Origin"] == nil:
		return c.readJSON(sent, params["charset"])
	}
	if r.ContentLength == 0 {
		if data, err := sent.Bytes(); err == nil && len(data) == 0 {
			return c.noBody()
		}
	}
	return c.wrongType(mediaType)
}

// readAll returns the whole body, without its Content-Encoding. The body can be read again afterwards.
func (c *binding) readAll(sent *body.Body) ([]byte, error) {
	data, err := sent.Bytes()
	if err != nil || !body.IsGzipped(c.Request.Header) {
		return data, err
	}
	return io.ReadAll(body.Decompress(c.Request.Header, sent.Replay(), sent.Limit))
}

// noBody refuses a request without a body, if the input needs one.
func (c *binding) noBody() error {
	method := c.Request.Method
	// One input may serve both the GET and the POST of a route.
	showing := (method == http.MethodGet || method == http.MethodHead) && c.spec.scratch != nil
	sentForm := c.spec.form && !strings.Contains(strings.ToLower(c.Request.Header.Get("Content-Type")), "json")
	if showing || sentForm || !c.spec.needsJSON && !c.spec.form || c.spec.json == nil {
		return nil
	}
	return fault.Unreadable(http.StatusBadRequest, fault.InBody, "the body is empty; send JSON")
}

func (c *binding) wrongType(got string) error {
	var want []string
	if c.spec.json != nil {
		want = append(want, "application/json")
	}
	if c.spec.form {
		want = append(want, formdata.URLEncoded, formdata.Multipart)
	}
	advice := "send the header Content-Type: " + strings.Join(want, " or ")
	if got == "" {
		return unsupported("the body has no media type; %s", advice)
	}
	return unsupported("a body of type %.80s cannot be read here; %s", got, advice)
}

func unsupported(format string, args ...any) error {
	return fault.Unreadable(http.StatusUnsupportedMediaType, fault.InBody, format, args...)
}

func (c *binding) readJSON(sent *body.Body, label string) error {
	data, err := c.readAll(sent)
	if err != nil {
		return err
	}
	data, err = charset.ToUTF8(data, label)
	if err != nil {
		return formdata.EncodingError(fault.InBody, "the body", err)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return c.noBody()
	}
	c.json = data
	return nil
}

func (c *binding) readMultipart(sent *body.Body, params map[string]string) (err error) {
	c.In = tags.FormTag
	c.Form, err = formdata.ReadMultipart(c.Request, body.Decompress(c.Request.Header, sent.Replay(), sent.Limit), params, &c.Report)
	return err
}

func (c *binding) readURLEncoded(sent *body.Body, label string) error {
	data, err := c.readAll(sent)
	parsedEarlier := errors.Is(err, body.ErrSpent) && len(c.Request.PostForm) > 0
	if err != nil && !parsedEarlier {
		return err
	}
	c.Form, err = formdata.ReadURLEncoded(c.Request, data, label, c.spec.checkIsForm)
	return err
}

// checkIsForm catches curl -d, which labels everything as a form. Any text parses as one,
// and would leave every field empty.
func (s *Spec) checkIsForm(text string) error {
	const spelling = "send fields as name=value&name=value"
	unquoted := strings.TrimLeft(text, `'"`) // as a Windows shell leaves them
	if unquoted == "" {
		return nil
	}
	assigns := strings.Contains(text, "=")
	if first := unquoted[0]; first == '{' || first == '[' && (!assigns || strings.HasSuffix(text, "]")) {
		if s.json == nil {
			return unsupported("the body is JSON, but a form is read here; " + spelling)
		}
		more := ""
		if err := jsonbody.Check([]byte(text)); err != nil {
			more = ". Also, the body " + err.Error()
		}
		return unsupported("the body is JSON, but is labelled as a form; send the header Content-Type: application/json%s", more)
	}
	if text[0] == '<' || !assigns && !s.namesField(text) {
		return fault.Unreadable(http.StatusBadRequest, tags.FormTag, "the body is labelled as a form, but is none; "+spelling)
	}
	return nil
}

// namesField reports whether a form without values, such as "draft&notify", begins with the name of a field.
func (s *Spec) namesField(text string) bool {
	first, _, _ := strings.Cut(text, "&")
	key := httpx.Unescape(first)
	return key == "" || slices.ContainsFunc(s.Fields.In(tags.FormTag), func(source *field.Source) bool { return fault.Within(key, source.Key) })
}
