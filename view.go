package flint

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/app"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/input/htmlform"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/render/file"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Response is an answer that has not been sent yet. Make one with [Text], [JSON], [Render]
// or the like, and change it with Header, SetCookie, SetStatus and SetBody.
// [kernel.Response] lists its methods.
type Response = kernel.Response

// HTML is markup that is sent as text/html, unescaped. A plain string is always text.
type HTML = template.HTML

// StepTemplate is the kind of [event.Step] under which a tracer hears of a template.
// Its value is the [*Request].
const StepTemplate = page.StepTemplate

// View teaches the App a result type or a format of your own. fn has the form:
//
//	func([*Request,] T) U or (U, error)
//
// Flint calls it for each result that is a T, or that implements the interface T. The view's
// own result goes on to the later views, and then to the built-in ones. If the view returns
// nil, the result stays as it was.
func (a *App) View(fn any) { a.core.Ledger.Report(wiring.Caller(0), "View", a.core.View(fn)) }

// Text returns a text/plain response.
func Text(status int, s string) *Response {
	res := typed(status, httpx.Text)
	res.SetBodyString(s)
	return res
}

// JSON returns a response with v as JSON. A value that cannot be encoded is a 500.
func JSON(status int, v any) *Response {
	res := typed(status, httpx.JSON)
	body, err := jsonx.MarshalResult(v)
	res.SetBody(body)
	if err != nil {
		res.Defer(func(*Request, *Response) error { return fmt.Errorf("flint.JSON: a %T cannot be encoded: %w", v, err) })
	}
	return res
}

// Render returns a page made of the named template and data. A name such as
// "page.html#rows" renders only that block of the page.
func Render(status int, template string, data any) *Response {
	res := typed(status, httpx.HTML)
	res.Defer(func(r *Request, res *Response) error {
		core := app.Of(r)
		if core == nil {
			return errors.New("flint.Render needs the templates of an App; a bare kernel has none")
		}
		return core.Pages.Render(r, res, template, data)
	})
	return res
}

// RenderTo writes the named template with data to w, without a request, as for a mail.
// It writes nothing if the template fails, and it may be called before boot.
//
// The template can use url, dict and the functions of [WithTemplateFuncs]. The other
// functions need a request, and give an error that names them.
func (a *App) RenderTo(w io.Writer, template string, data any) error {
	if err := a.core.Pages.RenderTo(w, template, data); err != nil {
		return fmt.Errorf("flint: RenderTo: %w", err)
	}
	return nil
}

// Redirect returns a 302 to url, or a 303 after a POST, PUT, PATCH or DELETE. For a
// permanent one, call SetStatus. The url is used as it is: build it with [App.URL], and
// never take it from the client unchecked.
func Redirect(url string) *Response {
	res := kernel.NewResponse(http.StatusFound, nil)
	res.Header().Set("Location", routing.EscapeLocation(url))
	res.Defer(func(r *Request, res *Response) error {
		switch r.Method {
		case http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete:
			if res.Status() == http.StatusFound {
				res.SetStatus(http.StatusSeeOther)
			}
		}
		return nil
	})
	return res
}

// RedirectTo is [Redirect] to the named route, with pairs as for [App.URL]. The URL has
// the request's prefix, and its locale and host values unless pairs name others. A route on
// another [Route.Host] gets a whole URL. A URL that cannot be built is a 500.
func RedirectTo(route string, pairs ...any) *Response {
	res, pairs := Redirect(""), slices.Clone(pairs)
	res.Defer(func(r *Request, res *Response) error {
		core := app.Of(r)
		if core == nil {
			return errors.New("flint.RedirectTo needs the routes of an App; a bare kernel has none")
		}
		url, err := core.Router.URL(r, route, pairs...)
		res.Header().Set("Location", routing.EscapeLocation(url))
		return err
	})
	return res
}

