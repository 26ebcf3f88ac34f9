package file

import (
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/internal/render/cache"
	"github.com/flint/flint/internal/render/negotiate"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// The Cache-Control of a static file whose route has no Cache.
const (
	forEver    = "max-age=31536000, immutable" // for the URL that names its content
	revalidate = "no-cache"
)

// Static is the controller of a route that serves files below its prefix.
func Static(r *kernel.Request, route *routing.Endpoint, versions *Versions) (*kernel.Response, error) {
	name, addSlash, err := locate(route.Files, routing.Rest(r), routing.EndsInSlash(r))
	switch {
	case kernel.StatusOf(err) == http.StatusNotFound:
		return missing(r, route, err)
	case err != nil:
		return nil, err
	case addSlash:
		return routing.AddSlash(r), nil
	}
	policy := revalidate
	if asked := r.Query(versionKey); asked != "" {
		current, err := versions.of(route, name)
		if err != nil {
			return nil, err
		}
		if asked == current {
			policy = audience(r) + ", " + forEver
		}
	}
	return send(r, route, name, policy), nil
}

// audience keeps a file that may be behind a guard out of shared caches.
func audience(r *kernel.Request) string {
	for outer := r; outer != nil; outer = routing.Outer(outer) {
		if e := routing.EndpointOf(outer); e != nil && e.MayBeGuarded() {
			return "private"
		}
	}
	if r.Header["Authorization"] != nil {
		return "private"
	}
	return "public"
}

func send(r *kernel.Request, route *routing.Endpoint, name, policy string) *kernel.Response {
	negotiate.SameInAllLanguages(r)
	cache.SetDefault(r, policy)
	return File(route.Files, name)
}

// missing answers for a path that names no file. Static("/") matches every path, which must not
// cost the other routes their redirects and their 405s.
func missing(r *kernel.Request, route *routing.Endpoint, notFound error) (*kernel.Response, error) {
	redirect, err := routing.AnswerWithoutRoute(r, notFound)
	if redirect != nil || route.Fallback == "" {
		return redirect, err
	}
	negotiate.Varies(r, "Accept")
	if !prefersHTML(r.Header["Accept"]) {
		return nil, err
	}
	return send(r, route, route.Fallback, revalidate), nil
}

// prefersHTML tells a browser that opens a page from one that loads a script, an image or data.
func prefersHTML(accept []string) bool {
	html := negotiate.Offer("html")
	wanted := httpx.Weight(accept, func(mediaType string) bool { return slices.Contains(html, mediaType) })
	best := httpx.Weight(accept, func(string) bool { return true })
	return wanted == best && negotiate.Best(accept, "json", "html") == "html"
}

// Exists reports whether r, which has matched a Static of these files, names one of them.
func Exists(r *kernel.Request, files fs.FS) bool {
	_, _, err := locate(files, routing.Rest(r), routing.EndsInSlash(r))
	return kernel.StatusOf(err) != http.StatusNotFound
}

// locate returns the name of the file for the segments of a path, and whether the
// path lacks the slash of a folder. It refuses every spelling but the plain one, so
// that none gets around a guard on a longer prefix.
func locate(files fs.FS, segments []string, slash bool) (name string, redirect bool, err error) {
	if slash && len(segments) > 0 {
		segments = segments[:len(segments)-1]
	}
	name = path.Join(append([]string{"."}, segments...)...)
	if slices.ContainsFunc(segments, func(s string) bool {
		return s == "" || s[0] == '.' && s != ".well-known" || strings.ContainsAny(s, "/\\\x00")
	}) {
		return "", false, notFound(name, fs.ErrInvalid)
	}
	info, err := fs.Stat(files, name)
	if err == nil && info.IsDir() {
		name, redirect = path.Join(name, "index.html"), !slash
		_, err = fs.Stat(files, name)
	} else if err == nil && slash {
		err = fs.ErrNotExist
	}
	if err != nil {
		return "", false, notFound(name, err)
	}
	return name, redirect, nil
}
