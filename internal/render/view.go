// Package render turns a controller's result into a response.
//
// [Renderer.Answer] looks at the result's type. If a controller returns the string "hi", the response is
// that text. If it returns a User, the route's format decides (data.go): JSON by default, or a page
// if the route has a Template. The packages below it do the rest:
//
//	negotiate  the choice of a format and a locale
//	page       templates
//	fragment   the sub-requests of forwards and templates
//	envelope   results that carry headers and a status
//	file       files, readers and ranges
//	stream     iterators and server-sent events
//	cache      Cache-Control and conditional requests
//	problem    the default answer to an error
//	answer     whether the answer in the making is an error page or a file
package render

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"reflect"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/render/answer"
	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/render/file"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A Renderer says how the results of one route are sent.
type Renderer struct {
	pages    *page.Engine
	route    *routing.Endpoint
	declared reflect.Type   // the controller's result; nil if it has none
	envelope *envelope.Type // of that type; nil if it is none
	items    stream.Config
}

// NewRenderer returns the Renderer of a route whose controller returns a result of that type. With an
// empty Endpoint, it is the one for results on which no route has a say.
func NewRenderer(pages *page.Engine, route *routing.Endpoint, result, serverEvent reflect.Type) *Renderer {
	items := stream.Config{Formats: route.Formats, ServerEvent: serverEvent}
	return &Renderer{pages: pages, route: route, declared: result, envelope: envelope.Of(result), items: items}
}

// component is what templ generates.
type component interface {
	Render(context.Context, io.Writer) error
}

// Answer is the last kernel.view listener. It answers with any result that the earlier ones left.
func (p *Renderer) Answer(e *kernel.ViewEvent) error {
	if p.MayWrap(e.Result()) {
		if err := p.Unwrap(e); err != nil || e.Stopped() {
			return err
		}
	}
	if v := reflect.ValueOf(e.Result()); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return nilResult(e)
	}
	switch result := e.Result().(type) {
	case string:
		p.respond(e, httpx.Text).SetBodyString(result)
	case template.HTML:
		p.respond(e, httpx.HTML).SetBodyString(string(result))
	case []byte:
		p.sendBytes(e, result)
	case *kernel.Response, error, http.Handler, func(http.ResponseWriter, *http.Request):
		// The kernel knows what to do with these.
	case component:
		return p.sendComponent(e, result)
	case io.Reader:
		p.respond(e, httpx.Binary).SetStream(file.Copier(e.Request(), result))
	default:
		return p.sendData(e, result)
	}
	return nil
}

func (p *Renderer) sendBytes(e *kernel.ViewEvent, body []byte) {
	res := kernel.NewResponse(p.status(), body) // the kernel's copy guards bytes that are shared
	res.SetContentType(httpx.Binary)
	e.SetResponse(res)
}

func (p *Renderer) sendComponent(e *kernel.ViewEvent, c component) error {
	var out bytes.Buffer
	if err := c.Render(e.Request().Context(), &out); err != nil {
		return fmt.Errorf("rendering the %T that %s returned: %w", c, culprit(e.Request()), err)
	}
	p.respond(e, httpx.HTML).SetBody(out.Bytes())
	return nil
}

func (p *Renderer) status() int { return cmp.Or(p.route.Status, http.StatusOK) }

func (p *Renderer) respond(e *kernel.ViewEvent, contentType string) *kernel.Response {
	res := e.Respond(p.status())
	res.SetContentType(contentType)
	return res
}

// MayWrap reports whether result may be an envelope. For the route's own type, boot has found the answer.
func (p *Renderer) MayWrap(result any) bool {
	if reflect.TypeOf(result) == p.declared {
		return p.envelope != nil
	}
	return envelope.Of(reflect.TypeOf(result)) != nil
}

// Unwrap puts the body of an envelope in the place of e's result, for the later views. The response
// that they make gets the envelope's headers and status. Any other result stays as it is.
//
// Unwrap returns event.Stop for a body that no view may see, such as a *kernel.Response.
func (p *Renderer) Unwrap(e *kernel.ViewEvent) error {
	t := envelope.Of(reflect.TypeOf(e.Result()))
	if t == nil || wiring.IsNil(e.Result()) {
		return nil
	}
	contents, err := t.Open(e.Result())
	if err != nil {
		if reader, ok := contents.Body.(io.ReadCloser); ok && !wiring.IsNil(reader) {
			_ = reader.Close() // as sending it would have done; the envelope's error is the one to report
		}
		return fmt.Errorf("%s: %w", culprit(e.Request()), err)
	}
	e.Amend(contents.Apply)
	e.SetResult(contents.Body)
	if !contents.HasBody {
		e.Respond(cmp.Or(p.route.Status, http.StatusNoContent))
		return nil
	}
	switch contents.Body.(type) {
	case *kernel.Response, error, http.Handler, func(http.ResponseWriter, *http.Request):
		if !wiring.IsNil(contents.Body) {
			return event.Stop
		}
	}
	return p.Unwrap(e) // a body of type any may hold another envelope
}

func nilResult(e *kernel.ViewEvent) error {
	typeName := "value"
	if e.Result() != nil {
		typeName = fmt.Sprintf("%T", e.Result())
	}
	return fmt.Errorf("%s returned a nil %s; return a value, or an error such as flint.Abort(404, ...)",
		culprit(e.Request()), typeName)
}

func culprit(r *kernel.Request) string {
	if answer.IsErrorPage(r) {
		return "an error handler"
	}
	name := "the controller " + wiring.FuncName(r.Get(kernel.ControllerAttr))
	if e := routing.EndpointOf(r); e != nil {
		name += fmt.Sprintf(" of %s (%s)", e, e.At)
	}
	return name
}
