package input_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"mime/multipart"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
)

type note struct {
	Text string `json:"text"`
}

type span struct {
	From int `query:"from"`
	To   int `query:"to"`
}

func (s *span) Validate() error {
	if s.From > s.To {
		return errors.New("from must not be after to")
	}
	return nil
}

// mirror returns an App that answers with the input that it got.
func mirror[T any](opts ...flint.Option) *flint.App {
	app := Quiet(opts...)
	app.Match("/<id>", func(in T) T { return in }).Default("id", "1")
	return app
}

type Owner struct {
	Role string `header:"X-Role"`
}

type pet struct {
	*Owner
	PetID int    `path:"id"`
	Admin bool   `json:"admin"`
	Name  string `query:"name" json:"name"`
	Trace string `json:"-"`
}

type selfDecoding struct {
	ID   int    `path:"id"`
	Name string `json:"name"`
}

func (s *selfDecoding) UnmarshalJSON([]byte) error {
	*s = selfDecoding{ID: 99, Name: "own"}
	return nil
}

func TestAFieldIsFilledFromItsSourcesOnly(t *testing.T) {
	app := mirror[pet]()
	Send(app, "POST /1?Admin=true&admin=true", JSONType, `{"PetID":2,"petid":"x","id":3,"Role":"root","Owner":{"Role":"root"},"name":"body"}`).
		Is(t, 200, `{"Role":"","PetID":1,"admin":false,"name":"body"}`)
	Send(app, "POST /1?name=query", JSONType, `{"NAME":"body","admin":true}`, "X-Role: vet").
		Is(t, 200, `{"Role":"vet","PetID":1,"admin":true,"name":"query"}`)
	Send(mirror[selfDecoding](), "POST /1", JSONType, `{}`).Is(t, 200, `{"ID":1,"name":"own"}`)
	Send(app, "POST /x", JSONType, `{}`).Has(t, 404)
}

type search struct {
	On    *bool         `query:"on" form:"on" json:",omitempty"`
	Small int8          `query:"small" json:",omitempty"`
	Count uint          `query:"count" form:"count" default:"5" json:",omitempty"`
	Price float64       `query:"price" json:",omitempty"`
	At    time.Time     `query:"at" form:"at" json:",omitzero"`
	Wait  time.Duration `query:"wait" json:",omitempty"`
	Tags  []string      `query:"tag" json:",omitempty"`
	IDs   []int         `query:"ids" header:"X-Ids" json:",omitempty"`
	IP    netip.Addr    `query:"ip" json:",omitzero"`
	Q     string        `query:"q" cookie:"q" attr:"q" json:",omitempty"`
}

func TestQueryValues(t *testing.T) {
	app := mirror[search]()
	for query, want := range map[string]string{
		"":                             `{"Count":5}`,
		"on=false&count=0":             `{"On":false}`,
		"on=on&count=":                 `{"On":true,"Count":5}`,
		"on&count=+7&q=":               `{"On":true,"Count":7}`,
		"on=0&on=1&count=0":            `{"On":true}`,
		"count=0&at=2026-03-01":        `{"At":"2026-03-01T00:00:00Z"}`,
		"count=0&at=2026-03-01T09:30":  `{"At":"2026-03-01T09:30:00Z"}`,
		"count=0&wait=1s&ip=::1":       `{"Wait":1000000000,"IP":"::1"}`,
		"count=0&tag=a&tag[]=b&tag=c,": `{"Tags":["a","b","c,"]}`,

		"count=0&at=2026-03-01T09:30:00+02:00": `{"At":"2026-03-01T09:30:00+02:00"}`,
	} {
		Do(app, "GET /?"+query).Is(t, 200, want)
	}
	Do(app, "GET /?count=0", "X-Ids: 1, 2", "X-Ids: 3", "Cookie: q=c").Is(t, 200, `{"IDs":[1,2,3],"Q":"c"}`)
	Send(app, "POST /", FormType, "on=on&count=&at=2026-03-01+09%3A30").Is(t, 200, `{"On":true,"Count":5,"At":"2026-03-01T09:30:00Z"}`)

	for query, name := range map[string]string{
		"small=300": "small", "count=-1": "count", "price=NaN": "price", "price=1,5": "price", "price=1e999": "price",
		"ids=1&ids=x": "ids[1]", "ip=x": "ip", "at=01/02/2026": "at", "wait=5": "wait", "q=a&q=b": "q",
	} {
		res := Do(app, "GET /?"+query)
		assert.Equal(t, 422, res.Code, query)
		assert.Equal(t, []string{"query " + name}, res.Faults(t))
	}
	Do(app, "GET /?q=caf%E9").Has(t, 400, "UTF-8")
}

