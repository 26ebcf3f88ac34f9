package input_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	. "github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/provider/validate"
)

type formRow struct {
	Kind string `form:"kind" default:"home"`
	Qty  int    `form:"qty" validate:"required,min=1"`
}

type formOrder struct {
	Ref   int                   `query:"ref"`
	Name  string                `form:"name" json:"full_name" validate:"required,max=5"`
	Age   int                   `form:"age" json:"age"`
	News  bool                  `form:"news"`
	Tags  []string              `form:"tags[]" validate:"dive,required,alpha"`
	IDs   []int                 `form:"ids"`
	Rows  []formRow             `form:"rows"`
	Marks map[string]int        `form:"marks"`
	Photo *multipart.FileHeader `form:"photo"`
}

func (o formOrder) Validate() error {
	switch o.Name {
	case "both":
		return errors.New("choose one")
	case "deny":
		return flint.Abort(403, "no entry")
	}
	return nil
}

// formApp returns an App whose controller leaves its form in got.
func formApp[T any](opts ...flint.Option) (app *flint.App, got *flint.Form[T]) {
	app, got = Quiet(opts...), new(flint.Form[T])
	app.Register(validate.New())
	app.Match("/", func(f flint.Form[T]) *flint.Response {
		*got = f
		return flint.Text(f.Status(), "page")
	})
	return app, got
}

func TestAFormIsShownOnGet(t *testing.T) {
	app, f := formApp[struct {
		Ref  int    `query:"ref"`
		Name string `form:"name,required" validate:"min=2"`
		Size int    `form:"size" default:"3"`
	}]()
	Do(app, "HEAD /").Has(t, 200)
	assert.False(t, f.Submitted())
	Send(app, "GET /?ref=007", FormType, "name=x").Is(t, 200, "page")
	assert.False(t, f.Submitted() || f.Valid())
	assert.Empty(t, f.Faults())
	assert.Equal(t, flint.Field{Name: "name", Values: []string{""}, Required: true}, f.Field("name"))
	assert.Equal(t, "7", f.Field("ref").Value)
	assert.Equal(t, "3", f.Field("size").Value)

	Do(app, "GET /?ref=x").Is(t, 422, "page")
	assert.Equal(t, flint.Field{Name: "ref", Value: "x", Values: []string{"x"}, Error: "must be a whole number"}, f.Field("ref"))
	assert.Len(t, f.Faults(), 1)

	Do(app, "POST /").Is(t, 422, "page")
	assert.True(t, f.Submitted())
	assert.Equal(t, "is required", f.Field("name").Error)
}

func TestAFormKeepsWhatWasTyped(t *testing.T) {
	app, f := formApp[formOrder]()
	Send(app, "POST /?ref=1", FormType, "name=toolong&age=+ten&news=0&news=on&tags[]=a&tags[]=2&ids=1,+x"+
		"&rows[9][qty]=0&rows[4].qty=02&rows[12][qty]=many&marks[a.b]=z").Is(t, 422, "page")
	assert.False(t, f.Valid())
	assert.Equal(t, "toolong", f.Input.Name)
	assert.Equal(t, []formRow{{"home", 2}, {"home", 0}, {"home", 0}}, f.Input.Rows)
	const number = "must be a whole number"
	for name, want := range map[string][2]string{
		"": {}, "ref": {"1"}, "news": {"on"}, "photo": {}, "name": {"toolong", "at most 5"}, "age": {" ten", number},
		"tags": {"a", "letters"}, "tags[]": {"a", "letters"}, "tags[0]": {"a"}, "tags[1]": {"2", "letters"}, "tags[2]": {},
		"ids": {"1, x", number}, "rows": {"", number}, "rows[0]": {}, "rows[0].qty": {"02"}, "rows[0].kind": {"home"},
		"rows[1][qty]": {"0", "required"}, "rows[2].qty": {"many", number}, "rows[3].qty": {}, "marks[a.b]": {"z", number},
	} {
		field := f.Field(name)
		assert.Equal(t, name, field.Name)
		assert.Equal(t, want[0], field.Value, name)
		assert.Equal(t, want[1] == "", field.Error == "", "%s: %s", name, field.Error)
		assert.Contains(t, field.Error, want[1], name)
	}
	assert.Equal(t, []string{"a", "2"}, f.Field("tags").Values)
	assert.True(t, f.Field("tags").Has("2") && f.Field("news").Has("true"))
	assert.False(t, f.Field("tags").Has("b"))
	for name, required := range map[string]bool{"name": true, "age": false, "tags": false, "tags[0]": true, "rows[5].qty": true} {
		assert.Equal(t, required, f.Field(name).Required, name)
	}

	Send(app, "POST /", FormType, "name=Ann").Is(t, 200, "page")
	assert.True(t, f.Valid())
	assert.Empty(t, f.Field("age").Value, "a box that was left out is no 0")

	Send(app, "POST /", JSONType, `{"full_name": "toolong", "age": 0}`).Is(t, 422, "page")
	assert.Equal(t, "0", f.Field("age").Value)
	assert.Equal(t, "toolong", f.Field("name").Value)
	assert.Contains(t, f.Field("name").Error, "at most 5")
}

