//go:build linux && !race

package input_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

// What no body within the default limits may exceed.
const (
	mostMemory = 400e6
	mostAnswer = 100e3
)

type (
	tree struct {
		Kids []tree          `json:"k"`
		Next *tree           `json:"n"`
		More map[string]tree `json:"m"`
		V    int             `json:"v" validate:"min=0"`
	}
	ruled struct {
		N int `json:"n" validate:"min=1"`
	}
	related struct {
		wide
		Word  string
		Again string `validate:"eqfield=Word"`
	}
	defaulted struct {
		N    int            `default:"1" validate:"min=1"`
		Tags []string       `default:"a,b,c"`
		Meta map[string]int `default:"{\"a\":1}"`
		P    *int           `default:"2"`
	}
	plainDefault struct {
		Unit string `default:"kg" validate:"required"`
	}
	dived struct {
		M map[string][]int `json:"m" validate:"dive,dive,min=1"`
	}
	quoted struct {
		N int64 `json:"n,string"`
	}
	ownList  []wide
	bigText  struct{ text [32 << 10]byte }
	rejected string
	fields   struct {
		Text  string        `form:"text" json:"text" validate:"max=5"`
		At    time.Time     `form:"at" json:"at"`
		Wait  time.Duration `form:"wait"`
		IP    netip.Addr    `form:"ip" json:"ip"`
		Lines []string      `form:"line" validate:"dive,max=5"`
		Big   []bigText     `form:"big"`
	}
	required struct {
		A string `form:"a,required" json:"a"`
		B string `form:"b,required" json:"b"`
		C string `form:"c,required" json:"c"`
	}
)

func (l *ownList) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, (*[]wide)(l)) }
func (r rejected) Validate() error                 { return errors.New(string(r) + " is not allowed") }

func (b *bigText) UnmarshalText(text []byte) error {
	copy(b.text[:], text)
	return nil
}

type maker = func(size int) string

func filled(head, item, tail string) maker {
	return func(size int) string { return repeat(size, head, item, tail) }
}

func list(item string) maker { return filled("[", item+",", item+"]") }

// numbered is filled with another number for the # of each item.
func numbered(head, item, tail string) maker {
	before, after, _ := strings.Cut(item, "#")
	return func(size int) string {
		out := append(make([]byte, 0, size), head...)
		for i := int64(0); len(out)+len(item)+len(tail)+8 < size; i++ {
			out = append(strconv.AppendInt(append(out, before...), i, 10), after...)
		}
		return string(append(out, tail...))
	}
}

// parts shares size among the 900 parts of a multipart form.
func parts(part maker) maker {
	return func(size int) string { return strings.Repeat(part(size/901), 900) + "--b--\r\n" }
}

func utf16LE(ascii maker) maker {
	return func(size int) string {
		out := make([]byte, 0, size)
		for _, c := range []byte(ascii(size / 2)) {
			out = append(out, c, 0)
		}
		return string(out)
	}
}

func strict[T any](...flint.Option) *flint.App { return taking[T](flint.WithStrictJSON()) }

const (
	cp1252   = "; charset=windows-1252"
	partHead = "--b\r\nContent-Disposition: form-data; name="
)

var (
	longKey = `"` + strings.Repeat("<", 64<<10) + `"`
	deepKey = `{"m":{"` + strings.Repeat("<", 200) + `":`
)