func TestRequiredMeansSent(t *testing.T) {
	app := mirror[struct {
		On  bool   `query:"on,required"`
		Key string `header:"x-key,required"`
	}]()
	Do(app, "GET /?on=false", "X-Key: ").Is(t, 200, `{"On":false,"Key":""}`)
	assert.Equal(t, []string{"query on", "header x-key"}, Do(app, "GET /").Faults(t))
}

type order struct {
	Note  string `json:"note"`
	Items []struct {
		Qty  int8   `json:"qty"`
		Unit string `json:"unit" default:"kg"`
	} `json:"items"`
	Due  time.Time       `json:"due,omitzero"`
	Pos  *[2]int         `json:"pos,omitempty"`
	Meta map[string]uint `json:"meta,omitempty"`
	Ref  int64           `json:"ref,string,omitempty"`
}

func TestAllFaultsAreListedTogether(t *testing.T) {
	type paging struct {
		Page int `query:"page"`
	}
	app := Quiet()
	app.Post("/", func(paging, order) {})
	res := Send(app, "POST /?page=x", JSONType, `{"note":1,"items":[{"qty":1},{"QTY":300}],"due":"soon","pos":[1,2,3],"meta":{"a":-1},"ref":7}`)
	assert.Equal(t, 422, res.Code)
	assert.Equal(t, []string{"query page", "body note", "body items[1].QTY", "body due", "body pos", "body meta.a", "body ref"}, res.Faults(t))
	assert.Contains(t, res.Text(), "from -128 to 127")
	assert.NotRegexp(t, `int8|Go |flint_test`, res.Text())

	many := Send(mirror[[]int](), "POST /", JSONType, "["+strings.Repeat(`"x",`, 5000)+"1]")
	assert.Len(t, many.Faults(t), 100)
}

func TestJSONDefaults(t *testing.T) {
	Send(mirror[order](), "POST /", JSONType, `{"items":[{"qty":1},{"unit":""}],"ref":"7"}`).
		Is(t, 200, `{"note":"","items":[{"qty":1,"unit":"kg"},{"qty":0,"unit":""}],"ref":"7"}`)
	type mixed struct {
		ID   int      `path:"id" json:"-"`
		N    int      `json:"n" default:"3"`
		Tags []string `json:"tags" default:"a,b"`
	}
	Send(mirror[mixed](), "POST /", JSONType, `{}`).Is(t, 200, `{"n":3,"tags":["a","b"]}`)
	Send(mirror[mixed](), "POST /", JSONType, `{"n":0,"tags":["c"]}`).Is(t, 200, `{"n":0,"tags":["c"]}`)
}

func TestStrictJSON(t *testing.T) {
	body := `{"nope":1,"items":[{"qty":1,"qtty":2}]}`
	Send(mirror[order](), "POST /", JSONType, body).Has(t, 200)
	res := Send(mirror[order](flint.WithStrictJSON()), "POST /", JSONType, body)
	assert.Equal(t, []string{"body nope", "body items[0].qtty"}, res.Faults(t))
	app := mirror[pet](flint.WithStrictJSON())
	assert.Equal(t, []string{"body PetID"}, Send(app, "POST /", JSONType, `{"PetID":2}`).Faults(t))
	Send(app, "POST /", JSONType, `{} {}`).Has(t, 400)
	Send(app, "POST /", JSONType, "{\"name\":\"a\"}\n").Has(t, 200)
}

func TestValidateMethodAndInputEvents(t *testing.T) {
	app := mirror[span]()
	var refused []int
	app.On(
		flint.OnInput.Do(func(_ context.Context, in flint.Input) (flint.Input, error) {
			in.Value.(*span).To += 10
			return in, nil
		}),
		flint.OnInputRefused.Do(func(_ context.Context, e flint.RefusedInput) error {
			refused = append(refused, e.Err.Status)
			return nil
		}))
	Do(app, "GET /?from=5").Is(t, 200, `{"From":5,"To":10}`)
	Do(app, "GET /?from=50").Has(t, 422, "from must not be after to")
	Do(app, "GET /?from=%FF").Has(t, 400)
	assert.Equal(t, []int{422, 400}, refused)
}

