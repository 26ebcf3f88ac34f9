package validate_test

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/validate"
)

func jsonFaults[T any](t *testing.T, body string) []string {
	t.Helper()
	return faults[T](t, validate.New(), "/", "application/json", body)
}

func TestNoBodyGivesA500(t *testing.T) {
	type (
		Secret struct {
			Password string `json:"password"`
		}
		account struct {
			*Secret
			Again string `json:"again" validate:"eqfield=Password"`
			Hint  string `json:"hint" validate:"required_with=Password"`
		}
		cell struct {
			*Secret
			V any `json:"v"`
		}
		form struct {
			Account account        `json:"account"`
			Kind    any            `json:"kind"`
			ByKey   map[string]int `json:"by_key"`
			Nick    *string        `json:"nick" validate:"required_if=Kind full,omitnil,min=2"`
			Note    string         `json:"note" validate:"required_with=ByKey[a]"`
			Cells   []cell         `json:"cells" validate:"unique=V"`
		}
	)
	for body, want := range map[string][]string{
		`{}`:                           nil,
		`{"kind":1}`:                   nil,
		`{"kind":[]}`:                  nil,
		`{"kind":"full"}`:              {"body nick is required"},
		`{"account":{"again":"x"}}`:    {"body account.again must equal password"},
		`{"account":{"password":"x"}}`: {"body account.again must equal password", "body account.hint is required"},
		`{"by_key":{"a":1}}`:           {"body note is required"},
		`{"cells":[{"v":[]}]}`:         {"body cells has a value that the rule unique cannot check"},
	} {
		assert.Equal(t, want, jsonFaults[form](t, body), body)
	}
	assert.Equal(t, []string{"body n must be at least 1"}, jsonFaults[struct {
		K int  `json:"k"`
		N *int `json:"n" validate:"required_with=K,min=1"`
	}](t, `{}`))
}

// decimal is kept and given to a database as text, like the common decimal types.
type decimal struct{ digits []byte }

func (d *decimal) UnmarshalJSON(b []byte) error { d.digits = bytes.Clone(b); return nil }

func (d decimal) Value() (driver.Value, error) {
	if d.digits == nil {
		return "0", nil
	}
	return string(d.digits), nil
}

// maybe is an app's own optional type, which knows nothing of validation.
type maybe struct {
	text string
	set  bool
}

func (m *maybe) UnmarshalJSON(b []byte) error { m.set = true; return json.Unmarshal(b, &m.text) }

type nullText struct{ sql.NullString }

func (n *nullText) UnmarshalJSON(b []byte) error {
	n.Valid = string(b) != "null"
	return json.Unmarshal(b, &n.String)
}

type percent struct{ n int }

func (p *percent) UnmarshalJSON(b []byte) error { return json.Unmarshal(b, &p.n) }
func (p *percent) ValidatorValue() any          { return p.n }

// rank is a number to the app, and a text to a database.
type rank int

func (r rank) Value() (driver.Value, error) { return strconv.Itoa(int(r)), nil }

func TestRulesSeeIntoWrappers(t *testing.T) {
	type wrapped struct {
		Mail  sql.NullString          `json:"mail" validate:"omitempty,email"`
		Count sql.NullInt64           `json:"count" validate:"required,max=5"`
		Wait  sql.Null[time.Duration] `json:"wait" validate:"omitnil,lte=1s"`
		Tags  sql.Null[[]string]      `json:"tags" validate:"omitnil,dive,alpha"`
		Item  sql.Null[item]          `json:"item"`
		Price decimal                 `json:"price" validate:"gte=0"`
		Own   maybe                   `json:"own" validate:"omitempty,email"`
		Text  nullText                `json:"text" validate:"required_if=Count 3,omitempty,max=2"`
		Again nullText                `json:"again" validate:"omitempty,eqfield=Text"`
		Why   string                  `json:"why" validate:"excluded_if=Mail.Valid false"`
		Share percent                 `json:"share" validate:"max=100"`
		Rank  rank                    `json:"rank" validate:"max=3"`
	}
	for body, want := range map[string]string{
		`"why":""`: "",
		`"mail":{"String":"a@b.example","Valid":true},"price":1.5,"own":"a@b.example","text":"ab","again":"ab","why":"x"`: "",
		`"mail":{"String":"x","Valid":true}`:   "mail must be an email address",
		`"count":{"Valid":false}`:              "count is required",
		`"count":{"Int64":6}`:                  "count must be at most 5",
		`"count":{"Int64":3}`:                  "text is required",
		`"wait":{"V":2000000000,"Valid":true}`: "wait must be at most 1s",
		`"tags":{"V":["1"],"Valid":true}`:      "tags must hold only the letters a to z",
		`"item":{"Valid":true}`:                "item.V.qty must be at least 1",
		`"price":-0.5`:                         "price must be at least 0",
		`"own":"x"`:                            "own must be an email address",
		`"text":"abc"`:                         "text must have at most 2 characters",
		`"text":"a","again":"b"`:               "again must equal text",
		`"why":"x"`:                            "why must be left out",
		`"share":101`:                          "share must be at most 100",
		`"rank":4`:                             "rank must be at most 3",
	} {
		got := jsonFaults[wrapped](t, `{"count":{"Valid":true},`+body+`}`)
		assert.Equal(t, want, strings.TrimPrefix(strings.Join(got, "; "), "body "), body)
	}
}