func TestAFormKeepsMoreTextsThanItListsFaults(t *testing.T) {
	app, f := formApp[formOrder]()
	Send(app, "POST /", FormType, strings.Repeat("rows[][qty]=x&", 150)+"marks[a]=1").Is(t, 422, "page")
	assert.Len(t, f.Faults(), 100)
	assert.Equal(t, "x", f.Field("rows[149].qty").Value)
	assert.Equal(t, "1", f.Field("marks.a").Value)
}

func TestWhatAFormDoesNotTakeAsAFault(t *testing.T) {
	app, f := formApp[formOrder]()
	Send(app, "POST /", FormType, "name=both").Is(t, 422, "page")
	assert.Equal(t, "choose one", f.Field("").Error)
	Send(app, "POST /", FormType, "name=deny").Has(t, 403, "no entry")
	Send(app, "POST /", "text/csv", "a,b").Has(t, 415)
	Send(app, "POST /", "multipart/form-data; boundary=b", "--b\r\nContent").Has(t, 400)

	app = Quiet()
	app.Match("/<id>", func(flint.Form[struct {
		ID int `path:"id"`
	}]) {
	})
	Do(app, "GET /x").Has(t, 404)
	Do(app, "POST /x").Has(t, 404)
}

func TestFail(t *testing.T) {
	app, f := formApp[formOrder]()
	Send(app, "POST /", FormType, "name=Ann").Is(t, 200, "page")
	before := *f
	f.Fail("name", "is taken")
	f.Fail("nick", "is lost")
	assert.False(t, f.Valid())
	assert.Equal(t, 422, f.Status())
	assert.Equal(t, flint.Fault{In: "form", Name: "name", Detail: "is taken"}, f.Faults()[0])
	assert.Equal(t, "is taken", f.Field("name").Error)
	assert.Equal(t, "is lost", f.Field("").Error)
	assert.True(t, before.Valid(), "a copy")
}

func TestAnUnknownFieldFailsTheTemplate(t *testing.T) {
	app, log := Logged(flint.WithTemplates(Files("form.html", `{{(.Form.Field .Name).Value}}`)))
	app.Get("/", func(r *flint.Request) any {
		return map[string]any{"Form": flint.NewForm(formOrder{Age: 3}), "Name": r.Query("name")}
	}).Template("form.html")
	Do(app, "GET /?name=age").Is(t, 200, "3")
	for name, advice := range map[string]string{
		"aeg": "name, age, news", "rows[0].qyt": "kind, qty", "rows.qty": "an index", "age[0]": "no parts",
	} {
		Do(app, "GET /?name="+url.QueryEscape(name)).Has(t, 500)
		assert.Contains(t, log.String(), advice)
	}
}

