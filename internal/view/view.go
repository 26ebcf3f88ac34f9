// Package view turns the results of controllers into responses.
package view

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/jsonx"
	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/stream"
	"github.com/flint/flint/internal/templates"
	"github.com/flint/flint/internal/transfer"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// component is what templ generates.
type component interface {
	Render(context.Context, io.Writer) error
}

// A Viewer is the last kernel.view listener.
type Viewer struct {
	Templates *templates.Engine
	AsEvent   func(any) (stream.Event, bool)
}

// plainRoute stands in where no route has a say.
var plainRoute = &route.Decl{}

// Listen answers with any result that the earlier listeners left.
func (v *Viewer) Listen(_ context.Context, e *kernel.ViewEvent) error {
	r := e.Request()
	s := scope.Of(r)
	// Kernel.View also gets here, and hands the response to its caller.
	unseen := s.Unwatched && s.Returned
	s.Returned = false
	decl, status := plainRoute, http.StatusOK
	if endpoint := s.Endpoint(); endpoint != nil && !s.Failed {
		if decl = endpoint.Decl; decl.Status != 0 {
			status = decl.Status
		}
	}
	if text, ok := e.Result().(string); ok {
		res := e.Respond(status)
		res.SetContentType(negotiate.Text)
		res.SetBodyString(text)
		return nil
	}
	result := e.Result()
	value := reflect.ValueOf(result)
	if result == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		return fmt.Errorf("%s returned a nil %s; return a value, or an error such as flint.Abort(404, ...)", culprit(s), typeName(result))
	}

	switch result := result.(type) {
	case *kernel.Response, error, http.Handler, func(http.ResponseWriter, *http.Request):
		return nil // an earlier listener made this, and the kernel knows what to do
	case template.HTML:
		res := e.Respond(status)
		res.SetContentType(negotiate.HTML)
		res.SetBodyString(string(result))
	case []byte:
		res := kernel.NewResponse(status, result) // the kernel's copy guards bytes that are shared
		res.SetContentType(negotiate.Binary)
		e.SetResponse(res)
	case component:
		var out bytes.Buffer
		if err := result.Render(r.Context(), &out); err != nil {
			return fmt.Errorf("rendering the %T that %s returned: %w", result, culprit(s), err)
		}
		res := e.Respond(status)
		res.SetContentType(negotiate.HTML)
		res.SetBody(out.Bytes())
	case io.Reader:
		res := e.Respond(status)
		res.SetContentType(negotiate.Binary)
		transfer.Copy(r, res, result)
	default:
		if value.Kind() == reflect.Func && stream.ItemType(value.Type()) != nil {
			return v.items(s, e.Respond(status), decl, value)
		}
		return v.data(s, e.Respond(status), decl, result, unseen)
	}
	return nil
}

// items streams an iterator, unless the route's format is not JSON.
func (v *Viewer) items(s *scope.State, res *kernel.Response, decl *route.Decl, seq reflect.Value) error {
	if formatOf(s, decl) == "json" {
		stream.Items(s.Request, res, seq, v.AsEvent)
		return nil
	}
	list, err := stream.Collect(s.Request.Context(), seq)
	if err != nil {
		return err
	}
	return v.data(s, res, decl, list, false)
}

// formatOf returns the format in which the route sends data to this request.
func formatOf(s *scope.State, decl *route.Decl) string {
	switch {
	case len(decl.Formats) > 0 && slices.Contains(decl.Formats, s.Request.Format()):
		return s.Request.Format()
	case len(decl.Formats) > 0:
		return decl.Formats[0]
	case decl.Template != "":
		return "html"
	}
	return "json"
}

// data encodes a result in the route's format.
func (v *Viewer) data(s *scope.State, res *kernel.Response, decl *route.Decl, result any, unseen bool) (err error) {
	format := formatOf(s, decl)
	var body []byte
	switch {
	case format == "json":
		res.SetContentType(negotiate.JSON)
		body, err = marshalJSON(s, result, unseen)
	case format == "xml":
		res.SetContentType(negotiate.XML)
		body, err = marshalXML(result)
	case format == "html" && decl.Template != "":
		res.SetContentType(negotiate.HTML)
		return v.Templates.Render(s.Request, res, decl.Template, result)
	default:
		err = errors.New("nothing renders that format; give the route a Template, or add a view with app.View")
	}
	if err != nil {
		return fmt.Errorf("the %T that %s returned cannot be sent as %s: %w", result, culprit(s), format, err)
	}
	res.SetBody(body)
	return nil
}

// minScratch is the size from which a pooled buffer is worth its bookkeeping.
const minScratch = 512

func marshalJSON(s *scope.State, result any, unseen bool) ([]byte, error) {
	if !unseen {
		return jsonx.MarshalResult(result)
	}
	body, scratch, err := jsonx.Borrow(result)
	if scratch != nil && len(body) >= minScratch {
		s.More().Scratch = scratch
	} else if scratch != nil {
		body = bytes.Clone(body)
		scratch.Release()
	}
	return body, err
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
	if err != nil {
		return nil, err
	}
	err = enc.Close()
	return out.Bytes(), err
}

func hasXMLName(t reflect.Type) bool {
	_, ok := t.FieldByName("XMLName")
	return ok
}

func typeName(result any) string {
	if result == nil {
		return "value"
	}
	return reflect.TypeOf(result).String()
}

func culprit(s *scope.State) string {
	if s.Failed {
		return "an error handler"
	}
	name := "the controller " + wiring.FuncName(s.Controller())
	if e := s.Endpoint(); e != nil {
		name += fmt.Sprintf(" of %s (%s)", e.Decl, e.Decl.At)
	}
	return name
}