// Fallback makes a Static serve a single-page app: a GET or HEAD that prefers HTML and
// names no file gets the named one, with 200. A missing script or image stays a 404.
func (r *Route) Fallback(name string) *Route {
	r.ledger.Change("Fallback")
	r.decl.Fallback = name
	return r
}

// File returns the named file, with support for Range and conditional requests. A
// missing file, a folder, or a name that leaves files is a 404.
func File(files fs.FS, name string) *Response { return file.File(files, name) }

// Download returns content as an attachment that the browser saves under name. Content
// that is an [io.Closer] is closed afterwards, and an [io.Seeker] serves ranges.
func Download(name string, content io.Reader) *Response {
	res := kernel.NewResponse(http.StatusOK, nil)
	res.Defer(func(r *Request, res *Response) error {
		if wiring.IsNil(content) {
			return fmt.Errorf("flint.Download: the content of %q is nil; pass a reader", name)
		}
		return file.Download(r, res, name, content)
	})
	return res
}

// Stream returns a response whose body write writes. Each Write is flushed, and fails
// once the client has gone or the server shuts down. An error before the first byte is
// answered like any other; a later one aborts the connection. The status of a
// text/event-stream goes out before write runs, as a browser waits for it.
func Stream(contentType string, write func(w io.Writer) error) *Response {
	res := typed(http.StatusOK, contentType)
	res.SetStream(write)
	res.Defer(func(r *Request, res *Response) error {
		stream.Func(r, res, write)
		return nil
	})
	return res
}

func typed(status int, contentType string) *Response {
	res := kernel.NewResponse(status, nil)
	res.SetContentType(contentType)
	return res
}

// A Form is the input of a page with an HTML form. A controller that takes one, by value, runs
// even if some fields are wrong, so that it can show the form again with all that was typed.
// T is a struct with the tags of any other input.
//
// A body over the limit is a fault too: of the form as a whole, and of the file that passed the limit.
// The controller does not run for what a visitor cannot correct, such as a malformed body.
type Form[T any] struct {
	// Input holds each field that could be read. Trust it only if the Form is Valid.
	Input T
	submission
}

type submission = htmlform.Submission

// NewForm returns a form that shows the values of in, to edit what exists. It is not submitted.
func NewForm[T any](in T) Form[T] { return Form[T]{Input: in} }

// Submitted reports whether the form was sent. It is false on GET and HEAD.
func (f Form[T]) Submitted() bool { return htmlform.Submitted(f.submission) }

// Valid reports whether the form is submitted and has no faults.
func (f Form[T]) Valid() bool { return f.Submitted() && len(htmlform.Faults(f.submission)) == 0 }

// Status returns the status for the page: 422 if the form has faults, and else 200.
func (f Form[T]) Status() int {
	if len(htmlform.Faults(f.submission)) > 0 {
		return http.StatusUnprocessableEntity
	}
	return http.StatusOK
}

// Faults returns all that is wrong with the form.
func (f Form[T]) Faults() []Fault { return slices.Clone(htmlform.Faults(f.submission)) }

// Field returns the field with a name such as "email" or "phones[0].number". The name ""
// is the form as a whole. Field panics for a name that T does not have, which fails a template.
func (f Form[T]) Field(name string) Field {
	v := f.view(name)
	return Field{Name: v.Name, Value: v.Value, Values: v.Values, Error: v.Error, Required: v.Required}
}

// OwnError returns the message about a list or a struct as a whole, such as "must have at most
// 20 items", or "". Unlike the Error of its [Field], it never repeats the message of a row.
// It panics as [Form.Field] does.
func (f Form[T]) OwnError(name string) string { return f.view(name).OwnError }

func (f Form[T]) view(name string) htmlform.View {
	view, err := htmlform.ViewOf(f.submission, reflect.ValueOf(&f.Input).Elem(), name)
	if err != nil {
		panic(err)
	}
	return view
}

// Fail adds a fault that the app has found, such as "is taken". It shows at the named field,
// or at the form as a whole if name is "" or no field's.
func (f *Form[T]) Fail(name, detail string) {
	htmlform.Fail(&f.submission, reflect.TypeFor[T](), name, detail)
}

