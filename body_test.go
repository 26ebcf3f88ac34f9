package flint_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func wide(s string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func TestBodiesAsPeopleSendThem(t *testing.T) {
	const clean = `{"text":"café €"}`
	app := mirror[formNote]()
	for _, c := range [][2]string{
		{"", clean}, {"Application/JSON; charset=UTF-8", clean}, {"application/merge-patch+json", clean}, {"application/json;;charset", clean},
		{jsonType, "\ufeff" + clean + "\r\n"}, {jsonType + "; charset=latin1", "\ufeff" + clean},
		{jsonType, wide("\ufeff"+clean, binary.LittleEndian)}, {jsonType, wide("\ufeff"+clean, binary.BigEndian)},
		{jsonType + "; charset=utf-16", wide(clean, binary.BigEndian)}, {jsonType, wide(clean, binary.LittleEndian)},
		{jsonType + `; charset="Windows-1252"`, "{\"text\":\"caf\xe9 \x80\"}"}, {jsonType + "; charset=ISO-8859-1", "{\"text\":\"caf\xe9 \\u20ac\"}"},
		{formType, "text=caf%C3%A9+%E2%82%AC\r\n"}, {formType, "\ufefftext=café €"}, {formType, wide("\ufefftext=caf%C3%A9+€", binary.LittleEndian)},
		{formType + "; charset=cp1252", "text=caf%E9+%80"}, {formType, "_charset_=windows-1252&text=caf%E9+%80"},
		{"Multipart/Form-Data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\nContent-Type: text/plain; charset=windows-1252\r\n\r\ncaf\xe9 \x80\r\n--b--\r\n"},
	} {
		res := send(app, "POST /", c[0], c[1])
		assert.Equal(t, clean, res.text(), "%q", c)
	}
	chunked := newRequest("POST /", io.MultiReader(strings.NewReader(clean)))
	serve(app, chunked).is(t, 200, clean)
	send(app, "POST /", formType, "text=caf%E9").has(t, 400, "UTF-8", "text")
	send(app, "POST /", formType, clean).has(t, 415, "Content-Type: application/json")
	send(app, "POST /", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\n\r\ncut").has(t, 400, "cut off")
	send(app, "POST /", formType, strings.Repeat("a=1&", 10001)).has(t, 413, "10000 fields")
}

func TestUnreadableBodies(t *testing.T) {
	app := mirror[note]()
	for body, want := range map[string]string{
		`{"text":"a"}x`: "line 1, column 13", "{\n \"text\": \"é\",}": "line 2, column 14", `{"text":`: "line 1, column 9",
		"": "the body is empty", " \n": "the body is empty", "{\"text\":\"caf\xe9\"}": "not valid UTF-8",
		`{"text":"\ud83d"}`: "surrogate", "\xff\xfe{\x00}": "UTF-16", `{"a":` + strings.Repeat("[", 5000): "nested too deep",
	} {
		send(app, "POST /", jsonType, body).has(t, 400, want)
	}
	send(app, "POST /", jsonType, `{"text":"\ud83d\ude00 \\ud83d `+strings.Repeat("[", 200)+`"}`).has(t, 200, "😀")
	do(app, "POST /").has(t, 400, "the body is empty")
	send(app, "POST /", jsonType, `[]`).has(t, 422, "must be an object")
	send(app, "POST /", "", `{}`, "Origin: https://other.test").has(t, 415)
	send(app, "POST /", formType, `{"text":"a"}`).has(t, 415, "Content-Type: application/json")
	send(app, "POST /", "text/plain", `{}`).has(t, 415)
	send(app, "POST /", jsonType+"; charset=koi8-r", `{}`).has(t, 415, "koi8-r")
	send(app, "POST /", jsonType, `{}`, "Content-Encoding: gzip").has(t, 415, "gzip")
}

// endless counts what is read of it.
type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	e.read += len(p)
	return len(p), nil
}

func TestBodyLimits(t *testing.T) {
	app := quiet()
	app.Post("/json", func(note) {})
	app.Post("/small", func(note) {}).MaxBody(12)
	app.Post("/raw", func(r *flint.Request) ([]byte, error) { return io.ReadAll(r.Body) }).MaxBody(12)
	for _, path := range []string{"/json", "/raw"} {
		for declared, most := range map[int64]int{10<<20 + 1: 0, -1: 10<<20 + 1} {
			body := &endless{}
			r := newRequest("POST "+path, body)
			r.ContentLength = declared
			serve(app, r).has(t, 413, "limit")
			assert.LessOrEqual(t, body.read, most)
		}
	}
	send(app, "POST /small", jsonType, `{"text":"a"}`).has(t, 204)
	send(app, "POST /small", jsonType, `{"text":"ab"}`).has(t, 413)
}

func multipartBody(t testing.TB, size int, files ...string) (contentType, body string) {
	var out bytes.Buffer
	w := multipart.NewWriter(&out)
	require.NoError(t, w.WriteField("title", "report"))
	for _, name := range files {
		part, err := w.CreatePart(textproto.MIMEHeader{"Content-Disposition": {multipart.FileContentDisposition("file", name)}, "Content-Type": {"text/csv"}})
		require.NoError(t, err)
		_, err = part.Write(bytes.Repeat([]byte("x"), size))
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return w.FormDataContentType(), out.String()
}

type upload struct {
	Title string                `form:"title"`
	File  *multipart.FileHeader `form:"file,required"`
}

func TestUploadsLeaveNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	spilled := func() int {
		entries, err := os.ReadDir(dir)
		require.NoError(t, err)
		return len(entries)
	}
	app := quiet()
	app.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, r.Clone(r.Context())) })
	})
	describe := func(in upload, r *flint.Request) string {
		f, err := in.File.Open()
		require.NoError(t, err)
		defer f.Close()
		return fmt.Sprintln(in.Title, r.FormValue("title"), in.File.Filename, in.File.Header.Get("Content-Type"), len(readAll(t, f)), spilled())
	}
	app.Post("/ok", describe)
	app.Post("/hook", describe).Before(func(r *flint.Request) (*flint.Response, error) { return nil, r.ParseMultipartForm(1) })
	app.Post("/forward", func(r *flint.Request, _ upload) (*flint.Response, error) { return app.Forward(r, "/ok") })
	app.Post("/panic", func(upload) { panic("boom") })
	app.Post("/small", describe).MaxBody(3 << 20)
	app.Post("/plain", func(_ http.ResponseWriter, r *http.Request) { assert.NoError(t, r.ParseMultipartForm(1)) })

	contentType, body := multipartBody(t, 2<<20, "résumé.csv")
	for _, path := range []string{"/ok", "/hook", "/forward"} {
		send(app, "POST "+path, contentType, body).is(t, 200, "report report résumé.csv text/csv 2097152 1\n")
	}
	send(app, "POST /panic", contentType, body).has(t, 500)
	send(app, "POST /plain", contentType, body).has(t, 200)
	send(app, "POST /ok", contentType, body[:len(body)-100]).has(t, 400)
	contentType, body = multipartBody(t, 2<<20, "a", "b")
	send(app, "POST /ok", contentType, body).has(t, 422, "takes one file")
	serve(app, newRequest("POST /small", io.MultiReader(strings.NewReader(body)), "Content-Type: "+contentType)).has(t, 413)
	assert.Zero(t, spilled())

	contentType, body = multipartBody(t, 0, "")
	send(app, "POST /ok", contentType, body).has(t, 422, "file is required")
	send(app, "POST /ok", formType, "file=a.txt").has(t, 422, "multipart/form-data")
	contentType, body = multipartBody(t, 1, strings.Split(strings.Repeat("a,", 1000), ",")...)
	send(app, "POST /ok", contentType, body).has(t, 413, "1000 parts")
}

