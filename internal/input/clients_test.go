package input_test

import (
	"bytes"
	"compress/gzip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

func gzipped(t testing.TB, s string) string {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	_, err := z.Write([]byte(s))
	require.NoError(t, err)
	require.NoError(t, z.Close())
	return out.String()
}

func TestGzipBodies(t *testing.T) {
	const coding = "Content-Encoding: GZIP"
	app := Quiet(flint.WithMaxBody(1000))
	app.Post("/", func(in formNote, again formNote) string { return in.Text + again.Text })
	for contentType, body := range map[string]func(text string) string{
		JSONType:      func(text string) string { return `{"text":"` + text + `"}` },
		FormType:      func(text string) string { return "text=" + text },
		multipartType: func(text string) string { return textPart("text", text) + "--b--" },
	} {
		small := gzipped(t, body("a"))
		Send(app, "POST /", contentType, small, coding).Is(t, 200, "aa")
		fits := strings.Repeat("a", 1000-len(body("")))
		Send(app, "POST /", contentType, gzipped(t, body(fits)), coding).Has(t, 200)
		Send(app, "POST /", contentType, gzipped(t, body(fits+"a")), coding).Has(t, 413, "1000 bytes")
		for _, damaged := range []string{body("a"), small[:len(small)-3], small[:len(small)-1] + "x"} {
			Send(app, "POST /", contentType, damaged, coding).Has(t, 400, "gzip")
		}
	}
	bomb := gzipped(t, strings.Repeat(" ", 500_000))
	require.Less(t, len(bomb), 1000)
	Send(app, "POST /", JSONType, bomb, coding).Has(t, 413)
}

func TestRawBodyLeavesTheInput(t *testing.T) {
	var raw []byte
	app := Quiet(flint.WithMaxBody(200))
	app.Post("/", func(in formNote) string { return in.Text }).Before(func(r *flint.Request) (_ *flint.Response, err error) {
		raw, err = flint.RawBody(r)
		return nil, err
	})
	for contentType, body := range map[string]string{
		JSONType: "\ufeff{ \"text\": \"a\" }\n", FormType: "text=%61", multipartType: textPart("text", "a") + "--b--",
	} {
		Send(app, "POST /", contentType, body).Is(t, 200, "a")
		assert.Equal(t, body, string(raw))
		Send(app, "POST /", contentType, gzipped(t, body), "Content-Encoding: gzip").Is(t, 200, "a")
		assert.Equal(t, gzipped(t, body), string(raw))
	}
	Send(app, "POST /", JSONType, strings.Repeat(" ", 201)).Has(t, 413)
}

func TestTimesAreSpeltAlikeEverywhere(t *testing.T) {
	type times struct {
		At    time.Time    `query:"at" json:"at,omitzero"`
		Opens []*time.Time `query:"opens" json:"opens,omitzero" layout:"15:04"`
		Day   time.Time    `query:"day" json:"day,omitzero" layout:"2006-02-01"`
	}
	app := echo[times]()
	only := echo[struct {
		At time.Time `json:"at"`
	}]()
	for spelt, want := range map[string]string{
		"2026-03-01": "2026-03-01T00:00:00Z", "2026-03-04T09:30:00+0100": "2026-03-04T09:30:00+01:00",
		"2026-03-04 09:30:00Z": "2026-03-04T09:30:00Z", "2026-03-04T09:30:00.5": "2026-03-04T09:30:00.5Z",
	} {
		want = `{"at":"` + want + `"}`
		Do(app, "GET /?at="+url.QueryEscape(spelt)).Is(t, 200, want)
		Send(app, "POST /", JSONType, `{"at":"`+spelt+`"}`).Is(t, 200, want)
		Send(only, "POST /", JSONType, `{"at":"`+spelt+`"}`).Is(t, 200, want)
	}
	const want = `{"opens":["0000-01-01T09:30:00Z","0000-01-01T09:30:15Z","2026-03-01T00:00:00Z"],"day":"2026-01-03T00:00:00Z"}`
	Do(app, "GET /?opens=09:30&opens=09:30:15&opens=2026-03-01&day=2026-03-01").Is(t, 200, want)
	Send(app, "POST /", JSONType, `{"opens":["09:30","09:30:15","2026-03-01"],"day":"2026-03-01"}`).Is(t, 200, want)
	Send(app, "POST /", JSONType, `{"opens":["late"],"at":"09:30"}`).Has(t, 422, "such as 09:30", "must be a date or a time")
}

func TestWhatCurlCallsAForm(t *testing.T) {
	app := mirror[formNote]()
	for _, body := range []string{`{text:x}`, `{"text":"x",}`, `'{text:x}'`, `[1,`, `{"a":"b&text=c"`} {
		Send(app, "POST /", FormType, body).Has(t, 415, "Content-Type: application/json", "not valid JSON at line 1")
	}
	for _, body := range []string{"note.json", "text: x", `<note text="x"/>`} {
		Send(app, "POST /", FormType, body).Has(t, 400, "name=value")
	}
	Send(app, "POST /", FormType, "text").Is(t, 200, `{"text":""}`)
}

func TestStraysAreTextForEveryReader(t *testing.T) {
	app := Quiet()
	app.Post("/", func(in formNote, r *flint.Request) []string {
		return []string{in.Text, r.FormValue("text"), r.Query("q")}
	})
	Send(app, "POST /?q=5%;%41%", FormType, "text=1;2%2").Is(t, 200, `["1;2%2","1;2%2","5%;A%"]`)
}

func TestLatin1Headers(t *testing.T) {
	app := mirror[struct {
		Name  string   `header:"Name"`
		Names []string `header:"Name"`
		Raw   []byte   `header:"Name"`
		Last  string   `cookie:"last"`
	}]()
	Do(app, "GET /", "Name: caf\xe9", "Cookie: last=\xe9").Is(t, 200, `{"Name":"café","Names":["café"],"Raw":"Y2Fm6Q==","Last":"é"}`)
	Do(app, "GET /", "Name: café").Has(t, 200, `"Name":"café"`)
}

func TestRepeatedHeaderLinesAreOneList(t *testing.T) {
	app := mirror[struct {
		One  string   `header:"Tag"`
		List []string `header:"Tag"`
		Last string   `cookie:"last"`
	}]()
	Do(app, "GET /", "Tag: a,b", "Tag: c", "Cookie: first=1", "Cookie: last=2").Is(t, 200, `{"One":"a,b, c","List":["a","b","c"],"Last":"2"}`)
}

func TestAHookMayChangeAFormThatWasBound(t *testing.T) {
	app := Quiet()
	app.Post("/", func(in formNote) string { return in.Text }).Before(func(r *flint.Request) (*flint.Response, error) {
		_, err := flint.Value[upload](r)
		r.MultipartForm.Value["text"] = []string{"changed"}
		return nil, err
	})
	Send(app, "POST /", multipartType, textPart("text", "sent")+filePart("file", "a", "text/plain", "x")+"--b--").Is(t, 200, "changed")
}

func TestAxiosMarksALongerKeyAsJSON(t *testing.T) {
	app := mirror[struct {
		Page   int             `query:"page"`
		Window struct{ N int } `query:"page[window]"`
	}]()
	Do(app, `GET /?page=1&page[window]{}={"N":2}`).Is(t, 200, `{"Page":1,"Window":{"N":2}}`)
}