var bodies = []struct {
	name        string
	app         func(...flint.Option) *flint.App
	contentType string
	body        maker
	at1, at10   int // the status at 1 MiB and at 10 MiB
}{
	{"ordinary", taking[[]user], jsonType, list(userJSON), 204, 204},
	{"ordinary, strict", strict[[]user], jsonType, list(userJSON), 204, 204},
	{"ordinary, as any", taking[[]any], jsonType, list(userJSON), 204, 204},
	{"ordinary, last wrong", taking[[]user], jsonType, filled("[", userJSON+",", "1]"), 422, 422},
	{"wide", taking[[]wide], jsonType, list("{}"), 204, 413},
	{"wide, last wrong", taking[[]wide], jsonType, filled("[", "{},", "1]"), 422, 413},
	{"wide, cut off", taking[[]wide], jsonType, filled("[", "{},", ""), 400, 400},
	{"wide, all wrong", taking[[]wide], jsonType, list("0"), 413, 413},
	{"wide, pointers", taking[[]*wide], jsonType, list("{}  "), 204, 413},
	{"wide, compared", taking[[]related], jsonType, list("{}"), 204, 413},
	{"wide, own decoder", taking[ownList], jsonType, list("{}            "), 204, 413},
	{"wide, UTF-16", taking[[]wide], jsonType, utf16LE(list("{}")), 204, 413},
	{"wide, in a map", taking[map[string]wide], jsonType, numbered("{", `"#":{},`, `"":{}}`), 204, 413},
	{"numbers, all wrong", taking[map[string][]int8], jsonType, filled("{"+longKey+":[", "300,", "1]}"), 422, 422},
	{"numbers, pointers", taking[[]*uint], jsonType, list("1"), 204, 204},
	{"numbers, quoted", taking[[]quoted], jsonType, list(`{"n":"1"}`), 204, 204},
	{"bytes", taking[[][]byte], jsonType, list(`""`), 204, 204},
	{"escapes", strict[[]string], jsonType, list(`"\n"`), 204, 204},
	{"raw", taking[[]json.RawMessage], jsonType, list("10"), 204, 204},
	{"deep", taking[[]any], jsonType, list(strings.Repeat("[", 99) + strings.Repeat("]", 99)), 204, 413},
	{"recursive", taking[[]tree], jsonType, list(strings.Repeat(`{"n":`, 98) + "{}" + strings.Repeat("}", 98)), 204, 204},
	{"recursive, lists", taking[[]tree], jsonType, list(`{"k":[{},{"k":[{}]}]}`), 204, 204},
	{"recursive, long names", taking[tree], jsonType, filled(strings.Repeat(deepKey, 48)+`{"k":[`, `{"v":-1},`, "{}]}"+strings.Repeat("}}", 48)), 422, 422},
	{"maps", taking[[]map[string]string], jsonType, list(`{"":""}`), 204, 413},
	{"map of numbers", taking[map[int]int], jsonType, numbered("{", `"#":1,`, `"0":1}`), 204, 204},
	{"map, long key", taking[map[string][]ruled], jsonType, filled("{"+longKey+":[", `{"n":1},`, `{"n":1}]}`), 204, 204},
	{"map, long key, faults", taking[map[string][]ruled], jsonType, filled("{"+longKey+":[", "{},", "{}]}"), 422, 422},
	{"dive, long key", taking[dived], jsonType, filled(`{"m":{`+longKey+":[", "1,", "1]}}"), 204, 204},
	{"dive, long key, faults", taking[dived], jsonType, filled(`{"m":{`+longKey+":[", "0,", "0]}}"), 422, 422},
	{"any, numbers", taking[[]any], jsonType, list("1"), 204, 204},
	{"any, objects", taking[[]any], jsonType, list(`{"":1}`), 204, 413},
	{"any, keys", taking[map[string]any], jsonType, numbered("{", `"#":1,`, `"":1}`), 204, 204},
	{"defaults", taking[[]defaulted], jsonType, list("{}   "), 204, 413},
	{"defaults, plain", taking[[]plainDefault], jsonType, list("{}"), 204, 204},
	{"unknown keys", strict[user], jsonType, filled("{", longKey+":1,", `"":1}`), 422, 422},
	{"required keys", taking[required], jsonType, numbered("{", `"#":1,`, `"":1}`), 422, 422},
	{"own messages", taking[[]rejected], jsonType, list(`"` + strings.Repeat("<", 5000) + `"`), 422, 422},
	{"JSON text, Windows-1252", taking[fields], jsonType + cp1252, filled(`{"text":"`, "\x80", `"}`), 422, 422},
	{"JSON time, Windows-1252", taking[fields], jsonType + cp1252, filled(`{"at":"`, "\x80", `"}`), 422, 422},
	{"mistake, long key", taking[user], jsonType, filled(`{"`, "~", `":"\ud800"}`), 400, 400},
	{"mistake, long key, Windows-1252", taking[user], jsonType + cp1252, filled(`{"`, "\x80\x80\x80~", `":"\ud800"}`), 400, 400},
	{"JSON address", taking[fields], jsonType, filled(`{"ip":"`, "<", `"}`), 422, 422},
	{"form, many fields", taking[fields], formType, filled("", "a&", ""), 413, 413},
	{"form, list", taking[fields], formType, filled("", "line="+strings.Repeat("x", 2000)+"&", ""), 422, 422},
	{"form, wide items", taking[fields], formType, filled(strings.Repeat("big=1&", 9000)+"x=", "x", ""), 413, 413},
	{"form, time", taking[fields], formType + cp1252, filled("at=", "\x80", ""), 422, 422},
	{"form, duration", taking[fields], formType + cp1252, filled("wait=", "\x80", ""), 422, 422},
	{"form, address", taking[fields], formType, filled("ip=", "<", ""), 422, 422},
	{"form, UTF-16", taking[fields], formType, utf16LE(filled("text=", "x", "")), 422, 422},
	{"form, commas", taking[cart], formType, filled("ids=", "1,", "1"), 204, 204},
	{"form, commas for pointers", taking[cart], formType, filled("qty=", ",", "1"), 204, 413},
	{"form, commas in each field", taking[cart], formType, filled("", "words="+strings.Repeat(",", 2000)+"&", ""), 204, 413},
	{"form, deep keys", taking[cart], formType, numbered("", "tree[kids][#]"+strings.Repeat("[next]", 96)+"[name]="+strings.Repeat("x", 500)+"&", ""), 204, 204},
	{"form, deep lists", taking[cart], formType, numbered("", "any[#]"+strings.Repeat("[]", 98)+"="+strings.Repeat("x", 900)+"&", ""), 204, 204},
	{"form, deep rows", taking[cart], formType, numbered("", "any"+strings.Repeat("[]", 98)+"[#"+strings.Repeat("x", 900)+"]=&", ""), 204, 204},
	{"form, long names", taking[cart], formType, numbered("", "filter[#"+strings.Repeat("<", 2000)+"][x]=&", ""), 422, 422},
	{"form, JSON field", taking[cart], formType, filled("items=[", "{},", "{}]"), 204, 413},
	{"multipart, text", taking[fields], multipartType + cp1252, filled(partHead+"text\r\n\r\n", "\x80", "\r\n--b--"), 422, 422},
	{"multipart, files", taking[fields], multipartType, parts(filled(partHead+"f; filename=a\r\n\r\n", "x", "\r\n")), 204, 204},
	{"multipart, headers", taking[fields], multipartType, parts(numbered(partHead+"f; filename=a\r\n", "#:\r\n", "\r\nx\r\n")), 204, 413},
	{"multipart, parameters", taking[fields], multipartType, numbered(partHead+"f; filename=a", ";#=1", "\r\n\r\nx\r\n--b--"), 204, 413},
}