// A Field is what a template needs for one control of a [Form].
type Field struct {
	// Name is the name that was asked for. Value is the text as it was typed. In a form
	// that is not submitted, it is the input's value as an HTML input wants it.
	Name, Value string
	// Values has every text, for a list.
	Values []string
	// Error is the message of the field's own fault, else that of the first fault of a part of it, else "".
	Error string
	// Required says that a tag or the rule required forbids leaving the field out.
	Required bool
}

// Has reports whether value is among the Values: whether to check a box or select an option.
// As a bool has several spellings, "true" and "on" also stand for each other and for "1" and
// "yes", and "false" and "off" likewise.
func (f Field) Has(value string) bool {
	for _, words := range [][]string{{"true", "on", "1", "yes"}, {"false", "off", "0", "no"}} {
		if slices.Contains(words[:2], f.Value) && slices.Contains(words, value) {
			return true
		}
	}
	return slices.Contains(f.Values, value)
}

// A ServerEvent is an item of an iterator that gives a server-sent event a name or an id.
// In a JSON array and in NDJSON, only its Data is sent.
//
// An event with only an ID or a Retry sets these in the browser and delivers no message.
// It is left out of a JSON array and of NDJSON.
type ServerEvent struct {
	// Name is the type that the browser listens for. It must not hold a line break.
	Name string
	// ID comes back as Last-Event-ID when the browser reconnects. It must not hold a line break.
	ID string
	// Data is the message. A string is sent as it is, and anything else as JSON.
	Data any
	// Retry is how long the browser waits before it reconnects.
	Retry time.Duration
}

// Cache says how the responses to GET and HEAD may be cached. Pass it to [Route.Cache] or
// [Group.Cache]. An error is never stored, and a response that sets a cookie or used the
// session is never public.
//
// A GET or HEAD whose If-Match or If-Unmodified-Since fails gets 412. For other methods,
// the controller must check these headers itself.
type Cache struct {
	// MaxAge is how long any cache may keep the response. Without any age, it is no-cache.
	MaxAge time.Duration
	// SharedMaxAge is how long a shared cache, such as a CDN, may keep it. It implies Public.
	SharedMaxAge time.Duration
	// Public lets shared caches store the response. The default is private.
	Public bool
	// NoStore forbids storing the response at all, for every method.
	NoStore bool
	// ETag sends a hash of the body, and answers 304 to a client that has it.
	ETag bool
	// Vary lists the request headers that the response depends on.
	Vary []string
}

// WithRequestFuncs adds functions to every template that take the [*Request] first. A
// template leaves that argument out: func(r *Request, key string) string is {{t "hello"}}.
func WithRequestFuncs(funcs template.FuncMap) Option {
	return func(o *options) {
		if o.RequestFuncs == nil {
			o.RequestFuncs = template.FuncMap{}
		}
		maps.Copy(o.RequestFuncs, funcs)
	}
}

// WithMethodOverride lets an HTML form reach the routes for PUT, PATCH and DELETE: a POST
// with one of these as _method, in its query or its form, becomes a request of that method.
// To find _method, the App reads the form of every POST before routing, and so before any hook.
func WithMethodOverride() Option { return func(o *options) { o.MethodOverride = true } }

// OnGlobals lets listeners add values for every template, which reads one with
// {{global "key"}}. The listeners run when a page first asks for a value.
var OnGlobals = event.NewFilter[Globals]("flint.template_globals")

// Globals is the value of [OnGlobals].
type Globals struct {
	// Request is the request that the page answers.
	Request *Request
	// Template is the name of the page.
	Template string
	// Values holds what the page can read. Listeners add to it.
	Values map[string]any
}

// globals asks the listeners of OnGlobals for the values of one page.
func (a *App) globals(r *Request, template string) (map[string]any, error) {
	g, err := OnGlobals.Apply(r.Context(), a.Events(), Globals{r, template, map[string]any{}})
	return g.Values, err
}
