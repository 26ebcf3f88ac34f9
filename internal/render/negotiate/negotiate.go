// Package negotiate chooses a request's format and locale, and names them in the response's headers.
//
// On a route with Formats("html", "json"), [Format] chooses json for "Accept: application/json", and
// answers 406 to "Accept: image/png". Afterwards [SetHeaders] adds "Vary: Accept", since the choice
// depended on that header.
package negotiate

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// Choices is the part of a request's state that this package owns: the headers that it read.
type Choices struct {
	vary    []string
	neutral bool // the answer is in no language
}

// choicesOf returns choices that nobody reads if no App handles r.
func choicesOf(r *kernel.Request) *Choices {
	if scope, ok := r.Scope().(interface{ Choices() *Choices }); ok {
		return scope.Choices()
	}
	return &Choices{}
}

// SameInAllLanguages keeps the locale out of the headers of r's answer, unless its URL has one.
func SameInAllLanguages(r *kernel.Request) {
	choicesOf(r).neutral = r.Locale() != "" && r.Get(routing.LocaleName) == nil
}

// Varies notes that the answer depends on a request header.
func Varies(r *kernel.Request, header string) {
	c := choicesOf(r)
	c.vary = append(c.vary, header)
}

// Vary reports whether the answer depends on any request header.
func (c *Choices) Vary() bool { return len(c.vary) > 0 }

// Format is the kernel.request listener that chooses among a route's formats.
func Format(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	formats := routing.EndpointOf(r).Formats
	format, _ := r.Get(routing.FormatName).(string)
	format = cmp.Or(format, r.Format()) // a listener may have chosen
	if format == "" && len(formats) > 0 {
		Varies(r, "Accept")
		format = Best(r.Header["Accept"], formats...)
	}
	if len(formats) > 0 && !slices.Contains(formats, format) {
		return notAcceptable(formats)
	}
	r.SetFormat(format)
	return nil
}

// Best returns the format that the Accept lines prefer, or "" if they allow none.
func Best(accept []string, formats ...string) string {
	offers := make([][]string, len(formats))
	for i, format := range formats {
		offers[i] = Offer(format)
	}
	if i := httpx.BestType(accept, offers...); i >= 0 {
		return formats[i]
	}
	return ""
}

func notAcceptable(formats []string) error {
	types := make([]string, len(formats))
	for i, name := range formats {
		types[i] = fmt.Sprintf("%s (%s)", name, Offer(name)[0])
	}
	detail := "this resource comes as " + strings.Join(types, " or ")
	return &kernel.Error{Status: http.StatusNotAcceptable, Detail: detail}
}

// Locales are an app's language tags. The first is the default.
type Locales []string

// Choose sets the request's locale: from <_locale>, else as a listener or the
// parent request set it, else from Accept-Language.
func (l Locales) Choose(r *kernel.Request) {
	tag, _ := r.Get(routing.LocaleName).(string)
	if tag == "" {
		tag = routing.LocaleInURL(r)
	}
	if tag != "" {
		r.SetLocale(tag)
	} else if len(l) > 0 && r.Locale() == "" {
		Varies(r, "Accept-Language")
		r.SetLocale(httpx.BestLanguage(r.Header["Accept-Language"], l))
	}
}

// Listen is Choose as a kernel.request listener.
func (l Locales) Listen(_ context.Context, e *kernel.RequestEvent) error {
	l.Choose(e.Request())
	return nil
}

// SetHeaders is the kernel.response listener that sets Content-Type, Content-Language and Vary
// from what was chosen.
func SetHeaders(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Borrow()
	if res.ContentType() == "" && res.Status() != http.StatusNoContent {
		if contentType := ContentType(r.Format()); contentType != "" {
			res.SetContentType(contentType)
		}
	}
	c := *choicesOf(r)
	if c.neutral && e.Err() == nil {
		c.vary = slices.DeleteFunc(slices.Clone(c.vary), func(name string) bool { return name == "Accept-Language" })
	} else if tag := r.Locale(); tag != "" && res.Header()["Content-Language"] == nil {
		res.Header().Set("Content-Language", tag)
	}
	if len(c.vary) > 0 {
		httpx.Vary(res.Header(), c.vary...)
	}
	return nil
}
