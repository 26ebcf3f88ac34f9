package page

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"html/template"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/fragment"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// This file has the template functions render and esi, which put another route's answer into a page.

// A fragmentError is the failure of such a route.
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
func (in *instance) render(r *kernel.Request, target string) (template.HTML, error) {
	res, body, err := fragment.Embed(in.engine.Kernel, r, target)
	if err != nil {
		return "", &fragmentError{target, err}
	}
	// The page now holds the fragment, so what the fragment says of itself holds for the page.
	from, to := res.Header(), in.res.Header()
	for _, cookie := range from["Set-Cookie"] {
		to.Add("Set-Cookie", cookie)
	}
	httpx.Vary(to, slices.DeleteFunc(httpx.Members(from["Vary"]), func(name string) bool { return name == "Accept" })...)
	if httpx.IsPrivate(from) {
		cache.EmbedPrivate(r, in.res)
	}
	if !IsHTML(res) {
		return template.HTML(html.EscapeString(string(body))), nil
	}
	return template.HTML(body), nil
}

func (in *instance) esi(r *kernel.Request, target string) (template.HTML, error) {
	httpx.Vary(in.res.Header(), "Surrogate-Capability")
	if !namesESI(r.Header["Surrogate-Capability"]) {
		return in.render(r, target)
	}
	sub, err := fragment.Sub(r, target)
	if err != nil {
		return "", &fragmentError{target, err}
	}
	src := srcEscaper.Replace(routing.Base(r) + sub.URL.RequestURI())
	return template.HTML(includeTag + ` src="` + src + `" />`), nil
}

const includeTag = "<esi:include"

var srcEscaper = strings.NewReplacer(`"`, "%22", "<", "%3C", ">", "%3E", " ", "%20", "&", "&amp;")

func namesESI(lines []string) bool { return strings.Contains(strings.Join(lines, ","), "ESI/1.0") }

// IsHTML reports whether res is a page.
func IsHTML(res *kernel.Response) bool { return strings.HasPrefix(res.ContentType(), "text/html") }

// Surrogate is the kernel.response listener that tells a cache to look for ESI tags.
func Surrogate(_ context.Context, e *kernel.ResponseEvent) error {
	res := e.Borrow()
	if !IsHTML(res) || res.Streamed() || !e.Request().IsMain() || res.Status() == http.StatusNoContent {
		return nil
	}
	if bytes.Contains(res.Body(), []byte(includeTag)) && !namesESI(res.Header()["Surrogate-Control"]) {
		res.Header().Add("Surrogate-Control", `content="ESI/1.0"`)
	}
	return nil
}