func TestANewFormThatIsSentBackGivesTheSameInput(t *testing.T) {
	type kinds struct {
		Day   time.Time           `form:"day"`
		At    *time.Time          `form:"at"`
		Clock time.Time           `form:"clock" layout:"15:04"`
		Never time.Time           `form:"never"`
		Wait  time.Duration       `form:"wait"`
		Price float64             `form:"price"`
		None  *int                `form:"none"`
		On    bool                `form:"on"`
		Off   bool                `form:"off"`
		Addr  netip.Addr          `form:"addr"`
		Bytes []byte              `form:"bytes"`
		Null  sql.NullInt64       `form:"null"`
		Since sql.Null[time.Time] `form:"since" layout:"2006-01"`
		Opt   flint.Optional[int] `form:"opt"`
		Gaps  []*int              `form:"gaps"`
		Words []string            `form:"words,comma"`
		Rows  []*formRow          `form:"rows"`
		Marks map[int]string      `form:"marks"`
	}
	in := kinds{
		Day: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), At: new(time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)),
		Clock: time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC), Wait: 90 * time.Second, Price: 1e21, On: true,
		Addr: netip.IPv6Loopback(), Bytes: []byte("b"), Opt: flint.Optional[int]{Sent: true},
		Since: sql.Null[time.Time]{V: time.Date(2020, 5, 1, 0, 0, 0, 0, time.UTC), Valid: true},
		Gaps:  []*int{nil, new(2)}, Words: []string{"a", "b"}, Rows: []*formRow{{"work", 4}}, Marks: map[int]string{7: "x"},
	}
	shown, sent := flint.NewForm(in), url.Values{}
	for name, want := range map[string]string{
		"day": "2026-03-01", "at": "2026-03-01T09:30", "clock": "00:00", "never": "", "wait": "1m30s",
		"price": "1000000000000000000000", "none": "", "on": "true", "off": "false", "addr": "::1", "bytes": "b",
		"null": "", "since": "2020-05", "opt": "0", "gaps": ",2", "words": "a,b",
		"rows[0].kind": "work", "rows[0].qty": "4", "marks[7]": "x",
	} {
		assert.Equal(t, want, shown.Field(name).Value, name)
		sent.Set(name, shown.Field(name).Value)
	}
	assert.False(t, shown.Submitted() || shown.Valid() || shown.Field("off").Has("on"))
	assert.True(t, shown.Field("on").Has("on") && shown.Field("on").Has("1") && shown.Field("gaps").Has("2"))
	app, f := formApp[kinds]()
	Send(app, "POST /", FormType, sent.Encode()).Is(t, 200, "page")
	assert.Equal(t, in, f.Input)

	in.At = new(time.Date(2026, 3, 1, 9, 30, 10, 0, time.FixedZone("", 3600)))
	assert.Equal(t, "2026-03-01T08:30:10", flint.NewForm(in).Field("at").Value)
}

func TestAFormThatIsTooLargeKeepsWhatArrived(t *testing.T) {
	type connection struct{}
	const part = "--b\r\nContent-Disposition: form-data; name=%s\r\n\r\n%s\r\n"
	huge := strings.Repeat("9", 5000)
	multi := func(large string) string {
		return fmt.Sprintf(part+part+part+"--b--\r\n", "age", "ten", large, huge, "name", "Ann")
	}
	for _, sent := range [][2]string{
		{FormType, "age=ten&tags[]=" + huge + "&name=Ann"},
		{"multipart/form-data; boundary=b", multi(`"tags[]"`)},
		{"multipart/form-data; boundary=b", multi("photo; filename=a.png")},
	} {
		app, f := formApp[formOrder](flint.WithMaxBody(1000), flint.WithMethodOverride())
		app.PerRequest(func() *connection { return &connection{} })
		app.Post("/early", func(form flint.Form[formOrder], _ *connection) *flint.Response {
			*f = form
			return flint.Text(form.Status(), "page")
		})
		app.Post("/plain", func(formOrder) {})
		app.On(flint.OnFaultText.Do(func(_ context.Context, text flint.FaultText) (flint.FaultText, error) {
			text.Detail = text.Rule + " " + text.Param
			return text, nil
		}))
		Send(app, "POST /plain", sent[0], sent[1]).Has(t, 413)
		for _, line := range []string{"POST /", "POST /early"} {
			for _, content := range []io.Reader{strings.NewReader(sent[1]), io.MultiReader(strings.NewReader(sent[1]))} {
				*f = flint.Form[formOrder]{}
				Serve(app, NewRequest(line, content, "Content-Type: "+sent[0])).Is(t, 422, "page")
				want := []flint.Fault{{In: "form", Detail: "max_body 1000"}}
				if strings.Contains(sent[1], "a.png") {
					want = append(want, flint.Fault{In: "form", Name: "photo", Detail: "max_body 1000"})
				}
				assert.Equal(t, append(want, flint.Fault{In: "form", Name: "age", Detail: "type int"}), f.Faults())
				assert.Equal(t, "max_body 1000", f.Field("").Error)
				assert.Equal(t, "ten", f.Field("age").Value, line, sent[0])
				assert.Empty(t, f.Field("tags").Values, "half a text")
				assert.Nil(t, f.Input.Photo)
			}
		}
	}
}

func TestAFormThatIsTooLargeChecksOnlyWhatArrived(t *testing.T) {
	app, f := formApp[struct {
		Email string                `form:"email" validate:"email"`
		Rows  []formRow             `form:"rows" validate:"max=1"`
		Photo *multipart.FileHeader `form:"photo,required"`
		Note  string                `form:"note,required" validate:"min=3"`
	}](flint.WithMaxBody(1000))
	const part = "--b\r\nContent-Disposition: form-data; name=%s\r\n\r\n%s\r\n"
	content := fmt.Sprintf(strings.Repeat(part, 5)+"--b--\r\n", "email", "nobody", `"rows[0].qty"`, "1", `"rows[1].qty"`, "0",
		"photo; filename=a.png", strings.Repeat("x", 5000), "note", "fine")
	Send(app, "POST /", "multipart/form-data; boundary=b", content).Is(t, 422, "page")
	for name, want := range map[string]string{
		"": "the body is larger than the limit of 1000 bytes", "photo": "is too large; the limit of the form is 1000 bytes",
		"email": "must be an email address", "rows": "must have at most 1 item", "rows[1].qty": "is required", "note": "",
	} {
		assert.Equal(t, want, f.Field(name).Error, name)
	}
}

