package flint_test

import (
	"bufio"
	"context"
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
)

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
	app := quiet()
	app.Get("/", returns(slices.Values([]any{note{"a\nb"}, flint.ServerEvent{Name: "n", ID: "7", Data: "x\r\nid: 9\ry"}})))
	app.Get("/empty", returns(iter.Seq[int](nil)))
	app.Get("/fail/<n>", failingAfter)
	app.Get("/inject", returns(slices.Values([]flint.ServerEvent{{Name: "a\ndata: b"}})))
	do(app, "GET /").is(t, 200, `[{"text":"a\nb"},"x\r\nid: 9\ry"]`)
	do(app, "GET /", "Accept: application/x-ndjson").is(t, 200, `{"text":"a\nb"}`+"\n"+`"x\r\nid: 9\ry"`+"\n")
	do(app, "GET /", "Accept: text/event-stream").is(t, 200, `data: {"text":"a\nb"}`+"\n\nevent: n\nid: 7\ndata: x\ndata: id: 9\ndata: y\n\n")
	do(app, "GET /empty").is(t, 200, "[]")
	do(app, "GET /fail/0").has(t, 409, "no more")
	synctest.Test(t, func(t *testing.T) { do(app, "GET /inject", "Accept: text/event-stream").has(t, 500) })

	body, err := io.ReadAll(listen(t, app).get(t, "/fail/3").Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF, "a failed stream must not look complete")
	assert.Equal(t, "[0,1,2", string(body))
}

func TestEachItemArrivesWithoutWaitingForTheNext(t *testing.T) {
	items := make(chan int, 1)
	app := quiet()
	app.Get("/", func(ctx context.Context) iter.Seq[int] {
		return func(yield func(int) bool) {
			for n := range items {
				if n < 0 || !yield(n) {
					return
				}
			}
		}
	})
	s := listen(t, app)
	for accept, format := range map[string]string{"application/x-ndjson": "%d\n", "text/event-stream": "data: %d\n\n"} {
		items <- 0
		body := bufio.NewReader(s.get(t, "/", "Accept: "+accept).Body)
		for n := range 3 {
			got := make([]byte, len(fmt.Sprintf(format, n)))
			_, err := io.ReadFull(body, got)
			require.NoError(t, err)
			assert.Equal(t, fmt.Sprintf(format, n), string(got))
			items <- []int{1, 2, -1}[n]
		}
		assert.Empty(t, readAll(t, body))
	}
	do(app, "HEAD /").is(t, 200, "") // would wait for ever if the stream were started
}

func TestAnIdleEventStreamIsKeptAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := quiet()
		app.Get("/", returns(iter.Seq[int](func(func(int) bool) { time.Sleep(40 * time.Second) })))
		do(app, "GET /", "Accept: text/event-stream").is(t, 200, ": keep-alive\n\n: keep-alive\n\n")
	})
}

func TestAnIteratorFollowsTheRoutesFormat(t *testing.T) {
	items := func() iter.Seq[note] { return slices.Values([]note{{Text: "a"}, {Text: "b"}}) }
	app := quiet(flint.WithTemplates(fstest.MapFS{"list.html": {Data: []byte(`{{range .}}<p>{{.Text}}{{end}}`)}}))
	app.Get("/page", items).Template("list.html")
	app.Get("/both", items).Template("list.html").Formats("html", "json")
	app.Get("/xml", items).Formats("xml")
	app.Get("/broken", returns(iter.Seq2[note, error](func(yield func(note, error) bool) { yield(note{}, io.ErrUnexpectedEOF) }))).Template("list.html")
	do(app, "GET /page", "Accept: application/json").is(t, 200, "<p>a<p>b")
	do(app, "GET /both", browser).is(t, 200, "<p>a<p>b")
	do(app, "GET /both", "Accept: application/json").is(t, 200, `[{"text":"a"},{"text":"b"}]`)
	do(app, "GET /xml").has(t, 200, "<items><note>")
	do(app, "GET /broken").has(t, 500)
}

type cents struct{ n int }

func (c *cents) MarshalJSON() ([]byte, error) { return fmt.Append(nil, c.n), nil }

func TestAnIteratorIsEncodedLikeASlice(t *testing.T) {
	app := quiet()
	app.Get("/", returns(slices.Values([]cents{{1}, {2}})))
	do(app, "GET /").is(t, 200, "[1,2]")
}
