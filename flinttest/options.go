package flinttest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"net/netip"
	"net/textproto"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"
)

// An Option shapes one request or, given to [New], all of a client's. Of two that set
// the same thing, the later wins.
type Option func(*settings)

type settings struct {
	base    string
	ip      netip.Addr
	header  http.Header
	cookies []*http.Cookie
	follow  bool
	timeout time.Duration

	body        []byte // not nil once it is set
	contentType string
	form        url.Values
	files       []upload

	err error
}

type upload struct {
	field, name string
	content     []byte
}

func (c *Client) settings(opts []Option) *settings {
	s := &settings{base: "http://localhost", ip: netip.MustParseAddr("127.0.0.1"), header: http.Header{}, timeout: time.Minute}
	for _, opt := range slices.Concat(c.defaults, opts) {
		opt(s)
	}
	return s
}

// Header sends a header with these values. Without values, it takes back a client's own.
func Header(name string, values ...string) Option {
	return func(s *settings) { s.header[http.CanonicalHeaderKey(name)] = slices.Clone(values) }
}

// BasicAuth sends a name and a password in the Authorization header.
func BasicAuth(user, password string) Option {
	return Header("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user+":"+password)))
}

// Cookie sends a cookie ahead of those that the client has collected.
func Cookie(name, value string) Option {
	return func(s *settings) {
		cookie := &http.Cookie{Name: name, Value: value}
		if err := cookie.Valid(); err != nil {
			s.err = errors.Join(s.err, fmt.Errorf("the cookie %q cannot be sent: %w", name, err))
		}
		s.cookies = append(slices.DeleteFunc(s.cookies, func(c *http.Cookie) bool { return c.Name == name }), cookie)
	}
}

// BaseURL sets what goes before a target that is a path, such as "https://shop.test/v1".
// The default is "http://localhost". Whatever the host, the request goes to the App.
func BaseURL(base string) Option {
	return func(s *settings) {
		if u, err := url.Parse(base); err != nil || !isWeb(u) || strings.ContainsAny(base, "?#") {
			s.err = errors.Join(s.err, fmt.Errorf("BaseURL(%q) needs a scheme and a host, and no query; write it like \"https://shop.test\"", base))
		}
		s.base = strings.TrimSuffix(base, "/")
	}
}

// ClientIP sets the address that the request comes from. The default is 127.0.0.1.
func ClientIP(ip string) Option {
	return func(s *settings) {
		var err error
		if s.ip, err = netip.ParseAddr(ip); err != nil {
			s.err = errors.Join(s.err, fmt.Errorf("ClientIP(%q) needs an address without a port, such as \"192.0.2.1\"", ip))
		}
	}
}

// FollowRedirects follows up to ten redirects as a browser does, and returns the last answer.
// Like a proxy, it strips the prefix of [flint.WithBasePath] from their targets.
func FollowRedirects() Option { return func(s *settings) { s.follow = true } }

// Timeout sets how long [Client.Do] waits. The default is a minute, and 0 waits for ever.
func Timeout(d time.Duration) Option { return func(s *settings) { s.timeout = d } }

// JSON sends v as application/json. A string or a []byte is sent as it is, so it may be
// malformed on purpose.
func JSON(v any) Option {
	return func(s *settings) {
		data, err := jsonText(v)
		if err != nil {
			s.err = errors.Join(s.err, fmt.Errorf("a %T cannot be sent as JSON: %w", v, err))
		}
		Body("application/json", string(data))(s)
	}
}

func jsonText(v any) ([]byte, error) {
	switch v := v.(type) {
	case string:
		return []byte(v), nil
	case []byte:
		return v, nil
	}
	return json.Marshal(v)
}

// Body sends content as it is. An empty contentType sends no such header.
func Body(contentType, content string) Option {
	return func(s *settings) { s.contentType, s.body = contentType, append([]byte{}, content...) }
}

// Form adds fields to a form. It is URL-encoded, or multipart if it has a [File].
func Form(values url.Values) Option {
	return func(s *settings) {
		if s.form == nil {
			s.form = url.Values{}
		}
		for name, list := range values {
			s.form[name] = append(s.form[name], list...)
		}
	}
}

// File adds an upload to a multipart form. Its media type follows from the name.
func File(field, name string, content []byte) Option {
	return func(s *settings) { s.files = append(s.files, upload{field, name, content}) }
}

func (s *settings) hasBody() bool { return s.body != nil || s.form != nil || s.files != nil }

func isWeb(u *url.URL) bool { return (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" }

func (s *settings) request(ctx context.Context, method, target string) (*http.Request, []byte, error) {
	if s.err != nil {
		return nil, nil, s.err
	}
	contentType, body, err := s.encode()
	if err != nil {
		return nil, nil, err
	}
	if strings.HasPrefix(target, "/") {
		target = s.base + target
	}
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	if !isWeb(req.URL) {
		return nil, nil, errors.New("the target must begin with a slash, http:// or https://")
	}
	s.addTo(req)
	if _, chosen := s.header["Content-Type"]; !chosen && contentType != "" {
		req.Header.Set("Content-Type", contentType)
	}
	return req, body, nil
}

// addTo gives req the headers and cookies that it has no say on itself.
func (s *settings) addTo(req *http.Request) {
	for name, values := range s.header {
		if req.Header[name] == nil && len(values) > 0 {
			req.Header[name] = slices.Clone(values)
		}
	}
	if host := s.header.Get("Host"); host != "" {
		req.Host = host // net/http passes over the header
	}
	for _, cookie := range s.cookies {
		if _, err := req.Cookie(cookie.Name); err != nil {
			req.AddCookie(cookie)
		}
	}
}

func (s *settings) encode() (contentType string, body []byte, err error) {
	switch {
	case s.form == nil && s.files == nil:
		return s.contentType, s.body, nil
	case s.body != nil:
		return "", nil, errors.New("a request has one body; pass either JSON or Body, or Form and File")
	case s.files == nil:
		return "application/x-www-form-urlencoded", []byte(s.form.Encode()), nil
	}
	// Writes to a buffer do not fail.
	var out bytes.Buffer
	w := multipart.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(s.form)) {
		for _, value := range s.form[name] {
			_ = w.WriteField(name, value)
		}
	}
	for _, f := range s.files {
		part, _ := w.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {multipart.FileContentDisposition(f.field, f.name)},
			"Content-Type":        {cmp.Or(mime.TypeByExtension(path.Ext(f.name)), "application/octet-stream")},
		})
		_, _ = part.Write(f.content)
	}
	_ = w.Close()
	return w.FormDataContentType(), out.Bytes(), nil
}
