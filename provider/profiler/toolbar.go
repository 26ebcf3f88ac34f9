package profiler

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"html"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
)

// decorate is the kernel.response listener that, in debug, intercepts a redirect and
// adds the toolbar. It runs after the After hooks, and before the ETag is made.
func (s *site) decorate(ctx context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Response()
	n := s.nodeOf(ctx)
	if n == nil || !r.IsMain() || n.r != r || !isNavigation(r) {
		return nil
	}
	token := n.kept()
	if token == "" || !s.config.Allow(n.main.r) {
		return nil
	}
	// The redirect of a mounted App comes by again, in the outer one.
	if s.config.InterceptRedirects && n.parent == nil && isRedirect(res) && strings.Contains(r.Header.Get("Accept"), "text/html") {
		s.intercept(n, res, token)
	}
	if s.config.Toolbar != ToolbarOff && isWholePage(res) {
		s.inject(n, res, token)
	}
	return nil
}

// isNavigation tells a page that a browser opens from what a script or a frame asks for.
func isNavigation(r *flint.Request) bool {
	dest, mode := r.Header.Get("Sec-Fetch-Dest"), r.Header.Get("Sec-Fetch-Mode")
	return (dest == "" || dest == "document") && (mode == "" || mode == "navigate") &&
		!strings.EqualFold(r.Header.Get("X-Requested-With"), "XMLHttpRequest") && r.Header.Get("Hx-Request") == ""
}

func isRedirect(res *flint.Response) bool {
	return res.Status()/100 == 3 && res.Status() != http.StatusNotModified && res.Header().Get("Location") != ""
}

func isWholePage(res *flint.Response) bool {
	h := res.Header()
	media, _, _ := strings.Cut(res.ContentType(), ";")
	return strings.EqualFold(strings.TrimSpace(media), "text/html") && !res.Streamed() &&
		res.Status()/100 != 3 && res.Status() != http.StatusPartialContent && h.Get("Content-Encoding") == "" &&
		!strings.HasPrefix(strings.ToLower(h.Get("Content-Disposition")), "attachment")
}

// intercept turns a redirect into a page. Its cookies stay.
func (s *site) intercept(n *node, res *flint.Response, token string) {
	h, status := res.Header(), res.Status()
	location := h.Get("Location")
	page := s.page(n.r, http.StatusOK, "redirect.html", struct {
		frame
		Status          statusView
		Location, Token string
		Resend          bool
	}{s.frame(n.r, "Redirect intercepted"), statusView(status), location, token, status >= 307 && n.r.Method != http.MethodGet})
	n.note("The browser got a page in place of this redirect, as InterceptRedirects is on.")
	n.change(func() { n.stopped, n.location = status, location })
	for _, name := range []string{"Location", "Content-Length", "Content-Encoding", "Content-Disposition", "Etag", "Last-Modified"} {
		h.Del(name)
	}
	h.Set("Cache-Control", "no-store")
	res.SetContentType(page.ContentType())
	res.SetStatus(page.Status())
	res.SetBody(page.Body())
}

// inject adds one script tag, which needs nothing inline. The script fetches the rest
// once the profile is complete.
func (s *site) inject(n *node, res *flint.Response, token string) {
	body := res.Body()
	at := lastBodyEnd(body)
	if at < 0 {
		return
	}
	tag := fmt.Sprintf(`<script src="%s/assets/toolbar.js" data-flint-toolbar="%s"></script>`, html.EscapeString(n.base+s.config.Prefix), token)
	body = slices.Concat(body[:at], []byte(tag), body[at:])
	res.SetBody(body)
	n.change(func() { n.toolbar = tag })
	h := res.Header()
	if h.Get("Content-Length") != "" {
		h.Set("Content-Length", strconv.Itoa(len(body)))
	}
	if h.Get("Etag") != "" {
		sum := sha256.Sum256(body)
		n.note("The toolbar changed the page, so its ETag " + h.Get("Etag") + " was replaced.")
		h.Set("Etag", fmt.Sprintf(`"%x"`, sum[:12]))
	}
}

func lastBodyEnd(page []byte) int {
	const tag = "</body"
	for end := len(page); ; {
		if end = bytes.LastIndex(page[:end], []byte("</")); end < 0 {
			return -1
		}
		if rest := page[end:]; len(rest) > len(tag) && bytes.EqualFold(rest[:len(tag)], []byte(tag)) &&
			bytes.HasPrefix(bytes.TrimLeft(rest[len(tag):], " \t\r\n"), []byte(">")) {
			return end
		}
	}
}
