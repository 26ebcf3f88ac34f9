// Package formdata parses a query, a URL-encoded form or a multipart form into a list of pairs.
//
// "tag=a&tag[]=b&draft" gives the pairs tag=a, tag[]=b and draft. Unlike url.Values, the list keeps the
// order of different keys, which tells the rows of items[][qty] apart. All text comes out as UTF-8.
package formdata

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/kernel"
)

// The media types of forms.
const (
	URLEncoded = "application/x-www-form-urlencoded"
	Multipart  = "multipart/form-data"
)

const maxFields = 10000 // of a query or a URL-encoded form

// A Pair is one field of a query or a form.
type Pair struct {
	Key, Value string
	Bare       bool                  // there was no "="
	File       *multipart.FileHeader // in the place of a Value
	Err        error                 // why the Value is no text; it counts only if the input reads this key
	charset    string                // of a part of a multipart form
}

// A Form is the content of a form.
type Form struct {
	Pairs []Pair
	// Unordered says that package http has parsed the form, so only the values of one key are in order.
	Unordered bool
	// CutFile is the key of a file that could not be read to its end.
	CutFile string

	parsed *multipart.Form // the same content, for r.MultipartForm
}

// MediaType parses the Content-Type of h. It forgives a malformed parameter, as long as the rest is clear.
func MediaType(h http.Header) (mediaType string, params map[string]string) {
	values := h["Content-Type"]
	if len(values) == 0 {
		return "", nil
	}
	if values[0] == "application/json" || values[0] == "" {
		return values[0], nil
	}
	mediaType, params, err := mime.ParseMediaType(values[0])
	if err == nil {
		return mediaType, params
	}
	mediaType, rest, _ := strings.Cut(values[0], ";")
	params = map[string]string{}
	for param := range strings.SplitSeq(rest, ";") {
		name, v, _ := strings.Cut(param, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(v, ` "'`)
	}
	return strings.ToLower(strings.TrimSpace(mediaType)), params
}

// IsJSON reports whether a media type stands for JSON.
func IsJSON(mediaType string) bool {
	return mediaType == "application/json" || mediaType == "text/json" || strings.HasSuffix(mediaType, "+json")
}

// ParseQuery returns the pairs of a URL's query.
func ParseQuery(query string) ([]Pair, error) {
	return parsePairs(query, tags.Query, http.StatusBadRequest)
}

// parsePairs parses s, which is the source in. If s has too many fields, it returns the first
// of them and an error with that status.
func parsePairs(s, in string, status int) (pairs []Pair, err error) {
	if s == "" {
		return nil, nil
	}
	n := strings.Count(s, "&") + 1
	if n > maxFields {
		err = fault.Unreadable(status, in, "the %s has more than %d fields", in, maxFields)
	}
	pairs = make([]Pair, 0, min(n, maxFields))
	for field := range strings.SplitSeq(s, "&") {
		if key, value, assigned := strings.Cut(field, "="); field != "" && len(pairs) < maxFields {
			pairs = append(pairs, Pair{Key: httpx.Unescape(key), Value: httpx.Unescape(value), Bare: !assigned})
		}
	}
	return pairs, err
}

// parseURLEncoded parses a body whose Content-Type names the charset label. It also returns the
// text of the body. If there are too many fields, the form has the first of them beside the error.
func parseURLEncoded(raw []byte, label string) (f *Form, text string, err error) {
	f = &Form{}
	encoding, data, err := charset.Detect(raw, label)
	if err == nil && encoding.Wide() {
		data, err = encoding.Decode(data)
	}
	if err != nil {
		return f, "", EncodingError(tags.FormTag, "the form", err)
	}
	if encoding.Wide() || len(data) < len(raw) { // it has been converted, or had a byte-order mark
		label = "utf-8"
	}
	// A line break that belongs to a value is escaped; a raw one ended a saved file.
	text = string(bytes.TrimRight(data, "\r\n"))
	f.Pairs, err = parsePairs(text, tags.FormTag, http.StatusRequestEntityTooLarge)
	return f, text, cmp.Or(err, f.decode(label))
}

// ReadURLEncoded returns the form in raw, the decompressed body of r, and leaves it where r.FormValue
// looks. check may refuse the text of the body before that.
func ReadURLEncoded(r *kernel.Request, raw []byte, label string, check func(text string) error) (*Form, error) {
	if len(raw) == 0 && len(r.PostForm) > 0 { // middleware has called FormValue, which used the body up
		f := fromMaps(r.PostForm, nil)
		return f, f.decode(label)
	}
	f, text, err := parseURLEncoded(raw, label)
	if err == nil {
		err = check(strings.TrimSpace(text))
	}
	if err != nil {
		return nil, err
	}
	if r.PostForm == nil || r.Header["Content-Encoding"] != nil || httpx.HasStrays(text) { // package http cannot read the last two
		f.leaveIn(r)
	}
	return f, nil
}

// fromMaps returns a form that package http has parsed.
func fromMaps(values map[string][]string, files map[string][]*multipart.FileHeader) *Form {
	f := &Form{Unordered: true}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		for _, v := range values[key] {
			f.Pairs = append(f.Pairs, Pair{Key: key, Value: v})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(files)) {
		for _, file := range files[key] {
			restoreFilename(file)
			f.Pairs = append(f.Pairs, Pair{Key: key, File: file})
		}
	}
	return f
}

func (f *Form) values() url.Values {
	values := url.Values{}
	for _, p := range f.Pairs {
		if p.File == nil {
			values.Add(p.Key, p.Value)
		}
	}
	return values
}

// leaveIn puts the form where r.FormValue looks for it.
func (f *Form) leaveIn(r *kernel.Request) {
	r.PostForm, r.Form = f.values(), f.values()
	for key, values := range r.URL.Query() {
		r.Form[key] = append(r.Form[key], values...)
	}
}

// decode turns keys and values into UTF-8. Without a label, a browser names its encoding in the field
// _charset_, if the form has one. A part of a multipart form may have its own charset or byte-order mark.
func (f *Form) decode(label string) error {
	if i := slices.IndexFunc(f.Pairs, func(p Pair) bool { return p.Key == "_charset_" }); label == "" && i >= 0 {
		label = f.Pairs[i].Value
	}
	encoding, err := charset.Lookup(label)
	if err != nil {
		return EncodingError(tags.FormTag, "the form", err)
	}
	for i := range f.Pairs {
		p := &f.Pairs[i]
		if key, err := encoding.Decode([]byte(p.Key)); err == nil && !encoding.Wide() {
			p.Key = string(key)
		}
		own, value := encoding, []byte(p.Value)
		if p.charset != "" {
			own, err = charset.Lookup(p.charset)
			if err != nil {
				return EncodingError(tags.FormTag, "the form", err)
			}
		}
		if marked, rest, _ := charset.Detect(value, ""); f.parsed != nil && len(rest) < len(value) {
			own, value = marked, rest
		}
		value, err = own.Decode(value)
		if err != nil {
			p.Err = EncodingError(tags.FormTag, fmt.Sprintf("the form field %.60q", p.Key), err)
			continue
		}
		p.Value = string(value)
	}
	return nil
}

// EncodingError returns the answer to an error of package charset about subject, which lies in the source in.
func EncodingError(in, subject string, err error) error {
	if errors.Is(err, charset.ErrUnknown) {
		return fault.Unreadable(http.StatusUnsupportedMediaType, in, "%v", err)
	}
	return fault.Unreadable(http.StatusBadRequest, in, "%s %v", subject, err)
}

// Peek reads the form that r carries ahead of routing, up to limit bytes, and leaves every error to the binder.
// The next reader still gets the whole body. Of a multipart form it returns only the named field, and reads no
// further. It reports whether the values are those of the whole form.
func Peek(r *kernel.Request, name string, limit int64) (values url.Values, whole bool) {
	switch mediaType, params := MediaType(r.Header); {
	case !body.IsSent(r):
	case mediaType == Multipart && name != "":
		return findPart(multipart.NewReader(body.Peek(r, limit), params["boundary"]), name), false
	case mediaType == URLEncoded:
		data, readErr := io.ReadAll(body.Peek(r, limit))
		if readErr != nil {
			data = wholeFields(data)
		}
		f, _, err := parseURLEncoded(data, params["charset"])
		return f.values(), readErr == nil && err == nil
	}
	return nil, false
}

// Arrived returns the fields that were read whole before the body of r proved too large.
func Arrived(r *kernel.Request) *Form {
	sent := body.Of(r)
	if sent == nil {
		return &Form{}
	}
	mediaType, params := MediaType(r.Header)
	if parts, ok := sent.Form.(*Form); ok {
		f := *parts
		f.Pairs = slices.Clone(f.Pairs)
		// A form that was read to its end has its values, and has been decoded.
		if f.parsed.Value != nil || f.decode(params["charset"]) == nil {
			return &f
		}
	} else if mediaType == URLEncoded && r.Header["Content-Encoding"] == nil {
		data := sent.Arrived()
		f, _, _ := parseURLEncoded(wholeFields(data[:min(int64(len(data)), sent.Limit)]), params["charset"])
		return f
	}
	return &Form{}
}

// wholeFields drops the last field of a URL-encoded form that was cut off, as it may be incomplete.
func wholeFields(data []byte) []byte { return data[:bytes.LastIndexByte(data, '&')+1] }
