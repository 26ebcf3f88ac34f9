package view

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"reflect"
	"slices"

	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/stream"
	"github.com/flint/flint/kernel"
)

// Check reports what would keep a route's results from being sent. result is nil
// if there is none. With custom views, anything may find its way.
func (v *Viewer) Check(decl *route.Decl, result reflect.Type, customViews bool) error {
	var errs []error
	if decl.Template != "" {
		errs = append(errs, v.Templates.Check(decl.Template))
	}
	builtIn := result != nil && isData(result) && !customViews
	for _, format := range decl.Formats {
		switch {
		case negotiate.ContentType(format) == "":
			errs = append(errs, fmt.Errorf("the format %q is unknown; use html, json or xml, or add its type with mime.AddExtensionType", format))
		case !builtIn || format == "json":
		case format == "xml" && result.Kind() == reflect.Map && result.NumMethod() == 0:
			errs = append(errs, fmt.Errorf("encoding/xml cannot encode a %s; return a struct, or leave out the format xml", result))
		case format == "html" && decl.Template == "":
			errs = append(errs, fmt.Errorf("the format html needs a template for the %s; add Template(name)", result))
		case format != "html" && format != "xml":
			errs = append(errs, fmt.Errorf("nothing renders a %s as %s; use html, json or xml, or add a view with app.View", result, format))
		}
	}
	unsendable := []reflect.Kind{reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer}
	if builtIn && decl.Template == "" && slices.Contains(unsendable, result.Kind()) && result.NumMethod() == 0 && stream.ItemType(result) == nil {
		errs = append(errs, fmt.Errorf("a %s cannot be sent; to stream, return an iter.Seq[T] or an iter.Seq2[T, error]", result))
	}
	return errors.Join(errs...)
}

// isData reports whether every result of type t is encoded in the route's format.
func isData(t reflect.Type) bool {
	switch t {
	case reflect.TypeFor[string](), reflect.TypeFor[template.HTML](), reflect.TypeFor[[]byte](),
		reflect.TypeFor[*kernel.Response](), reflect.TypeFor[func(http.ResponseWriter, *http.Request)]():
		return false
	}
	return t.Kind() != reflect.Interface && !slices.ContainsFunc(
		[]reflect.Type{reflect.TypeFor[component](), reflect.TypeFor[io.Reader](), reflect.TypeFor[http.Handler]()}, t.Implements)
}
