package profiler_test

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

type (
	ledger struct{ ctx context.Context }
	lease  struct{}
	order  struct{}
)

func audit(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		profiler.RecordSQL(r.Context(), "INSERT INTO visits DEFAULT VALUES")(nil)
		next.ServeHTTP(w, r)
	})
}

func showOrder(*order, *lease) string { return "order" }

// ordering returns a fixture whose route has one of each kind of work around its controller.
func ordering(t *testing.T, commit error) fixture {
	f := newFixture(t, profiler.Config{})
	f.PerRequest(func(ctx context.Context) (*ledger, func(error) error) { // opens the ledger
		return &ledger{ctx}, func(outcome error) error {
			profiler.RecordSQL(ctx, "COMMIT")(nil)
			return errors.Join(outcome, commit)
		}
	})
	f.PerRequest(func() (*lease, func()) { return &lease{}, func() {} })
	f.Group("/orders").Use(audit).Timeout(time.Minute).Get("/<id>", showOrder).
		Convert("id", func(id int, l *ledger) (*order, error) { // finds the order
			profiler.RecordSQL(l.ctx, "SELECT 1")(nil)
			if id == 0 {
				return nil, errors.New("no such order")
			}
			return &order{}, nil
		})
	return f
}

// work returns the outline without the events and their listeners.
func work(p *profiler.Profile) string {
	rest := *p
	rest.Timeline = slices.DeleteFunc(slices.Clone(p.Timeline), func(s profiler.Step) bool {
		return s.Kind == "event" || s.Kind == "listener"
	})
	return strings.ReplaceAll(outline(&rest), "profiler_test.", "")
}

func TestTimelineHasTheWorkAroundTheController(t *testing.T) {
	f := ordering(t, nil)
	w := f.get("/orders/7")
	p := f.profile(w)
	assert.Equal(t, `  timeout 1m0s
middleware audit
 sql INSERT INTO visits DEFAULT VALUES
 service *ledger
 converter <id> *order
  sql SELECT 1
 service *lease
 controller showOrder
   clean-up *ledger
    sql COMMIT
 profiler saving this profile
clean-up *lease
`, work(p))
	page := f.pageOf(w)
	for kind, label := range map[string]string{
		"middleware": "Middleware", "converter": "Converters", "service": "Services", "clean-up": "Clean-ups",
	} {
		assert.Regexp(t, `<li class="k-`+kind+`">.{0,40}`+label, page)
		step := p.Timeline[slices.IndexFunc(p.Timeline, func(s profiler.Step) bool { return s.Kind == kind })]
		assert.Regexp(t, `routing_test\.go:\d+$`, step.Source, kind)
	}
}

func TestErrorsOfConvertersAndCleanUpsShowTheirLines(t *testing.T) {
	f := ordering(t, nil)
	assert.Regexp(t, `(?s)Returned by the converter.*class="current">[^\n]*finds the order`, f.pageOf(f.get("/orders/0")))
	f = ordering(t, errors.New("the disk is full"))
	assert.Regexp(t, `(?s)Returned by the clean-up.*class="current">[^\n]*opens the ledger`, f.pageOf(f.get("/orders/7")))
}

func TestRouteMiddlewareThatAnswers(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/limited", func() {}).Use(func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, "slow down", http.StatusTooManyRequests)
		})
	})
	p := f.profile(f.get("/limited"))
	assert.Equal(t, "429 /limited slow down\n", fmt.Sprint(p.Status, " ", p.Route.Pattern, " ", p.Response.Body))
}

type gzipWriter struct {
	http.ResponseWriter
	body io.Writer
}

func (w gzipWriter) Write(p []byte) (int, error) { return w.body.Write(p) }

func (w gzipWriter) WriteHeader(status int) {
	w.Header().Set("Content-Encoding", "gzip")
	w.Header().Del("Content-Length")
	w.ResponseWriter.WriteHeader(status)
}

func TestRouteMiddlewareThatCompresses(t *testing.T) {
	f := newFixture(t, profiler.Config{}, flint.WithDebug(true))
	f.Get("/packed", func() flint.HTML { return page }).Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			packer := gzip.NewWriter(w)
			defer packer.Close()
			next.ServeHTTP(gzipWriter{w, packer}, r)
		})
	})
	w := f.get("/packed")
	assert.Equal(t, string(page), f.profile(w).Response.Body)
	sent, err := gzip.NewReader(w.Body)
	require.NoError(t, err)
	assert.Contains(t, readAll(t, sent), "toolbar.js")
}

func TestRouteMiddlewareThatLeavesTheRequestBehind(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	answered := make(chan struct{})
	f.Get("/slow", func(r *flint.Request) string {
		for i := 0; ; i++ {
			select {
			case <-answered:
				profiler.Dump(r.Context(), "late", true)
				return "too late"
			case <-time.After(100 * time.Microsecond):
				r.Set(fmt.Sprint("round", i%20), i)
			}
		}
	}).Use(func(next http.Handler) http.Handler {
		return http.TimeoutHandler(next, 20*time.Millisecond, "timed out")
	})
	res, err := http.Get(f.serve().URL + "/slow")
	require.NoError(t, err)
	defer res.Body.Close()
	assert.Equal(t, "timed out", readAll(t, res.Body))
	close(answered)
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		p, err := f.FromResponse(res)
		require.NoError(t, err)
		assert.Len(t, p.Dumps, 1)
		assert.Equal(t, "503 /slow timed out", fmt.Sprint(p.Status, " ", p.Route.Pattern, " ", p.Response.Body))
	}, 10*time.Second, 10*time.Millisecond)
}

func TestRouteMiddlewareOfASubRequest(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/inner", func() string { return "inner" }).Use(audit)
	f.Get("/outer", func(r *flint.Request) (*flint.Response, error) { return f.Forward(r, "/inner") })
	p := f.profile(f.get("/outer"))
	require.Len(t, p.Children, 1)
	assert.NotContains(t, work(p), "middleware")
	assert.Contains(t, work(p.Children[0]), "middleware audit\n sql INSERT")
	assert.Equal(t, "inner", p.Children[0].Response.Body)
}

func TestBelowABasePath(t *testing.T) {
	f := newFixture(t, profiler.Config{}, flint.WithDebug(true), flint.WithBasePath("/shop"))
	w := f.get("/page")
	token := f.profile(w).Token
	assert.Equal(t, "http://localhost/shop/_profiler/"+token, w.Header().Get("X-Debug-Token-Link"))
	assert.Contains(t, w.Body.String(), `"/shop/_profiler/assets/toolbar.js`)
	page := f.pageOf(w)
	assert.NotContains(t, page, `"/_profiler`)
	assert.Contains(t, page, `c.Get(&#34;/page&#34;`)
	assert.Equal(t, "/shop/_profiler/"+token, f.get("/_profiler/latest").Header().Get("Location"))
}