type everything struct {
	Order order                   `json:"order"`
	Any   any                     `json:"any"`
	Keys  map[int8][]*float32     `json:"keys"`
	Raw   json.RawMessage         `json:"raw"`
	Bytes []byte                  `json:"bytes" query:"bytes"`
	Files []*multipart.FileHeader `form:"file"`
	Text  *string                 `form:"text,required" json:"text"`
	Cart  cart                    `query:"c" form:"c" json:"c"`
	Rows  []struct {
		File *multipart.FileHeader `form:"file"`
		Age  sql.Null[int8]        `json:"age" required:"true"`
		At   [1]*time.Time         `json:"at" layout:"15:04"`
	} `form:"rows" json:"rows"`
	Maybe flint.Optional[map[string]flint.Optional[*line]] `query:"m" form:"m" json:"m"`
	search
}

func FuzzBinder(f *testing.F) {
	app := newApp(flint.WithStrictJSON())
	app.Post("/", func(everything) {})
	contentType, body := MultipartBody(f, 3, "a.txt")
	f.Add("on&ids=1&at=2026-03-01", contentType, body)
	f.Add("q=%41", FormType+"; charset=latin1", "text=a&count=1")
	f.Add("", JSONType, `{"order":{"items":[{"qty":1}],"pos":[1,2],"ref":"1","due":null},"any":[1e3,{}],"keys":{"1":[null,2]},"raw":[],"bytes":"YQ==","text":"\ud83d\ude00"}`)
	f.Add("c[items][0][qty]=1&c.items[][tags][]=a&c[ids]=1,2&m[a][sku]=%", FormType, `text=&rows[][age]=1&rows[][at]=09:30&c[any][a][]=1&m={"a":null}`)
	f.Add("c[grid][][]=1&c[by][1].qty=&c.tree.kids[0][next][name]=x", JSONType, `{"text":"","rows":[{"age":{},"at":["09:30"]}],"m":{"a":{"qty":1}}}`)
	f.Add("", multipartType, filePart("rows[0][file]", "a%22", "text/plain", "x")+filePart("c", "blob", JSONType, `{"pos":[1]}`)+"--b--")
	f.Fuzz(func(t *testing.T, query, contentType, body string) {
		r := NewRequest("POST /", strings.NewReader(body))
		if strings.HasPrefix(query, "c") && len(body)%2 == 0 {
			r = NewRequest("POST /", strings.NewReader(gzipped(t, body)), "Content-Encoding: gzip")
		}
		r.URL.RawQuery, r.Header["Content-Type"] = query, []string{contentType}
		res := Serve(app, r)
		require.Contains(t, []int{204, 400, 413, 415, 422}, res.Code, res.Text())
	})
}

// An input with a default is decoded by other code than one without, and the two must agree.
func FuzzDecodersAgree(f *testing.F) {
	type fields struct {
		A []map[string]*int8 `json:"a"`
		B any                `json:"b"`
		C *note              `json:"c"`
		D float32            `json:"d"`
		E map[uint8]string   `json:"e"`
		F []int8             `json:"f"`
		G bool               `json:"g"`
	}
	type defaulted struct {
		fields
		Z int `json:"z,omitempty" default:"0"`
	}
	type plain struct {
		fields
		Z int `json:"z,omitempty"`
	}
	one, other := mirror[plain](), mirror[defaulted]()
	f.Add(`{"a":[{"x":1,"y":null}],"b":{"k":[true]},"C":{"text":"é\n"},"d":1.5,"e":{"7":""}}`)
	f.Add(`{"f":[-0,127,null],"g":true,"d":1e-50}`)
	f.Add(`{"f":[128,1.0,1e1,"1"],"g":"true","d":1e39,"c":{"text":1}}`)
	f.Add(`{"e":{"1":"a"},"e":{"2":"b"},"a":[{"x":1}],"a":[{"y":2}]}`)
	f.Fuzz(func(t *testing.T, body string) {
		require.Equal(t, Send(one, "POST /", JSONType, body).Text(), Send(other, "POST /", JSONType, body).Text())
	})
}

