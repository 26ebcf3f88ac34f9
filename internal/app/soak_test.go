package app_test

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"math/rand/v2"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type store struct{ name string }

func (s *store) String() string { return s.name }

type upload struct {
	Title string                `form:"title"`
	File  *multipart.FileHeader `form:"file,required"`
}

type note struct {
	Text string `json:"text"`
}

var soakSize = flag.Int("soak", 4000, "how many requests TestSoak sends")

// An exchange is a request, and what its answer must be. Status 0 walks away.
type exchange struct {
	request string
	status  int
	body    string
}

func soakExchange(random *rand.Rand, id, upload string) exchange {
	get := func(path string) string { return "GET " + path + " HTTP/1.1\r\nHost: x\r\n\r\n" }
	post := func(body string) string {
		return fmt.Sprintf("POST /note HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
	}
	switch n := random.IntN(1000); {
	case n < 300:
		return exchange{get("/hello/" + id), 200, "Hello " + id}
	case n < 550:
		return exchange{post(`{"text":"` + id + `"}`), 200, `{"text":"` + id + `"}`}
	case n < 650:
		return exchange{get("/page/" + id), 200, "[" + id + " Hello " + id + "]"}
	case n < 720:
		return exchange{get("/forward/" + id), 200, "Hello " + id}
	case n < 800:
		return exchange{post(`{"text":` + id), 400, "not valid JSON"}
	case n < 870:
		return exchange{get("/missing/" + id), 404, "Not Found"}
	case n < 920:
		return exchange{get("/panic"), 500, "Internal Server Error"}
	case n < 960:
		return exchange{post(strings.Repeat(" ", 2000)), 413, "limit"}
	case n < 970:
		return exchange{"GET /%zz HTTP/1.1\r\nHost: x\r\n\r\n", 400, "Bad Request"}
	case n < 980:
		return exchange{request: get("/ticks")}
	case n < 990:
		return exchange{request: get("/wait")}
	case n < 998:
		whole := post(`{"text":"cut"}`)
		return exchange{request: whole[:len(whole)-3]}
	case n < 999:
		return exchange{request: upload[:len(upload)-100]}
	}
	return exchange{upload, 200, "1200000"}
}

func soakClient(t *testing.T, addr string, seed, count int, upload string) {
	random := rand.New(rand.NewPCG(7, uint64(seed)))
	var conn net.Conn
	var answers *bufio.Reader
	hangUp := func() {
		if conn != nil {
			conn.Close()
			conn = nil
		}
	}
	defer hangUp()
	for i := 0; i < count && !t.Failed(); i++ {
		var err error
		if conn == nil {
			if conn, err = net.Dial("tcp", addr); !assert.NoError(t, err) {
				return
			}
			answers = bufio.NewReader(conn)
		}
		x := soakExchange(random, fmt.Sprintf("c%dr%d", seed, i), upload)
		_ = conn.SetDeadline(time.Now().Add(Patience))
		if _, err = io.WriteString(conn, x.request); !assert.NoError(t, err) || x.status == 0 {
			hangUp()
			continue
		}
		res, err := http.ReadResponse(answers, nil)
		if !assert.NoError(t, err) {
			return
		}
		body := ReadAll(t, res.Body)
		if res.StatusCode != x.status || x.status == 200 && body != x.body || !strings.Contains(body, x.body) {
			t.Errorf("%.80q got %d %.200s", x.request, res.StatusCode, body)
		}
		if res.Close {
			hangUp()
		}
	}
}

func footprint() (goroutines int, heap uint64) {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return runtime.NumGoroutine(), m.HeapAlloc
}

func TestSoak(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	var open, unintended atomic.Int64
	app := flint.New(flint.WithLogger(slog.New(slog.DiscardHandler)), flint.WithTemplates(Files("p.html", `[{{.Text}} {{render (print "/hello/" .Text)}}]`)))
	app.PerRequest(func() (*store, func()) { open.Add(1); return &store{}, func() { open.Add(-1) } })
	app.Finish(func(*flint.Request, *flint.Response) {})
	app.On(flint.OnLog.Do(func(_ context.Context, r slog.Record) error {
		for a := range r.Attrs {
			if r.Level >= slog.LevelError && a.Key == "path" && a.Value.String() != "/panic" {
				unintended.Add(1)
			}
		}
		return nil
	}))
	app.Get("/hello/<name>", func(name string, _ *store) string { return "Hello " + name })
	app.Get("/page/<name>", func(name string) note { return note{name} }).Template("p.html")
	app.Get("/forward/<name>", func(r *flint.Request, name string) (*flint.Response, error) { return app.Forward(r, "/hello/"+name) })
	app.Post("/note", func(in note) note { return in }).MaxBody(1000)
	app.Post("/upload", func(in upload) int64 { return in.File.Size })
	app.Get("/panic", func(*store) { panic("intended") })
	app.Get("/ticks", Returns(iter.Seq[int](ticks)))
	app.Get("/wait", func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() })
	s := Listen(t, app)

	contentType, body := MultipartBody(t, 1200000, "big.csv")
	upload := fmt.Sprintf("POST /upload HTTP/1.1\r\nHost: x\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", contentType, len(body), body)
	s.Get(t, "/page/warm")
	goroutines, heap := footprint()

	const clients = 16
	var wg sync.WaitGroup
	for seed := range clients {
		wg.Go(func() { soakClient(t, s.Addr, seed, *soakSize/clients, upload) })
	}
	wg.Wait()

	require.EventuallyWithT(t, func(t *assert.CollectT) {
		goroutinesNow, heapNow := footprint()
		assert.LessOrEqual(t, goroutinesNow, goroutines+2) // the two are this check's
		assert.Less(t, heapNow, heap+2<<20)
		assert.Zero(t, open.Load(), "every clean-up has run")
		left, _ := os.ReadDir(dir)
		assert.Empty(t, left)
	}, Patience, 50*time.Millisecond)
	assert.Zero(t, unintended.Load())
	goroutinesNow, heapNow := footprint()
	t.Logf("%d requests: goroutines %d -> %d, heap %d -> %d KiB", *soakSize, goroutines, goroutinesNow, heap>>10, heapNow>>10)
	runtime.KeepAlive(upload)
}