func TestAWrapperAroundANilPointerIsNull(t *testing.T) {
	type hollow struct{ *sql.NullString }
	type in struct {
		A hollow `json:"a" validate:"omitempty,email"`
		B hollow `json:"b" validate:"required"`
	}
	assert.Equal(t, []string{"body b is required"}, jsonFaults[in](t, `{}`))
}

func TestACustomRuleGetsTheWrapperItself(t *testing.T) {
	p := validate.New().Rule("null", "must be null", func(f validator.FieldLevel) bool {
		return !f.Field().Interface().(sql.NullString).Valid
	})
	type in struct {
		A sql.NullString `json:"a" validate:"null"`
	}
	assert.Empty(t, faults[in](t, p, "/", "application/json", `{}`))
	assert.Equal(t, []string{"body a must be null"}, faults[in](t, p, "/", "application/json", `{"a":{"Valid":true}}`))
}

func TestALineBreakCountsOnce(t *testing.T) {
	type note struct {
		Text string `form:"text" validate:"required,min=3,max=3,len=3,gt=2,lt=4,contains=\r"`
	}
	app := flint.New()
	app.Register(validate.New())
	app.Post("/", func(in note) string { return in.Text })
	w, r := httptest.NewRecorder(), httptest.NewRequest("POST", "/", strings.NewReader("text=a%0D%0Ab"))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	app.ServeHTTP(w, r)
	assert.Equal(t, "a\r\nb", w.Body.String())
	assert.Equal(t, []string{"form text must have at least 3 characters"},
		faults[note](t, validate.New(), "/", "application/x-www-form-urlencoded", "text=a%0D%0A"))
	assert.Equal(t, []string{"body text must have at most 3 characters"}, jsonFaults[struct {
		Text string `json:"text" validate:"max=3"`
	}](t, `{"text":"a\r\nb"}`), "JSON is counted as its schema's maxLength is")
}

type code struct{ parts []string }

func (c code) String() string { return strings.Join(c.parts, "-") }

func TestRulesThatCannotWorkGetAWarning(t *testing.T) {
	var log bytes.Buffer
	app := flint.New(flint.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	app.Register(validate.New())
	app.Post("/", func(struct {
		A     *struct{ ID int } `json:"a"`
		Items []item            `json:"items"`
		B     string            `json:"b" validate:"required_with=A.Idd"`
		C     string            `json:"c" validate:"required_with=A.ID Items[0].Qty"`
		D     int               `json:"d" validate:"ltcsfield=Items[0].Qtty"`
		E     netip.Addr        `json:"e" validate:"required,ipv4"`
		F     code              `json:"f" validate:"uuid"`
	}) {
	})
	require.NoError(t, app.Boot())
	assert.Contains(t, log.String(), "names the field Idd")
	assert.Contains(t, log.String(), "names the field Qtty")
	assert.Contains(t, log.String(), "the rule ipv4 cannot read a netip.Addr")
	assert.Contains(t, log.String(), "wrappers_test.go:")
	assert.Equal(t, 3, strings.Count(log.String(), "level=WARN"), log.String())
}

type Cents struct{ n int64 }

func (c *Cents) UnmarshalText(text []byte) (err error) {
	c.n, err = strconv.ParseInt(strings.Replace(string(text), ".", "", 1), 10, 64)
	return err
}

// ValidatorValue tells the rules to see the amount in whole units.
func (c Cents) ValidatorValue() any { return float64(c.n) / 100 }

func Example_ownType() {
	type Offer struct {
		Price Cents `query:"price" validate:"gte=0,lte=50"`
	}
	app := flint.New()
	app.Register(validate.New())
	app.Get("/offer", func(Offer) {})

	for _, price := range []string{"49.99", "50.01"} {
		w := httptest.NewRecorder()
		app.ServeHTTP(w, httptest.NewRequest("GET", "/offer?price="+price, nil))
		fmt.Println(price, w.Code)
	}
	// Output:
	// 49.99 204
	// 50.01 422
}
