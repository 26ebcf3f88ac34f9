package core

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/route"
	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/scope"
	"github.com/flint/flint/internal/transfer"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// maxMountDepth ends a loop that passes through mounted handlers.
const maxMountDepth = 32

type child struct {
	app  *App
	decl *route.Decl
}

// A mountPoint is where an App is mounted.
type mountPoint struct {
	parent *App
	decl   *route.Decl
}

// addSubtree declares a route for prefix and all below it, which is the catch-all rest.
func (a *App) addSubtree(g *route.Group, prefix, rest string, controller any, methods []string, at string) *route.Decl {
	d := a.Add(g, strings.TrimSuffix(prefix, "/")+"/<"+rest+"...>", controller, methods, at)
	d.Subtree = true
	return d
}

// Mount hands the paths below prefix to h. app is the state of h, if that is an App.
func (a *App) Mount(g *route.Group, prefix string, h http.Handler, app *App, at string) *route.Decl {
	d := a.addSubtree(g, prefix, "_rest", func(r *kernel.Request) any { return a.mounted(r, h, app != nil) }, nil, at)
	d.Mounted = h
	switch {
	case wiring.IsNil(h):
		a.Faults.Addf(at, d.String(), "the handler is nil; pass an http.Handler")
	case app != nil && app.holds(a):
		a.Faults.Addf(at, d.String(), "the App would be mounted inside itself; use Group for a prefix")
	case app != nil:
		d.FallbackMaxBody = math.MaxInt64 // the child applies the limit, or one of its own
		a.children = append(a.children, child{app, d})
		app.mu.Lock()
		defer app.mu.Unlock()
		app.mounts.Store(new(append(slices.Clip(app.mountPoints()), mountPoint{a, d})))
	}
	return d
}

// mountPoints returns where the App is mounted, in the order of mounting.
func (a *App) mountPoints() []mountPoint {
	if all := a.mounts.Load(); all != nil {
		return *all
	}
	return nil
}

// prefixNames returns the placeholders of every prefix that the App is mounted at.
func (a *App) prefixNames() (names []string) {
	for _, m := range a.mountPoints() {
		if e, err := route.Compile(m.decl, m.parent.Locales); err == nil { // else the parent reports it
			names = slices.Concat(names, e.Route.Names, m.parent.prefixNames())
		}
	}
	return names
}

func (a *App) holds(other *App) bool {
	return a == other || slices.ContainsFunc(a.children, func(c child) bool { return c.app.holds(other) })
}

// mounted returns the handler that strips the prefix, or else a response or an error.
func (a *App) mounted(r *kernel.Request, h http.Handler, isApp bool) any {
	s := scope.Of(r)
	segments, depth := router.Segments(r.URL), s.Match.Route.Depth()
	if isApp && len(segments) == depth {
		return redirect(r, append(segments, ""), false) // so that relative links work
	}
	m := scope.Mount{
		From: s, Base: scope.Base(r) + router.Join(segments[:depth]), Pattern: s.Endpoint().Decl.Prefix(),
		ClientIP: r.ClientIP(), Scheme: r.Scheme(), Locale: r.Locale(), MaxBody: cmp.Or(s.Endpoint().MaxBody, a.maxBody(s)),
	}
	if outer := s.Mount(); outer != nil {
		m.Pattern, m.Depth = outer.Pattern+m.Pattern, outer.Depth+1
	}
	if m.Depth == maxMountDepth {
		return errors.New("mounted handlers are nested more than 32 deep, in a loop through " + r.URL.Path + "; one of them must stop forwarding")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, outer *http.Request) {
		inner, u := *outer, *outer.URL
		rest := segments[depth:]
		u.Path, u.RawPath = "/"+strings.Join(rest, "/"), ""
		if escaped := router.Join(rest); outer.URL.RawPath != "" && escaped != "" {
			u.RawPath = escaped
		}
		inner.URL = &u
		// Only Clone gives it path values of its own, which its Finish hooks may read at any time.
		stripped := inner.Clone(scope.WithMount(outer.Context(), m, &inner))
		stripped.Header, stripped.Trailer = outer.Header, outer.Trailer
		defer func() {
			if strings.HasPrefix(stripped.Pattern, m.Pattern+"/") || stripped.Pattern == m.Pattern {
				s.SetPattern(stripped.Pattern)
			}
			if !isApp {
				scope.RemoveUploads(stripped)
			}
		}()
		h.ServeHTTP(w, stripped)
	})
}

// Static serves files below prefix.
func (a *App) Static(g *route.Group, prefix string, root fs.FS, at string) *route.Decl {
	d := a.addSubtree(g, prefix, "path", func(r *kernel.Request) (*kernel.Response, error) {
		name, addSlash, err := transfer.Static(root, scope.Of(r).Rest(), endsInSlash(r))
		// Static("/") matches every path, which must not cost the other routes their redirects.
		if kernel.StatusOf(err) == http.StatusNotFound {
			if miss := a.shared.Routes.Router.Without(scope.Of(r).Match.Route, r); miss.Allow != nil || miss.Toggled != nil {
				return a.missed(r, miss)
			}
		}
		if err != nil {
			return nil, err
		}
		if addSlash {
			return redirect(r, append(router.Segments(r.URL), ""), false), nil
		}
		return transfer.File(root, name), nil
	}, []string{http.MethodGet}, at)
	if root == nil {
		a.Faults.Addf(at, d.String(), "the files are nil; pass an fs.FS such as os.DirFS(\"public\")")
	}
	d.Files = root
	return d
}

func endsInSlash(r *kernel.Request) bool {
	segments := router.Segments(r.URL)
	return segments[len(segments)-1] == ""
}
