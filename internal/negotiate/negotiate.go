// Package negotiate chooses a request's format and locale, and labels the response
// with them.
package negotiate

import (
	"context"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/accept"
	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// The Content-Type of each kind of result.
const (
	Text   = "text/plain; charset=utf-8"
	HTML   = "text/html; charset=utf-8"
	JSON   = "application/json"
	XML    = "application/xml; charset=utf-8"
	Binary = "application/octet-stream"
)

// ContentType returns the Content-Type of a format, or "". A format is named like
// a file extension.
func ContentType(format string) string {
	switch format {
	case "":
		return ""
	case "html":
		return HTML
	case "json":
		return JSON
	case "xml":
		return XML
	case "txt", "text":
		return Text
	case "csv":
		return "text/csv; charset=utf-8"
	}
	return mime.TypeByExtension("." + format)
}

// Offer returns the media types by which a client may ask for a format.
func Offer(format string) []string {
	switch format {
	case "html":
		return []string{"text/html", "application/xhtml+xml"}
	case "xml":
		return []string{"application/xml", "text/xml"}
	}
	mediaType, _, _ := strings.Cut(ContentType(format), ";")
	return []string{strings.ToLower(strings.TrimSpace(mediaType))}
}

// Format is the kernel.request listener that chooses among a route's formats.
func Format(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	s := scope.Of(r)
	endpoint := s.Endpoint()
	if endpoint == nil || !endpoint.Negotiates {
		return nil
	}
	formats := endpoint.Decl.Formats
	format, _ := r.Get(route.FormatName).(string)
	if format == "" {
		format = r.Format() // a listener may have chosen
	}
	switch {
	case format != "" && len(formats) > 0 && !slices.Contains(formats, format):
		return notAcceptable(formats)
	case format == "" && len(formats) > 0:
		s.Varies("Accept")
		offers := make([][]string, len(formats))
		for i, name := range formats {
			offers[i] = Offer(name)
		}
		i := accept.Type(r.Header["Accept"], offers...)
		if i < 0 {
			return notAcceptable(formats)
		}
		format = formats[i]
	}
	r.SetFormat(format)
	return nil
}

func notAcceptable(formats []string) error {
	types := make([]string, len(formats))
	for i, name := range formats {
		types[i] = fmt.Sprintf("%s (%s)", name, Offer(name)[0])
	}
	return &kernel.Error{Status: http.StatusNotAcceptable, Detail: "this resource comes as " + strings.Join(types, " or ")}
}

// Locales are an app's language tags. The first is the default.
type Locales []string

// Choose sets the request's locale: from <_locale>, else as a listener or the
// parent request set it, else from Accept-Language.
func (l Locales) Choose(r *kernel.Request) {
	if tag, _ := r.Get(route.LocaleName).(string); tag != "" {
		r.SetLocale(tag)
	} else if len(l) > 0 && r.Locale() == "" {
		scope.Of(r).Varies("Accept-Language")
		r.SetLocale(accept.Language(r.Header["Accept-Language"], l))
	}
}

// Listen is Choose as a kernel.request listener.
func (l Locales) Listen(_ context.Context, e *kernel.RequestEvent) error {
	l.Choose(e.Request())
	return nil
}

// Label is the kernel.response listener that says what negotiation chose and read.
func Label(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Response()
	if res.ContentType() == "" && res.Status() != http.StatusNoContent {
		if contentType := ContentType(r.Format()); contentType != "" {
			res.SetContentType(contentType)
		}
	}
	if tag := r.Locale(); tag != "" && res.Header()["Content-Language"] == nil {
		res.Header().Set("Content-Language", tag)
	}
	if more := scope.Of(r).Peek(); more != nil && more.Vary != nil {
		Vary(res.Header(), more.Vary...)
	}
	return nil
}

// Vary adds the names that the Vary header lacks.
func Vary(h http.Header, names ...string) {
	listed := Members(h["Vary"])
	size := len(listed)
	for _, name := range names {
		if !slices.ContainsFunc(listed, func(known string) bool { return strings.EqualFold(known, name) }) {
			listed = append(listed, name)
		}
	}
	if len(listed) > size {
		h.Set("Vary", strings.Join(listed, ", "))
	}
}

// Members splits the lines of a header at the commas outside quoted strings.
func Members(lines []string) []string {
	var members []string
	for _, line := range lines {
		for member := range accept.SplitUnquoted(line, ',') {
			if member = strings.TrimSpace(member); member != "" {
				members = append(members, member)
			}
		}
	}
	return members
}
