package render

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/render/envelope"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/render/stream"
	"github.com/flint/flint/kernel"
)

// Check reports what would keep the route's results from being sent. With custom views,
// anything may find its way.
func (p *Renderer) Check(customViews bool) error {
	var errs []error
	fault := func(format string, args ...any) { errs = append(errs, fmt.Errorf(format, args...)) }
	route, result := p.route, p.dataType()
	if p.envelope != nil {
		errs = append(errs, p.envelope.Err)
	}
	if route.Template != "" {
		errs = append(errs, p.pages.Check(route.Template))
	}
	builtIn := result != nil && !customViews
	for _, format := range route.Formats {
		switch {
		case negotiate.ContentType(format) == "":
			fault("the format %q is unknown; use html, json, xml, ndjson or sse, or add its type with mime.AddExtensionType", format)
		case !builtIn || format == "json":
		case stream.Supports(format):
			if stream.ItemType(result) == nil {
				fault("the format %s needs an iterator, not a %s; return an iter.Seq[T] or an iter.Seq2[T, error]", format, result)
			}
		case format == "xml" && result.Kind() == reflect.Map && result.NumMethod() == 0:
			fault("encoding/xml cannot encode a %s; return a struct, or leave out the format xml", result)
		case format == "html" && route.Template == "":
			fault("the format html needs a template for the %s; add Template(name)", result)
		case format != "html" && format != "xml":
			fault("nothing renders a %s as %s; use html, json or xml, or add a view with app.View", result, format)
		}
	}
	unencodable := []reflect.Kind{reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer}
	if builtIn && route.Template == "" && slices.Contains(unencodable, result.Kind()) &&
		result.NumMethod() == 0 && stream.ItemType(result) == nil {
		fault("a %s cannot be sent; to stream, return an iter.Seq[T] or an iter.Seq2[T, error]", result)
	}
	return errors.Join(errs...)
}

// dataType returns the declared type of the route's result, or of its body, if every value of
// that type is encoded in the route's format. Otherwise it returns nil.
func (p *Renderer) dataType() reflect.Type {
	t := envelope.BodyOf(p.declared)
	if t == nil {
		return nil
	}
	switch reflect.Zero(t).Interface().(type) { // it is nil for an interface, which may hold anything
	case nil, string, template.HTML, []byte, component, io.Reader,
		*kernel.Response, http.Handler, func(http.ResponseWriter, *http.Request):
		return nil
	}
	return t
}

// CheckFields lists the fields that the route's template names, and its result lacks.
func (p *Renderer) CheckFields(check page.FieldChecker) []string {
	formats, data := p.route.Formats, p.dataType()
	if p.route.Template == "" || data == nil || len(formats) > 0 && !slices.Contains(formats, "html") {
		return nil
	}
	if item := stream.ItemType(data); item != nil {
		data = reflect.SliceOf(item) // a template gets an iterator's items as a list
	}
	return p.pages.CheckFields(check, p.route.Template, data)
}
