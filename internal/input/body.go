package input

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/kernel"
)

const (
	urlencoded    = "application/x-www-form-urlencoded"
	multipartForm = "multipart/form-data"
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

// readBody sets c.json or c.form, by the media type.
func (c *binding) readBody() error {
	r := c.r
	if c.limitedBody(r) == nil {
		return c.noBody()
	}
	c.budget = newBudget(body.Of(c.r).Limit)
	switch coding := strings.ToLower(strings.Join(r.Header["Content-Encoding"], ", ")); coding {
	case "", "identity":
	case "gzip", "x-gzip":
		c.gzipped = true
	default:
		return unreadable(http.StatusUnsupportedMediaType, inBody,
			"the body has the Content-Encoding %.40q, which is not supported; send it uncompressed, or as gzip", coding)
	}

	mediaType, params := parseMediaType(contentType(r.Header))
	switch {
	case c.spec.form && mediaType == multipartForm:
		return c.readMultipart(params)
	case c.spec.form && mediaType == urlencoded:
		return c.readURLEncoded(params["charset"])
	case c.spec.JSON == nil:
	case isJSONType(mediaType),
		// A page on another site can send a body without a type, and without asking first.
		mediaType == "" && r.Header["Origin"] == nil:
		return c.readJSON(params["charset"])
	}
	if r.ContentLength == 0 {
		if data, err := body.Of(c.r).Bytes(); err == nil && len(data) == 0 {
			return c.noBody()
		}
	}
	return c.wrongType(mediaType)
}

func isJSONType(mediaType string) bool {
	return mediaType == "application/json" || mediaType == "text/json" || strings.HasSuffix(mediaType, "+json")
}

// bodyBytes returns the whole body, without its Content-Encoding.
func (c *binding) bodyBytes() ([]byte, error) {
	data, err := body.Of(c.r).Bytes()
	if err != nil || !c.gzipped {
		return data, err
	}
	return io.ReadAll(c.bodyReader())
}

// bodyReader is bodyBytes for a body that need not be kept.
func (c *binding) bodyReader() io.Reader {
	sent := body.Of(c.r).Replay()
	if c.gzipped {
		return body.Gunzip(sent, sent.Limit)
	}
	return sent
}

// contentType spares Header.Get's work on the key.
func contentType(h http.Header) string {
	if values := h["Content-Type"]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// parseMediaType forgives a malformed parameter, as long as the rest is clear.
func parseMediaType(value string) (mediaType string, params map[string]string) {
	if value == "application/json" || value == "" {
		return value, nil
	}
	mediaType, params, err := mime.ParseMediaType(value)
	if err == nil {
		return mediaType, params
	}
	mediaType, rest, _ := strings.Cut(value, ";")
	params = map[string]string{}
	for param := range strings.SplitSeq(rest, ";") {
		name, v, _ := strings.Cut(param, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(v, ` "'`)
	}
	return strings.ToLower(strings.TrimSpace(mediaType)), params
}

func (c *binding) noBody() error {
	method := c.r.Method
	// One input may serve both the GET and the POST of a route.
	showing := (method == http.MethodGet || method == http.MethodHead) && !c.spec.direct
	sentForm := c.spec.form && !strings.Contains(strings.ToLower(contentType(c.r.Header)), "json")
	if showing || sentForm || !c.spec.needsBody && !c.spec.form || c.spec.JSON == nil {
		return nil
	}
	return unreadable(http.StatusBadRequest, inBody, "the body is empty; send JSON")
}

func (c *binding) wrongType(got string) error {
	var want []string
	if c.spec.JSON != nil {
		want = append(want, "application/json")
	}
	if c.spec.form {
		want = append(want, urlencoded, multipartForm)
	}
	advice := "send the header Content-Type: " + strings.Join(want, " or ")
	if got == "" {
		return unreadable(http.StatusUnsupportedMediaType, inBody, "the body has no media type; %s", advice)
	}
	return unreadable(http.StatusUnsupportedMediaType, inBody, "a body of type %.80s cannot be read here; %s", got, advice)
}

func (c *binding) readJSON(label string) error {
	data, err := c.bodyBytes()
	if err != nil {
		return err
	}
	encoding, data, err := charset.Detect(data, label)
	if err == nil {
		data, err = encoding.Decode(data)
	}
	if err != nil {
		return encodingError(inBody, "the body", err)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return c.noBody()
	}
	c.json = data
	return nil
}

func encodingError(in, subject string, err error) error {
	if errors.Is(err, charset.ErrUnknown) {
		return unreadable(http.StatusUnsupportedMediaType, in, "%v", err)
	}
	return unreadable(http.StatusBadRequest, in, "%s %v", subject, err)
}