func TestNumberedUploads(t *testing.T) {
	app := quiet()
	app.Post("/", func(in struct {
		Files []*multipart.FileHeader `form:"f"`
	}) string {
		return in.Files[0].Filename + in.Files[1].Filename
	})
	part := "--b\r\nContent-Disposition: form-data; name=\"f[%d]\"; filename=%s\r\n\r\nx\r\n"
	send(app, "POST /", "multipart/form-data; boundary=b", fmt.Sprintf(part+part+"--b--", 10, "b", 2, "a")).is(t, 200, "ab")
}

func TestTheBodyCanBeReadAgain(t *testing.T) {
	app := quiet()
	app.Post("/", func(in note, r *flint.Request) string { return in.Text + readAll(t, r.Body) })
	app.Post("/restored", func(in note) string { return in.Text }).Before(func(r *flint.Request) (*flint.Response, error) {
		r.Body = io.NopCloser(strings.NewReader(readAll(t, r.Body)))
		return nil, nil
	})
	send(app, "POST /", jsonType, `{"text":"a"}`).is(t, 200, `a{"text":"a"}`)
	send(app, "POST /restored", jsonType, `{"text":"a"}`).is(t, 200, "a")
}

func TestAFormThatWasParsedEarlier(t *testing.T) {
	peek := func(r *http.Request) { r.FormValue("_method") }
	hooked, wrapped := mirror[formNote](), mirror[formNote]()
	hooked.Before(func(r *flint.Request) (*flint.Response, error) { peek(r.Request); return nil, nil })
	wrapped.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { peek(r); next.ServeHTTP(w, r) })
	})
	for _, app := range []*flint.App{hooked, wrapped} {
		send(app, "POST /", formType, "text=a").is(t, 200, `{"text":"a"}`)
		send(app, "POST /", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\n\r\na\r\n--b--").is(t, 200, `{"text":"a"}`)
	}
	send(hooked, "POST /", formType, "text=100%&csrf=1").has(t, 400, "%25")
}

func TestMiddlewareThatAnswersLeavesNoUpload(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	app := quiet()
	app.Use(func(http.Handler) http.Handler {
		return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { assert.NoError(t, r.ParseMultipartForm(1)) })
	})
	contentType, body := multipartBody(t, 100, "a")
	send(app, "POST /", contentType, body)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}