func TestUnusualInputs(t *testing.T) {
	type hidden struct {
		span `json:"-"`
		Text string   `json:"text"`
		Rest []string `path:"rest"`
	}
	app := Quiet()
	app.Post("/a/<rest...>", func(in hidden) string { return fmt.Sprint(in.To, in.Rest) })
	app.Post("/spans", func([]checked) {})
	Send(app, "POST /a/b%2Fc/d?to=3", JSONType, `{"To":9}`).Is(t, 200, "3 [b/c d]")
	assert.Equal(t, []string{"body [1]"}, Send(app, "POST /spans", JSONType, `[1,-1]`).Faults(t))
}

type checked int

func (c checked) Validate() error {
	if c < 0 {
		return errors.New("must not be negative")
	}
	return nil
}

func TestAControllerCanShowItsOwnFaults(t *testing.T) {
	app := Quiet()
	app.Post("/", func(r *flint.Request) string {
		_, err := flint.Value[search](r)
		refused, _ := errors.AsType[*flint.Error](err)
		return refused.Faults[0].Name + " " + r.FormValue("count")
	})
	Send(app, "POST /", FormType, "count=many").Is(t, 200, "count many")
}

func TestCookiesAndListsAsClientsSendThem(t *testing.T) {
	app := Quiet()
	app.Get("/", func(in struct {
		Name string `cookie:"name"`
		IDs  []int  `query:"id"`
	}) string {
		return fmt.Sprint(in.Name, in.IDs)
	})
	for cookie, want := range map[string]string{`name=Zoë`: "Zoë", `a=1; name={"a":1}; name=2`: `{"a":1}`, `name="a b"`: "a b"} {
		Do(app, "GET /", "Cookie: "+cookie).Is(t, 200, want+"[]")
	}
	Do(app, "GET /?id[10]=3&id%5B2%5D=2&id[0]=1").Is(t, 200, "[1 2 3]")
}

type (
	Limited struct {
		Limit int `query:"limit"`
	}
	Sorted struct {
		By string `query:"by"`
	}
)

func (Limited) Validate() error { return errors.New("too many") }

func (Sorted) Validate() error { return errors.New("no such column") }

func TestNoValidateMethodIsLost(t *testing.T) {
	app := Quiet()
	app.Post("/", func(Limited, note, Sorted) {})
	res := Send(app, "POST /", JSONType, `{"text":1}`)
	res.Has(t, 422, "too many", "no such column")
	assert.Equal(t, []string{"input ", "body text", "input "}, res.Faults(t))

	app = Quiet()
	app.Get("/", func(struct {
		Limited
		Sorted
	}) {
	})
	assert.ErrorContains(t, app.Boot(), "would not run")
}

func TestAnEmbeddedTextTypeDoesNotMakeAnInputAPathValue(t *testing.T) {
	app := Quiet()
	app.Get("/<ip>", func(in struct {
		netip.Addr `path:"ip"`
		Key        string `header:"X-Key,required"`
	}) string {
		return in.String() + " " + in.Key
	})
	Do(app, "GET /10.0.0.1", "X-Key: k").Is(t, 200, "10.0.0.1 k")
	Do(app, "GET /10.0.0.1").Has(t, 422, "X-Key")
}

type ownDecoder struct {
	N int `json:"n" default:"5"`
	M int `json:"m"`
}

func (s *ownDecoder) UnmarshalJSON(data []byte) error {
	type plain ownDecoder
	return json.Unmarshal(data, (*plain)(s))
}

func TestDefaultsBesideJSONsOwnFeatures(t *testing.T) {
	Send(mirror[ownDecoder](), "POST /", JSONType, `{"m":1}`).Is(t, 200, `{"n":5,"m":1}`)
	Send(mirror[ownDecoder](), "POST /", JSONType, `{"n":0}`).Is(t, 200, `{"n":0,"m":0}`)

	app := mirror[struct {
		N int `json:"n,string"`
		D int `json:"d" default:"1"`
	}]()
	Send(app, "POST /", JSONType, `{"n":"007"}`).Is(t, 200, `{"n":"7","d":1}`)
	Send(app, "POST /", JSONType, `{"n":" 1"}`).Has(t, 422, "without spaces")
}
