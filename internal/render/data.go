package render

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/kernel"
)

// format returns the format in which the route sends data to r.
func (p *Renderer) format(r *kernel.Request) string {
	switch formats := p.route.Formats; {
	case len(formats) > 0 && slices.Contains(formats, r.Format()):
		return r.Format()
	case len(formats) > 0:
		return formats[0]
	case p.route.Template != "":
		return "html"
	}
	return "json"
}

// sendData answers with result in the route's format.
//
// goccy's encoder takes 3 KB of stack. The rarer cases have functions of their own, so that the
// frames on the way to it stay small and a request fits the 8 KB stack of its goroutine.
func (p *Renderer) sendData(e *kernel.ViewEvent, result any) error {
	format := p.format(e.Request())
	if stream.ItemType(reflect.TypeOf(result)) != nil {
		return p.sendItems(e, reflect.ValueOf(result), format)
	}
	var err error
	switch {
	case format == "json":
		err = setJSON(e.Request(), p.respond(e, httpx.JSON), result)
	case format == "xml":
		err = setXML(p.respond(e, httpx.XML), result)
	case format == "html" && p.route.Template != "":
		return p.pages.Render(e.Request(), p.respond(e, httpx.HTML), p.route.Template, result)
	default:
		err = errNoView
	}
	if err != nil {
		return unsendable(e.Request(), result, format, err)
	}
	return nil
}

var errNoView = errors.New("nothing renders that format; give the route a Template, or add a view with app.View")

func unsendable(r *kernel.Request, result any, format string, cause error) error {
	return fmt.Errorf("the %T that %s returned cannot be sent as %s: %w", result, culprit(r), format, cause)
}

// sendItems streams the items of an iterator. A format that is no stream gets them as a slice.
func (p *Renderer) sendItems(e *kernel.ViewEvent, seq reflect.Value, format string) error {
	if stream.Supports(format) {
		p.items.Send(e.Request(), e.Respond(p.status()), seq, format)
		return nil
	}
	items, err := stream.Collect(e.Request().Context(), seq)
	if err != nil {
		return err
	}
	return p.sendData(e, items)
}

// A PooledBody is the part of a request's state that this package owns: the buffer with its JSON.
//
// A large body is most of a request's garbage, but a response must stay valid in a goroutine that
// keeps it. So the buffer goes back to its pool only if the response was never handed out.
type PooledBody struct {
	res     *kernel.Response
	scratch *jsonx.Scratch
}

// minPooled is the size from which a pooled buffer is worth its bookkeeping.
const minPooled = 512

// setJSON makes result the body of res.
func setJSON(r *kernel.Request, res *kernel.Response, result any) error {
	scope, ok := r.Scope().(interface{ PooledBody() *PooledBody })
	body, scratch, err := jsonx.Borrow(result)
	switch {
	case scratch == nil:
	case ok && r.IsMain() && len(body) >= minPooled:
		*scope.PooledBody() = PooledBody{res, scratch}
	default:
		body = bytes.Clone(body)
		scratch.Release()
	}
	res.SetBody(body)
	return err
}

// Release is called once r has been answered.
func (b *PooledBody) Release(r *kernel.Request) {
	switch {
	case b.scratch == nil:
	case b.res.Shared() || event.Traced(r.Context()): // a tracer may keep the event
		b.scratch.Leave()
	default:
		b.res.SetBody(nil) // a listener that kept its event must not find another request's JSON here
		b.scratch.Release()
	}
}

// setXML makes result the body of res. It gives a list the root element that a document needs, and a
// struct without a name of its own one.
func setXML(res *kernel.Response, result any) error {
	out := bytes.NewBufferString(xml.Header)
	enc, t := xml.NewEncoder(out), reflect.Indirect(reflect.ValueOf(result)).Type()
	var err error
	switch {
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		root := xml.StartElement{Name: xml.Name{Local: "items"}}
		err = errors.Join(enc.EncodeToken(root), enc.Encode(result), enc.EncodeToken(root.End()))
	case t.Kind() == reflect.Struct && t.Name() == "" && !hasXMLName(t):
		err = enc.EncodeElement(result, xml.StartElement{Name: xml.Name{Local: "result"}})
	default:
		err = enc.Encode(result)
	}
	err = cmp.Or(err, enc.Close())
	res.SetBody(out.Bytes())
	return err
}

func hasXMLName(t reflect.Type) bool {
	_, ok := t.FieldByName("XMLName")
	return ok
}
