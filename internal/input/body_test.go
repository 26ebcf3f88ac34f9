package input_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type upload struct {
	Title string                `form:"title"`
	File  *multipart.FileHeader `form:"file,required"`
}

type formNote struct {
	Text string `form:"text" json:"text"`
}

func utf16Of(s string, order binary.AppendByteOrder) string {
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
		{JSONType, "\ufeff" + clean + "\r\n"}, {JSONType + "; charset=latin1", "\ufeff" + clean},
		{JSONType, utf16Of("\ufeff"+clean, binary.LittleEndian)}, {JSONType, utf16Of("\ufeff"+clean, binary.BigEndian)},
		{JSONType + "; charset=utf-16", utf16Of(clean, binary.BigEndian)}, {JSONType, utf16Of(clean, binary.LittleEndian)},
		{JSONType + `; charset="Windows-1252"`, "{\"text\":\"caf\xe9 \x80\"}"}, {JSONType + "; charset=ISO-8859-1", "{\"text\":\"caf\xe9 \\u20ac\"}"},
		{FormType, "text=caf%C3%A9+%E2%82%AC\r\n"}, {FormType, "\ufefftext=café €"}, {FormType, utf16Of("\ufefftext=caf%C3%A9+€", binary.LittleEndian)},
		{FormType + "; charset=cp1252", "text=caf%E9+%80"}, {FormType, "_charset_=windows-1252&text=caf%E9+%80"},
		{"Multipart/Form-Data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\nContent-Type: text/plain; charset=windows-1252\r\n\r\ncaf\xe9 \x80\r\n--b--\r\n"},
	} {
		res := Send(app, "POST /", c[0], c[1])
		assert.Equal(t, clean, res.Text(), "%q", c)
	}
	chunked := NewRequest("POST /", io.MultiReader(strings.NewReader(clean)))
	Serve(app, chunked).Is(t, 200, clean)
	Send(app, "POST /", FormType, "text=caf%E9").Has(t, 400, "UTF-8", "text")
	Send(app, "POST /", FormType, clean).Has(t, 415, "Content-Type: application/json")
	Send(app, "POST /", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\n\r\ncut").Has(t, 400, "cut off")
	Send(app, "POST /", FormType, strings.Repeat("a=1&", 10001)).Has(t, 413, "10000 fields")
}

func TestUnreadableBodies(t *testing.T) {
	app := mirror[note]()
	for body, want := range map[string]string{
		`{"text":"a"}x`: "line 1, column 13", "{\n \"text\": \"é\",}": "line 2, column 14", `{"text":`: "line 1, column 9",
		"": "the body is empty", " \n": "the body is empty", "{\"text\":\"caf\xe9\"}": "not valid UTF-8",
		`{"text":"\ud83d"}`: "surrogate", "\xff\xfe{\x00}": "UTF-16", `{"a":` + strings.Repeat("[", 5000): "nested too deep",
	} {
		Send(app, "POST /", JSONType, body).Has(t, 400, want)
	}
	Send(app, "POST /", JSONType, `{"text":"\ud83d\ude00 \\ud83d `+strings.Repeat("[", 200)+`"}`).Has(t, 200, "😀")
	Do(app, "POST /").Has(t, 400, "the body is empty")
	Send(app, "POST /", JSONType, `[]`).Has(t, 422, "must be an object")
	Send(app, "POST /", "", `{}`, "Origin: https://other.test").Has(t, 415)
	Send(app, "POST /", FormType, `{"text":"a"}`).Has(t, 415, "Content-Type: application/json")
	Send(app, "POST /", "text/plain", `{}`).Has(t, 415)
	Send(app, "POST /", JSONType+"; charset=koi8-r", `{}`).Has(t, 415, "koi8-r")
	Send(app, "POST /", JSONType, `{}`, "Content-Encoding: br").Has(t, 415, "br")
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
	app := Quiet()
	app.Post("/json", func(note) {})
	app.Post("/small", func(note) {}).MaxBody(12)
	app.Post("/raw", func(r *flint.Request) ([]byte, error) { return io.ReadAll(r.Body) }).MaxBody(12)
	for _, path := range []string{"/json", "/raw"} {
		for declared, most := range map[int64]int{10<<20 + 1: 0, -1: 10<<20 + 1} {
			body := &endless{}
			r := NewRequest("POST "+path, body)
			r.ContentLength = declared
			Serve(app, r).Has(t, 413, "limit")
			assert.LessOrEqual(t, body.read, most)
		}
	}
	Send(app, "POST /small", JSONType, `{"text":"a"}`).Has(t, 204)
	Send(app, "POST /small", JSONType, `{"text":"ab"}`).Has(t, 413)
}

func TestUploadsLeaveNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	spilled := func() int {
		entries, err := os.ReadDir(dir)
		require.NoError(t, err)
		return len(entries)
	}
	app := Quiet()
	app.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, r.Clone(r.Context())) })
	})
	describe := func(in upload, r *flint.Request) string {
		f, err := in.File.Open()
		require.NoError(t, err)
		defer f.Close()
		return fmt.Sprintln(in.Title, r.FormValue("title"), in.File.Filename, in.File.Header.Get("Content-Type"), len(ReadAll(t, f)), spilled())
	}
	app.Post("/ok", describe)
	app.Post("/hook", describe).Before(func(r *flint.Request) (*flint.Response, error) { return nil, r.ParseMultipartForm(1) })
	app.Post("/forward", func(r *flint.Request, _ upload) (*flint.Response, error) { return app.Forward(r, "/ok") })
	app.Post("/panic", func(upload) { panic("boom") })
	app.Post("/small", describe).MaxBody(3 << 20)
	app.Post("/plain", func(_ http.ResponseWriter, r *http.Request) { assert.NoError(t, r.ParseMultipartForm(1)) })

	contentType, body := MultipartBody(t, 2<<20, "résumé.csv")
	for _, path := range []string{"/ok", "/hook", "/forward"} {
		Send(app, "POST "+path, contentType, body).Is(t, 200, "report report résumé.csv text/csv 2097152 1\n")
	}
	Send(app, "POST /panic", contentType, body).Has(t, 500)
	Send(app, "POST /plain", contentType, body).Has(t, 200)
	Send(app, "POST /ok", contentType, body[:len(body)-100]).Has(t, 400)
	contentType, body = MultipartBody(t, 2<<20, "a", "b")
	Send(app, "POST /ok", contentType, body).Has(t, 422, "takes one file")
	Serve(app, NewRequest("POST /small", io.MultiReader(strings.NewReader(body)), "Content-Type: "+contentType)).Has(t, 413)
	assert.Zero(t, spilled())

	contentType, body = MultipartBody(t, 0, "")
	Send(app, "POST /ok", contentType, body).Has(t, 422, "file is required")
	Send(app, "POST /ok", FormType, "file=a.txt").Has(t, 422, "multipart/form-data")
	contentType, body = MultipartBody(t, 1, strings.Split(strings.Repeat("a,", 1000), ",")...)
	Send(app, "POST /ok", contentType, body).Has(t, 413, "1000 parts")
}

func TestNumberedUploads(t *testing.T) {
	app := Quiet()
	app.Post("/", func(in struct {
		Files []*multipart.FileHeader `form:"f"`
	}) string {
		return in.Files[0].Filename + in.Files[1].Filename
	})
	part := "--b\r\nContent-Disposition: form-data; name=\"f[%d]\"; filename=%s\r\n\r\nx\r\n"
	Send(app, "POST /", "multipart/form-data; boundary=b", fmt.Sprintf(part+part+"--b--", 10, "b", 2, "a")).Is(t, 200, "ab")
}

func TestTheBodyCanBeReadAgain(t *testing.T) {
	app := Quiet()
	app.Post("/", func(in note, r *flint.Request) string { return in.Text + ReadAll(t, r.Body) })
	app.Post("/restored", func(in note) string { return in.Text }).Before(func(r *flint.Request) (*flint.Response, error) {
		r.Body = io.NopCloser(strings.NewReader(ReadAll(t, r.Body)))
		return nil, nil
	})
	Send(app, "POST /", JSONType, `{"text":"a"}`).Is(t, 200, `a{"text":"a"}`)
	Send(app, "POST /restored", JSONType, `{"text":"a"}`).Is(t, 200, "a")
}

func TestAFormThatWasParsedEarlier(t *testing.T) {
	peek := func(r *http.Request) { r.FormValue("_method") }
	hooked, wrapped := mirror[formNote](), mirror[formNote]()
	hooked.Before(func(r *flint.Request) (*flint.Response, error) { peek(r.Request); return nil, nil })
	wrapped.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { peek(r); next.ServeHTTP(w, r) })
	})
	for _, app := range []*flint.App{hooked, wrapped} {
		Send(app, "POST /", FormType, "text=a").Is(t, 200, `{"text":"a"}`)
		Send(app, "POST /", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=text\r\n\r\na\r\n--b--").Is(t, 200, `{"text":"a"}`)
	}
	Send(hooked, "POST /", FormType, "text=100%&csrf=1").Is(t, 200, `{"text":"100%"}`)
}

func TestMiddlewareThatAnswersLeavesNoUpload(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	app := Quiet()
	app.Use(func(http.Handler) http.Handler {
		return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { assert.NoError(t, r.ParseMultipartForm(1)) })
	})
	contentType, body := MultipartBody(t, 100, "a")
	Send(app, "POST /", contentType, body)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}
