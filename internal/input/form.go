package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/kernel"
)

// pairs is a query or a form. Unlike url.Values it keeps the order, which
// tag=a&tag[]=b needs, and it takes one allocation.
type pairs []pair

type pair struct {
	key, value string
	bare       bool // there was no "="
}

func parsePairs(s, in string) (pairs, error) {
	if s == "" {
		return nil, nil
	}
	n := strings.Count(s, "&") + 1
	if n > maxFields {
		status := http.StatusRequestEntityTooLarge
		if in == Query {
			status = http.StatusBadRequest
		}
		return nil, unreadable(status, in, "the %s has more than %d fields", in, maxFields)
	}
	list := make(pairs, 0, n)
	for field := range strings.SplitSeq(s, "&") {
		if strings.Contains(field, ";") {
			return nil, unreadable(http.StatusBadRequest, in, "the %s has a semicolon in %.60q; separate fields with &, and write a semicolon as %%3B", in, field)
		}
		key, value, assigned := strings.Cut(field, "=")
		key, keyErr := url.QueryUnescape(key)
		value, valueErr := url.QueryUnescape(value)
		if keyErr != nil || valueErr != nil {
			return nil, unreadable(http.StatusBadRequest, in, "the %s has an invalid percent escape in %.60q; write a percent sign as %%25", in, field)
		}
		if field != "" {
			list = append(list, pair{key, value, !assigned})
		}
	}
	return list, nil
}

// appendValues appends the values of key and of key[], and then those of key[0], key[1]
// and so on. For a flag, a bare key is true.
func (p pairs) appendValues(values []string, key string, flag bool) []string {
	var numbered pairs
	for _, one := range p {
		switch rest, ok := strings.CutPrefix(one.key, key); {
		case !ok:
		case rest == "" || rest == "[]":
			if flag && one.bare {
				one.value = "true"
			}
			values = append(values, one.value)
		case isIndex(rest):
			numbered = append(numbered, one)
		}
	}
	slices.SortStableFunc(numbered, func(a, b pair) int { return byIndex(a.key, b.key) })
	for _, one := range numbered {
		values = append(values, one.value)
	}
	return values
}

// byIndex orders key[2] before key[10].
func byIndex(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }

func isIndex(s string) bool {
	return len(s) > 2 && s[0] == '[' && strings.TrimLeft(s[1:], "0123456789") == "]"
}

func (p pairs) urlValues() url.Values {
	values := url.Values{}
	for _, one := range p {
		values.Add(one.key, one.value)
	}
	return values
}

func pairsOf(values map[string][]string) pairs {
	var list pairs
	for _, key := range slices.Sorted(maps.Keys(values)) {
		for _, v := range values[key] {
			list = append(list, pair{key: key, value: v})
		}
	}
	return list
}

// decode turns keys and values into UTF-8. A browser names its encoding in the
// field _charset_, if the form has one. A part of a multipart form may have its own.
func (p pairs) decode(label string, own map[int]string) error {
	if named := p.appendValues(nil, "_charset_", false); label == "" && len(named) > 0 {
		label = named[0]
	}
	encoding, err := charset.Lookup(label)
	if err != nil {
		return encodingError(Form, "the form", err)
	}
	for i := range p {
		valueEncoding := encoding
		if own[i] != "" {
			if valueEncoding, err = charset.Lookup(own[i]); err != nil {
				return encodingError(Form, "the form", err)
			}
		}
		if key, err := encoding.Decode([]byte(p[i].key)); err == nil && !encoding.Wide() {
			p[i].key = string(key)
		}
		value := []byte(p[i].value)
		if marked, rest, _ := charset.Detect(value, ""); own != nil && len(rest) < len(value) {
			valueEncoding, value = marked, rest
		}
		if value, err = valueEncoding.Decode(value); err != nil {
			return encodingError(Form, fmt.Sprintf("the form field %.60q", p[i].key), err)
		}
		p[i].value = string(value)
	}
	return nil
}

type form struct {
	values pairs
	files  map[string][]*multipart.FileHeader
}

// filesOf is appendValues for files.
func (f *form) filesOf(key string) []*multipart.FileHeader {
	var numbered []string
	for name := range f.files {
		if rest, ok := strings.CutPrefix(name, key); ok && isIndex(rest) {
			numbered = append(numbered, name)
		}
	}
	slices.SortFunc(numbered, byIndex)
	files := slices.Concat(f.files[key], f.files[key+"[]"])
	for _, name := range numbered {
		files = append(files, f.files[name]...)
	}
	return files
}