// TestAllocationsUnderAMemoryCap sends each body in a process of its own, which the
// system ends if it takes more than mostMemory.
func TestAllocationsUnderAMemoryCap(t *testing.T) {
	const variable = "FLINT_TEST_BODY"
	var index, mib int
	if _, err := fmt.Sscan(os.Getenv(variable), &index, &mib); err == nil {
		sendUnderCap(t, index, mib)
		return
	}
	for i, c := range bodies {
		for _, mib := range []int{1, 10} {
			t.Run(fmt.Sprintf("%s/%dMiB", c.name, mib), func(t *testing.T) {
				t.Parallel()
				child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestAllocationsUnderAMemoryCap$", "-test.timeout=2m")
				child.Env = append(os.Environ(), fmt.Sprintf("%s=%d %d", variable, i, mib), "GOMAXPROCS=2", "TMPDIR="+t.TempDir())
				out, err := child.CombinedOutput()
				require.NoError(t, err, "%.1500s", out)
				require.Contains(t, string(out), "allocated")
				t.Log(strings.TrimSuffix(string(out), "\nPASS\n"))
			})
		}
	}
}

func sendUnderCap(t *testing.T, index, mib int) {
	c := bodies[index]
	app, body := c.app(), c.body(mib<<20)
	most := memoryStatus(t, "VmData") + mostMemory
	require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: most, Max: most}))

	res := post(t, app, c.contentType, body)
	fmt.Printf("%d: %d MB allocated, %d MB at the peak, an answer of %d bytes\n",
		res.Code, res.allocated/1e6, memoryStatus(t, "VmHWM")/1e6, res.Body.Len())
	assert.Equal(t, map[int]int{1: c.at1, 10: c.at10}[mib], res.Code, "%.300s", res.Body)
	assert.LessOrEqual(t, res.allocated, uint64(mostMemory))
	assert.LessOrEqual(t, res.Body.Len(), int(mostAnswer))
}

// memoryStatus returns a figure about this process, in bytes.
func memoryStatus(t *testing.T, name string) uint64 {
	status, err := os.ReadFile("/proc/self/status")
	require.NoError(t, err)
	kib, err := strconv.ParseUint(string(regexp.MustCompile(name + `:\s*(\d+)`).FindSubmatch(status)[1]), 10, 64)
	require.NoError(t, err)
	return kib << 10
}