func TestAListHasAFaultOfItsOwn(t *testing.T) {
	app, f := formApp[struct {
		Rows []formRow `form:"rows" validate:"max=2"`
	}]()
	Send(app, "POST /", FormType, "rows[0].qty=0").Is(t, 422, "page")
	assert.Equal(t, "is required", f.Field("rows").Error)
	assert.Empty(t, f.OwnError("rows"))
	f.Fail("rows", "has a row twice")
	assert.Equal(t, "has a row twice", f.Field("rows").Error, "its own fault comes before that of a row")

	Send(app, "POST /", FormType, "rows[0].qty=0&rows[1].qty=1&rows[2].qty=1").Is(t, 422, "page")
	assert.Equal(t, "must have at most 2 items", f.OwnError("rows"))
	assert.Equal(t, "is required", f.OwnError("rows[0].qty"))
}

func TestTheInputEventsFireForAForm(t *testing.T) {
	app, f := formApp[formOrder]()
	var refused []flint.Fault
	app.On(flint.OnInput.Do(func(_ context.Context, in flint.Input) (flint.Input, error) {
		order := in.Value.(*formOrder)
		order.Name = strings.TrimSpace(order.Name)
		return in, nil
	}), flint.OnInputRefused.Do(func(_ context.Context, in flint.RefusedInput) error {
		refused = append(refused, in.Err.Faults...)
		return nil
	}))
	Do(app, "GET /").Is(t, 200, "page")
	Send(app, "POST /", FormType, "name=++Ann++&age=x").Is(t, 422, "page")
	assert.Equal(t, "Ann", f.Input.Name)
	assert.Equal(t, "  Ann  ", f.Field("name").Value)
	assert.Equal(t, []flint.Fault{{In: "form", Name: "age", Detail: "must be a whole number"}}, refused)
}

func TestAFormIsCheckedAtBoot(t *testing.T) {
	type misspelt struct {
		Name string `form:"name" validate:"mandatory"`
	}
	for want, controller := range map[string]any{
		"mandatory":           func(flint.Form[misspelt]) {},
		"cannot hold a []int": func(flint.Form[[]int]) {},
		"not a pointer":       func(*flint.Form[formOrder]) {},
	} {
		app := Quiet()
		app.Register(validate.New())
		app.Post("/", controller)
		assert.ErrorContains(t, app.Boot(), want)
	}

	app, log := Logged()
	app.Register(validate.New())
	app.Get("/", func(flint.Form[formOrder]) {})
	require.NoError(t, app.Boot())
	assert.Empty(t, log.String(), "a GET may show a form")
	assert.Equal(t, "formOrder", app.Routes()[0].Inputs[0].Name())
}

func TestRequiredFollowsTheRulesIntoAMap(t *testing.T) {
	f := flint.NewForm(struct {
		Keys   map[string]string `form:"keys" validate:"required,dive,keys,required,endkeys,omitempty"`
		Values map[string][]int  `form:"values" validate:"omitempty,dive,keys,omitempty,endkeys,required,dive,min=1"`
	}{})
	for name, required := range map[string]bool{"keys": true, "keys[a]": false, "values": false, "values[a]": true, "values[a][0]": false} {
		assert.Equal(t, required, f.Field(name).Required, name)
	}
}

func TestAFormShowsThePartsOfAnOptionalAny(t *testing.T) {
	f := flint.NewForm(struct {
		Extra flint.Optional[any] `form:"extra"`
	}{sent[any](map[string]any{"size": "L"})})
	assert.Equal(t, "L", f.Field("extra[size]").Value)
}

// looseCode has a Value method that is no driver.Valuer, as its result is declared as any.
type looseCode struct{ text string }

func (c *looseCode) Scan(src any) error {
	c.text = fmt.Sprint(src)
	return nil
}

func (c *looseCode) Value() (any, error) { return c.text, nil }

func TestAFormShowsWhatAScannerHolds(t *testing.T) {
	type item struct {
		Code looseCode `form:"code"`
	}
	form := flint.NewForm(item{Code: looseCode{"A7"}})
	assert.Equal(t, "A7", form.Field("code").Value)
}
