package formdata

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/kernel"
)

const (
	maxParts  = 1000
	maxMemory = 1 << 20 // the bytes of a request's uploads that stay in memory; the rest goes to disk
)

// ReadMultipart reads the multipart form of r from content, which is its decompressed body. params are
// those of its Content-Type. It leaves the form in r.MultipartForm, and removes the files after the request.
func ReadMultipart(r *kernel.Request, content io.Reader, params map[string]string, report *fault.Report) (*Form, error) {
	sent := body.Of(r)
	if r.MultipartForm != nil { // parsed by a hook, middleware, another input or the request that forwarded
		// The form with its order can serve again, unless a hook has changed a value since.
		if f, ok := sent.Form.(*Form); ok && f.parsed == r.MultipartForm && maps.EqualFunc(f.values(), f.parsed.Value, slices.Equal) {
			return f, nil
		}
		return fromMaps(r.MultipartForm.Value, r.MultipartForm.File), nil
	}
	boundary := params["boundary"]
	if boundary == "" {
		return nil, malformed("the Content-Type " + Multipart + " has no boundary; let the client library set this header")
	}
	f := &Form{parsed: &multipart.Form{File: map[string][]*multipart.FileHeader{}}}
	r.Cleanup(func() { _ = f.parsed.RemoveAll() })
	if sent.Form == nil { // a flint.Form shows what has arrived of a body that fails
		sent.Form = f
	}
	if err := f.readParts(content, boundary, report); err != nil {
		return nil, multipartError(cmp.Or(sent.Check(), err))
	}
	if body.IsGzipped(r.Header) { // its checksum comes last
		if _, err := io.Copy(io.Discard, content); err != nil {
			return nil, err
		}
	}
	if err := f.decode(params["charset"]); err != nil {
		return nil, err
	}
	f.leaveIn(r)
	sent.Form = f
	f.parsed.Value = r.PostForm
	r.MultipartForm = f.parsed
	return f, nil
}

func (f *Form) readParts(content io.Reader, boundary string, report *fault.Report) error {
	parts, memory := multipart.NewReader(content, boundary), int64(maxMemory)
	for n := 0; ; n++ {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // A wrapped EOF is a form that was cut off.
			return nil
		case err != nil:
			return err
		case n == maxParts:
			return fault.Unreadable(http.StatusRequestEntityTooLarge, tags.FormTag, "the form has more than %d parts", maxParts)
		case !report.Spend(headerCost(part)):
			return report.Err
		case part.FormName() == "":
			return malformed(`a part of the form has no name; give it the header Content-Disposition: form-data; name="..."`)
		case part.FileName() == "":
			err = f.addText(part)
		default:
			err = f.addFile(part, boundary, &memory)
		}
		if err != nil {
			return err
		}
	}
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

func (f *Form) addText(part *multipart.Part) error {
	value, err := io.ReadAll(part)
	if err != nil {
		return err
	}
	_, params := MediaType(http.Header(part.Header))
	f.Pairs = append(f.Pairs, Pair{Key: unescapeName(part.FormName()), Value: string(value), charset: params["charset"]})
	return nil
}

// addFile reads an upload, of which *memory bytes may stay in memory. Only ReadForm can make a FileHeader,
// but it would lose the order of the parts and the charsets of texts. So it gets each file as a form of its own.
func (f *Form) addFile(part *multipart.Part, boundary string, memory *int64) error {
	name := unescapeName(part.FormName())
	var head bytes.Buffer
	head.WriteString("--" + boundary + "\r\n")
	_ = http.Header(part.Header).Write(&head) // a buffer takes everything
	head.WriteString("\r\n")
	alone := io.MultiReader(&head, part, strings.NewReader("\r\n--"+boundary+"--\r\n"))
	single, err := multipart.NewReader(alone, boundary).ReadForm(*memory)
	if err != nil {
		f.CutFile = name
		return err
	}
	for _, file := range single.File[part.FormName()] {
		if file.Size <= *memory {
			*memory -= file.Size
		}
		restoreFilename(file)
		f.parsed.File[name] = append(f.parsed.File[name], file)
		f.Pairs = append(f.Pairs, Pair{Key: name, File: file})
	}
	return nil
}

// unescapeName undoes what browsers and curl do to a name that they put in quotes.
var unescapeName = strings.NewReplacer("%22", `"`, "%0D", "\r", "%0A", "\n").Replace

func restoreFilename(file *multipart.FileHeader) {
	exact := strings.Contains(file.Header.Get("Content-Disposition"), "filename*=")
	if name := unescapeName(file.Filename); name != file.Filename && !exact {
		file.Filename = name
	}
}

// findPart returns the first text of that name in a form, or nil.
func findPart(parts *multipart.Reader, name string) url.Values {
	f := &Form{parsed: &multipart.Form{}}
	for {
		part, err := parts.NextPart()
		if err != nil {
			return nil
		}
		if part.FormName() == name && part.FileName() == "" && f.addText(part) == nil {
			_ = f.decode("") // a text in an unknown charset stays as it is
			return f.values()
		}
	}
}

func multipartError(err error) error {
	if _, diskFailed := errors.AsType[*fs.PathError](err); diskFailed || kernel.ErrorOf(err) != nil {
		return err
	}
	if errors.Is(err, multipart.ErrMessageTooLarge) {
		return fault.Unreadable(http.StatusRequestEntityTooLarge, tags.FormTag, "the headers of a part of the form are too large")
	}
	return malformed("the multipart form is malformed or cut off; check that its boundary is the one in Content-Type")
}

func malformed(detail string) error {
	return fault.Unreadable(http.StatusBadRequest, tags.FormTag, "%s", detail)
}