func (c *binding) readURLEncoded(label string) error {
	r := c.r
	raw, err := body.Of(c.r).Bytes()
	if len(r.PostForm) > 0 && len(raw) == 0 && (err == nil || errors.Is(err, body.ErrSpent)) { // middleware has called FormValue
		c.form = &form{values: pairsOf(r.PostForm)}
		return c.form.values.decode(label, nil)
	}
	if err != nil {
		return err
	}
	encoding, data, err := charset.Detect(raw, label)
	if err == nil && encoding.Wide() {
		data, err = encoding.Decode(data)
	}
	if err != nil {
		return encodingError(Form, "the form", err)
	}
	if encoding.Wide() || len(data) < len(raw) {
		label = "utf-8"
	}
	if looksLikeJSON(data) {
		if c.spec.JSON == nil {
			return unreadable(http.StatusUnsupportedMediaType, inBody, "the body is JSON, but a form is read here; send fields as name=value&name=value")
		}
		return unreadable(http.StatusUnsupportedMediaType, inBody, "the body is JSON, but is labelled as a form; send the header Content-Type: application/json")
	}
	// A line break that belongs to a value is escaped; a raw one ended a saved file.
	values, err := parsePairs(string(bytes.TrimRight(data, "\r\n")), Form)
	if err != nil {
		return err
	}
	c.form = &form{values: values}
	return values.decode(label, nil)
}

func (c *binding) readMultipart(params map[string]string) error {
	r := c.r
	if r.MultipartForm != nil { // parsed by a hook, middleware, another input or the request that forwarded
		c.form = &form{values: pairsOf(r.MultipartForm.Value), files: r.MultipartForm.File}
		return nil
	}
	boundary := params["boundary"]
	if boundary == "" {
		return unreadable(http.StatusBadRequest, Form, "the Content-Type %s has no boundary; let the client library set this header", multipartForm)
	}
	c.form = &form{files: map[string][]*multipart.FileHeader{}}
	whole := &multipart.Form{File: c.form.files}
	r.Cleanup(func() { _ = whole.RemoveAll() })

	labels := map[int]string{}
	reader, memory := multipart.NewReader(r.Body, boundary), int64(maxMemory)
	for n := 0; ; n++ {
		part, err := reader.NextPart()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a form that was cut off.
			break
		}
		if err == nil && n == maxParts {
			return unreadable(http.StatusRequestEntityTooLarge, Form, "the form has more than %d parts", maxParts)
		}
		if err == nil {
			err = c.budget.spend(Form, headerCost(part))
		}
		if err == nil {
			err = c.form.add(part, boundary, &memory, labels)
		}
		if err != nil {
			return multipartError(cmp.Or(body.Of(c.r).Check(), err))
		}
	}
	if err := c.form.values.decode(params["charset"], labels); err != nil {
		return err
	}
	// Leave the form where FormValue and FormFile look for it.
	r.PostForm = c.form.values.urlValues()
	r.Form = c.form.values.urlValues()
	for key, values := range r.URL.Query() {
		r.Form[key] = append(r.Form[key], values...)
	}
	whole.Value = r.PostForm
	r.MultipartForm = whole
	return nil
}

// headerCost returns about what the header of a part takes. Each line and each parameter
// is an entry of a map, and those of a file are parsed twice.
func headerCost(part *multipart.Part) int64 {
	const entry = 600
	var n int64
	for _, lines := range part.Header {
		for _, line := range lines {
			n += 1 + int64(strings.Count(line, ";"))
		}
	}
	return n * entry
}

// add reads one part. Text is read here, as ReadForm would forget its charset.
// Only ReadForm can make a FileHeader, so it gets each file as a form of its own.
func (f *form) add(part *multipart.Part, boundary string, memory *int64, labels map[int]string) error {
	name := part.FormName()
	if name == "" {
		return unreadable(http.StatusBadRequest, Form, `a part of the form has no name; give it the header Content-Disposition: form-data; name="..."`)
	}
	if part.FileName() == "" {
		value, err := io.ReadAll(part)
		if _, params := parseMediaType(part.Header.Get("Content-Type")); params["charset"] != "" {
			labels[len(f.values)] = params["charset"]
		}
		f.values = append(f.values, pair{key: name, value: string(value)})
		return err
	}

	var head bytes.Buffer
	head.WriteString("--" + boundary + "\r\n")
	if err := http.Header(part.Header).Write(&head); err != nil {
		return err
	}
	head.WriteString("\r\n")
	alone := io.MultiReader(&head, part, strings.NewReader("\r\n--"+boundary+"--\r\n"))
	single, err := multipart.NewReader(alone, boundary).ReadForm(*memory)
	if err != nil {
		return err
	}
	for _, files := range single.File {
		for _, file := range files {
			if file.Size <= *memory {
				*memory -= file.Size
			}
			f.files[name] = append(f.files[name], file)
		}
	}
	return nil
}

func multipartError(err error) error {
	if _, diskFailed := errors.AsType[*fs.PathError](err); diskFailed || kernel.ErrorOf(err) != nil {
		return err
	}
	if errors.Is(err, multipart.ErrMessageTooLarge) {
		return unreadable(http.StatusRequestEntityTooLarge, Form, "the headers of a part of the form are too large")
	}
	return unreadable(http.StatusBadRequest, Form, "the multipart form is malformed or cut off; check that its boundary is the one in Content-Type")
}
