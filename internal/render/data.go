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
	switch formats := p.decl.Formats; {
	case len(formats) > 0 && slices.Contains(formats, r.Format()):
		return r.Format()
	case len(formats) > 0:
		return formats[0]
	case p.decl.Template != "":
		return "html"
	}
	return "json"
}

// sendData answers with result in the route's format.
func (p *Renderer) sendData(e *kernel.ViewEvent, result any) (err error) {
	r := e.Request()
	format := p.format(r)
	if seq := reflect.ValueOf(result); stream.ItemType(seq.Type()) != nil {
		if stream.Supports(format) {
			p.items.Send(r, e.Respond(p.status()), seq, format)
			return nil
		}
		result, err = stream.Collect(r.Context(), seq) // any other format gets the items as a slice
		if err != nil {
			return err
		}
	}
	var body []byte
	switch {
	case format == "json":
		err = setJSON(r, p.respond(e, httpx.JSON), result)
	case format == "xml":
		body, err = marshalXML(result)
		p.respond(e, httpx.XML).SetBody(body)
	case format == "html" && p.decl.Template != "":
		return p.pages.Render(r, p.respond(e, httpx.HTML), p.decl.Template, result)
	default:
		err = errors.New("nothing renders that format; give the route a Template, or add a view with app.View")
	}
	if err != nil {
		return fmt.Errorf("the %T that %s returned cannot be sent as %s: %w", result, culprit(r), format, err)
	}
	return nil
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

// marshalXML gives a list the root element that a document needs, and a struct
// without a name of its own one.
func marshalXML(result any) ([]byte, error) {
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
	return out.Bytes(), err
}

func hasXMLName(t reflect.Type) bool {
	_, ok := t.FieldByName("XMLName")
	return ok
}
