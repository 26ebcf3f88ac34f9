package stream_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type note struct {
	Text string `json:"text"`
}

func failingAfter(n int) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		for i := range n {
			if !yield(i, nil) {
				return
			}
		}
		yield(0, flint.Abort(409, "no more"))
	}
}

func TestIterators(t *testing.T) {
	app := Quiet()
	app.Get("/", Returns(slices.Values([]any{note{"a\nb"}, flint.ServerEvent{Name: "n", ID: "7", Data: "x\r\nid: 9\ry"}})))
	app.Get("/empty", Returns(iter.Seq[int](nil)))
	app.Get("/fail/<n>", failingAfter)
	app.Get("/inject", Returns(slices.Values([]flint.ServerEvent{{Name: "a\ndata: b"}})))
	Do(app, "GET /").Is(t, 200, `[{"text":"a\nb"},"x\r\nid: 9\ry"]`)
	Do(app, "GET /", "Accept: application/x-ndjson").Is(t, 200, `{"text":"a\nb"}`+"\n"+`"x\r\nid: 9\ry"`+"\n")
	Do(app, "GET /", "Accept: text/event-stream").Is(t, 200, `data: {"text":"a\nb"}`+"\n\nevent: n\nid: 7\ndata: x\ndata: id: 9\ndata: y\n\n")
	Do(app, "GET /empty").Is(t, 200, "[]")
	Do(app, "GET /fail/0").Has(t, 409, "no more")
	synctest.Test(t, func(t *testing.T) { Do(app, "GET /inject", "Accept: text/event-stream").Has(t, 500) })

	body, err := io.ReadAll(Listen(t, app).Get(t, "/fail/3").Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF, "a failed stream must not look complete")
	assert.Equal(t, "[0,1,2", string(body))
}

func TestEachItemArrivesWithoutWaitingForTheNext(t *testing.T) {
	items := make(chan int, 1)
	app := Quiet()
	app.Get("/", func(ctx context.Context) iter.Seq[int] {
		return func(yield func(int) bool) {
			for n := range items {
				if n < 0 || !yield(n) {
					return
				}
			}
		}
	})
	s := Listen(t, app)
	for accept, format := range map[string]string{"application/x-ndjson": "%d\n", "text/event-stream": "data: %d\n\n"} {
		items <- 0
		body := bufio.NewReader(s.Get(t, "/", "Accept: "+accept).Body)
		for n := range 3 {
			got := make([]byte, len(fmt.Sprintf(format, n)))
			_, err := io.ReadFull(body, got)
			require.NoError(t, err)
			assert.Equal(t, fmt.Sprintf(format, n), string(got))
			items <- []int{1, 2, -1}[n]
		}
		assert.Empty(t, ReadAll(t, body))
	}
	Do(app, "HEAD /").Is(t, 200, "") // would wait for ever if the stream were started
}

func TestAnIdleEventStreamIsKeptAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := Quiet()
		app.Get("/", Returns(iter.Seq[int](func(func(int) bool) { time.Sleep(40 * time.Second) })))
		Do(app, "GET /", "Accept: text/event-stream").Is(t, 200, ": keep-alive\n\n: keep-alive\n\n")
	})
}

func TestAnIteratorFollowsTheRoutesFormat(t *testing.T) {
	items := func() iter.Seq[note] { return slices.Values([]note{{Text: "a"}, {Text: "b"}}) }
	app := Quiet(flint.WithTemplates(fstest.MapFS{"list.html": {Data: []byte(`{{range .}}<p>{{.Text}}{{end}}`)}}))
	app.Get("/page", items).Template("list.html")
	app.Get("/both", items).Template("list.html").Formats("html", "json")
	app.Get("/xml", items).Formats("xml")
	app.Get("/broken", Returns(iter.Seq2[note, error](func(yield func(note, error) bool) { yield(note{}, io.ErrUnexpectedEOF) }))).Template("list.html")
	Do(app, "GET /page", "Accept: application/json").Is(t, 200, "<p>a<p>b")
	Do(app, "GET /both", Browser).Is(t, 200, "<p>a<p>b")
	Do(app, "GET /both", "Accept: application/json").Is(t, 200, `[{"text":"a"},{"text":"b"}]`)
	Do(app, "GET /xml").Has(t, 200, "<items><note>")
	Do(app, "GET /broken").Has(t, 500)
}

type cents struct{ n int }

func (c *cents) MarshalJSON() ([]byte, error) { return fmt.Append(nil, c.n), nil }

func TestAnIteratorIsEncodedLikeASlice(t *testing.T) {
	app := Quiet()
	app.Get("/", Returns(slices.Values([]cents{{1}, {2}})))
	Do(app, "GET /").Is(t, 200, "[1,2]")
}

func TestANilPointerInAnInterfaceIsStreamedAsNull(t *testing.T) {
	app := Quiet()
	app.Get("/", Returns(slices.Values([]json.Marshaler{&cents{1}, (*cents)(nil)})))
	Do(app, "GET /").Is(t, 200, "[1,null]")
}

func TestAStringInAnInterfaceIsStreamedAsJSON(t *testing.T) {
	app := Quiet()
	app.Get("/", Returns(slices.Values([]any{"a"}))).Formats("sse")
	Do(app, "GET /").Is(t, 200, "data: \"a\"\n\n")
}
