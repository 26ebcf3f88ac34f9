package core

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/proxy"
	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/kernel"
)

// bootFirst listens to kernel.request until the App has booted, for callers of
// Kernel.Handle. Boot may add listeners that this dispatch has not seen, so it begins again.
func (a *App) bootFirst(ctx context.Context, e *kernel.RequestEvent) error {
	scope.Of(e.Request()).App = &a.shared
	if err := a.Boot(); err != nil {
		return err
	}
	_, err := kernel.OnRequest.Dispatch(ctx, a.Events, e)
	return cmp.Or(err, event.Stop)
}

// prepare is the first kernel.request listener. It settles who the client is, and
// limits the body.
func (a *App) prepare(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	s := scope.Of(r)
	if s.App = &a.shared; s.Begun {
		s.Unwatched = false // user code handles it again, and gets the response
	}
	if s.Begun = true; r.IsMain() {
		if m := scope.MountOf(r.Request, s.App); m != nil {
			s.More().Mount = m
			r.SetClientIP(m.ClientIP)
			r.SetScheme(m.Scheme)
			if len(a.Locales) == 0 || slices.Contains(a.Locales, m.Locale) {
				r.SetLocale(m.Locale)
			}
		}
		if !a.proxies.Apply(r) && proxy.Forwarded(r) && s.Mount() == nil {
			a.warnOfProxy(r)
		}
	} else if m := s.Mount(); m != nil {
		m.CopyValues(r.Request)
	}
	if scope.HasBody(r.Request) {
		s.Limit(a.maxBody(s))
	}
	return nil
}

// maxBody returns the App's body limit. Without one of its own, a mounted App has its parent's.
func (a *App) maxBody(s *scope.State) int64 {
	if m := s.Mount(); m != nil && !a.OwnMaxBody {
		return m.MaxBody
	}
	return a.MaxBody
}

// route is the kernel.request listener that finds the controller.
func (a *App) route(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	if r.Get(kernel.ControllerAttr) != nil {
		return nil
	}
	s := scope.Of(r)
	if miss, found := a.shared.Routes.Router.Find(&s.Match, r); !found {
		res, err := a.missed(r, miss)
		e.SetResponse(res)
		return err
	}
	endpoint := s.Endpoint()
	if m := s.Mount(); m != nil {
		s.SetPattern(m.Pattern + endpoint.Pattern)
	} else {
		s.SetPattern(endpoint.Pattern)
	}
	if endpoint.HTTPS && r.Scheme() != "https" {
		e.SetResponse(redirect(r, router.Segments(r.URL), true))
		return nil
	}
	if endpoint.Attributes != nil {
		for name, v := range endpoint.Attributes {
			if r.Get(name) == nil {
				r.Set(name, v)
			}
		}
	}
	if s.Body != nil {
		s.Limit(cmp.Or(endpoint.MaxBody, endpoint.Decl.FallbackMaxBody, a.maxBody(s)))
	}
	r.Set(kernel.ControllerAttr, endpoint.Controller)
	return nil
}

func (a *App) missed(r *kernel.Request, miss router.Miss) (*kernel.Response, error) {
	allow := strings.Join(miss.Allow, ", ")
	switch {
	case miss.Allow != nil && r.Method == http.MethodOptions:
		res := kernel.NewResponse(http.StatusNoContent, nil)
		res.Header().Set("Allow", allow)
		return res, nil
	case miss.Allow != nil:
		return nil, &kernel.Error{
			Status: http.StatusMethodNotAllowed, Header: http.Header{"Allow": {allow}},
			Detail: "this resource allows " + allow,
		}
	case miss.Toggled != nil:
		segments := router.Segments(r.URL)
		if n := len(segments) - 1; segments[n] == "" {
			segments = segments[:n]
		} else {
			segments = append(segments, "")
		}
		// A path that begins with two slashes would name another host.
		if segments[0] != "" {
			return redirect(r, segments, a.shared.Routes.Endpoints[miss.Toggled.Index].HTTPS), nil
		}
	}
	return nil, &kernel.Error{Status: http.StatusNotFound, Err: noRoute{r.Method, r.URL.Path}}
}

type noRoute struct{ method, path string }

func (e noRoute) Error() string { return fmt.Sprintf("no route matches %s %s", e.method, e.path) }

// redirect sends the client to another path for good, with its method and query.
func redirect(r *kernel.Request, segments []string, https bool) *kernel.Response {
	location := scope.Base(r) + router.Join(segments)
	if https && r.Scheme() != "https" {
		location = "https://" + router.Hostname(r.Host) + location
	}
	if r.URL.RawQuery != "" {
		location += "?" + r.URL.RawQuery
	}
	res := kernel.NewResponse(http.StatusPermanentRedirect, nil)
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		res.SetStatus(http.StatusMovedPermanently)
	}
	res.Header().Set("Location", EscapeLocation(location))
	return res
}

// EscapeLocation escapes what a header cannot hold, or a browser would misread.
func EscapeLocation(location string) string {
	var b strings.Builder
	for _, c := range []byte(location) {
		if c <= ' ' || c >= 0x7f || c == '\\' {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
