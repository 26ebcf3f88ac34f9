package flinttest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
)

// A Response is a whole answer. Its assertions chain. One that fails marks the test as
// failed and lets it go on; the first also prints the request, the response and the
// server's error.
type Response struct {
	t        testing.TB
	exchange *exchange
	request  *http.Request
	sent     []byte
	res      *http.Response
	body     []byte
	reported atomic.Bool
}

// HTTP returns the response as net/http has it, with a body that can be read anew.
func (r *Response) HTTP() *http.Response {
	res := *r.res
	res.Body = io.NopCloser(bytes.NewReader(r.body))
	return &res
}

// Text returns the body.
func (r *Response) Text() string { return string(r.body) }

// Err returns what went wrong on the server, or nil: the error or panic that the
// response answers, and any "error" logged for the request at error level.
func (r *Response) Err() error { return r.exchange.err() }

// Status asserts the status code.
func (r *Response) Status(want int) *Response {
	r.t.Helper()
	return r.check("the status", func(t assert.TestingT) { assert.Equal(t, want, r.res.StatusCode) })
}

// Header asserts a header's value. Repeated lines are joined with ", ", and a missing
// header is "".
func (r *Response) Header(name, want string) *Response {
	r.t.Helper()
	return r.check("the header "+name, func(t assert.TestingT) { assert.Equal(t, want, strings.Join(r.res.Header.Values(name), ", ")) })
}

// Body asserts the whole body.
func (r *Response) Body(want string) *Response {
	r.t.Helper()
	return r.check("the body", func(t assert.TestingT) { assert.Equal(t, want, r.Text()) })
}

// Contains asserts that the body holds part.
func (r *Response) Contains(part string) *Response {
	r.t.Helper()
	return r.check("the body", func(t assert.TestingT) {
		if !strings.Contains(r.Text(), part) {
			t.Errorf("does not contain %q", part)
		}
	})
}

// NotContains asserts that the body does not hold part.
func (r *Response) NotContains(part string) *Response {
	r.t.Helper()
	return r.check("the body", func(t assert.TestingT) {
		if strings.Contains(r.Text(), part) {
			t.Errorf("should not contain %q", part)
		}
	})
}

// JSON asserts that the body is the same JSON as want, whatever the spacing and the order
// of keys. A string or a []byte is JSON text; any other value is encoded first.
func (r *Response) JSON(want any) *Response {
	r.t.Helper()
	text, err := jsonText(want)
	return r.check("the JSON body", func(t assert.TestingT) { sameJSON(t, text, err, r.body, "") })
}

// JSONAt asserts one value of the JSON body, at a path of keys and indexes such as
// "items.0.title". want is always encoded first, so a string stands for a JSON string;
// pass a [json.RawMessage] for JSON text.
func (r *Response) JSONAt(path string, want any) *Response {
	r.t.Helper()
	text, err := json.Marshal(want)
	return r.check("the JSON at "+path, func(t assert.TestingT) { sameJSON(t, text, err, r.body, path) })
}

// Decode reads the JSON body into what target points to. A failure ends the test, as
// the value would be of no use.
func (r *Response) Decode(target any) *Response {
	r.t.Helper()
	if err := json.Unmarshal(r.body, target); err != nil {
		r.t.Fatalf("the body cannot be decoded into a %T: %v\n%s", target, err, r.report())
	}
	return r
}

// A verdict collects what testify has to say.
type verdict struct{ strings.Builder }

// Errorf drops testify's trace, which would point into this package.
func (v *verdict) Errorf(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if _, rest, found := strings.Cut(message, "\tError:      \t"); found {
		message = strings.ReplaceAll(rest, "\n\t            \t", "\n")
	}
	v.WriteString(strings.TrimSpace(message))
}

func (r *Response) check(subject string, assertion func(assert.TestingT)) *Response {
	r.t.Helper()
	var v verdict
	if assertion(&v); v.Len() == 0 {
		return r
	}
	if !r.reported.Swap(true) {
		v.WriteString("\n" + r.report())
	}
	r.t.Errorf("%s %s: %s: %s", r.request.Method, r.request.URL.RequestURI(), subject, v.String())
	return r
}

func (r *Response) report() string {
	var b strings.Builder
	dump(&b, "> ", r.request.Method+" "+r.request.URL.String(), r.request.Header, r.sent)
	if r.res != nil {
		dump(&b, "< ", r.res.Status, r.res.Header, r.body)
	}
	if r.exchange != nil && r.Err() != nil {
		fmt.Fprintf(&b, "\nserver error: %v\n", r.Err())
	}
	return strings.TrimSuffix(b.String(), "\n")
}

// maxShown is how much of a body a failure prints.
const maxShown = 4 << 10

func dump(b *strings.Builder, prefix, first string, header http.Header, body []byte) {
	lines := []string{first}
	for _, name := range slices.Sorted(maps.Keys(header)) {
		for _, value := range header[name] {
			lines = append(lines, name+": "+value)
		}
	}
	switch {
	case len(body) == 0:
	case !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0:
		lines = append(lines, "", fmt.Sprintf("(%d bytes that are no text)", len(body)))
	case len(body) > maxShown:
		lines = append(lines, "", strings.ToValidUTF8(string(body[:maxShown]), ""), fmt.Sprintf("(and %d more bytes)", len(body)-maxShown))
	default:
		lines = append(lines, "", strings.TrimSuffix(string(body), "\n"))
	}
	b.WriteString("\n" + prefix + strings.ReplaceAll(strings.Join(lines, "\n"), "\n", "\n"+prefix) + "\n")
}
