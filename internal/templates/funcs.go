package templates

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"html/template"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/fragment"
	"github.com/flint/flint/internal/httpcache"
	"github.com/flint/flint/internal/negotiate"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// An instance is a clone of a page whose functions see the request in hand.
type instance struct {
	engine  *Engine
	name    string
	set     *template.Template
	out     bytes.Buffer
	r       *kernel.Request
	res     *kernel.Response
	globals map[string]any
}

func (in *instance) funcs() template.FuncMap {
	return template.FuncMap{"url": in.url, "render": in.render, "esi": in.esi, "global": in.global, "locale": in.locale}
}

func (in *instance) url(route string, pairs ...any) (string, error) {
	return in.engine.URL(in.r, route, pairs...)
}

func (in *instance) locale() string { return in.r.Locale() }

// global asks the listeners on first use, so a page without it costs them nothing.
func (in *instance) global(key string) (_ any, err error) {
	if in.globals == nil {
		in.globals, err = in.engine.Globals(in.r, in.name)
	}
	return in.globals[key], err
}

type fragmentError struct {
	target string
	err    error
}

func (e *fragmentError) Error() string { return fmt.Sprintf("render %q: %v", e.target, e.err) }
func (e *fragmentError) Unwrap() error { return e.err }

// within names the template, but not at each turn of a loop.
func (e *fragmentError) within(name string) error {
	if prefix := fmt.Sprintf("template %s: render %q", name, e.target); strings.Contains(e.err.Error(), prefix) {
		return e.err
	}
	return fmt.Errorf("template %s: %w", name, e)
}

// render embeds the answer to a sub-request. Only HTML goes in unescaped.
func (in *instance) render(target string) (template.HTML, error) {
	res, body, err := fragment.Embed(in.r, target)
	if err != nil {
		return "", &fragmentError{target, err}
	}
	// The page now holds the fragment, so what the fragment says of itself holds for the page.
	from, to := res.Header(), in.res.Header()
	for _, cookie := range from["Set-Cookie"] {
		to.Add("Set-Cookie", cookie)
	}
	negotiate.Vary(to, slices.DeleteFunc(negotiate.Members(from["Vary"]), func(name string) bool { return name == "Accept" })...)
	if httpcache.IsPrivate(from) {
		scope.Of(in.r.Main()).More().Private.Store(true)
		if endpoint := scope.Of(in.r).Endpoint(); endpoint == nil || endpoint.Cache == nil {
			httpcache.MakePrivate(to) // else the route's policy comes first
		}
	}
	if !isHTML(res) {
		return template.HTML(html.EscapeString(string(body))), nil
	}
	return template.HTML(body), nil
}

func (in *instance) esi(target string) (template.HTML, error) {
	negotiate.Vary(in.res.Header(), "Surrogate-Capability")
	if !slices.ContainsFunc(in.r.Header["Surrogate-Capability"], func(line string) bool { return strings.Contains(line, "ESI/1.0") }) {
		return in.render(target)
	}
	sub, err := fragment.Sub(in.r, target)
	if err != nil {
		return "", &fragmentError{target, err}
	}
	src := strings.NewReplacer(`"`, "%22", "<", "%3C", ">", "%3E", " ", "%20", "&", "&amp;").Replace(scope.Base(in.r) + sub.URL.RequestURI())
	return template.HTML(includeTag + ` src="` + src + `" />`), nil
}

const includeTag = "<esi:include"

func isHTML(res *kernel.Response) bool { return strings.HasPrefix(res.ContentType(), "text/html") }

// Surrogate is the kernel.response listener that tells a cache to look for ESI tags.
func Surrogate(_ context.Context, e *kernel.ResponseEvent) error {
	res := e.Response()
	if !isHTML(res) || !e.Request().IsMain() || res.Status() == http.StatusNoContent || !bytes.Contains(res.Body(), []byte(includeTag)) {
		return nil
	}
	if h := res.Header(); !strings.Contains(strings.Join(h["Surrogate-Control"], ","), "ESI/1.0") {
		h.Add("Surrogate-Control", `content="ESI/1.0"`)
	}
	return nil
}
