package app

import (
	"cmp"
	"io/fs"
	"net/http"
	"slices"

	"github.com/flint/flint/internal/render/file"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// A child is a mounted App, which boots and shuts down with its parent.
type child struct {
	app  *App
	decl *routing.Endpoint
}

// Mount hands the paths below prefix to h. mounted is the state of h, if that is an App.
func (a *App) Mount(g *routing.Group, prefix string, h http.Handler, mounted *App, at string) *routing.Endpoint {
	serveMount := func(r *kernel.Request) any {
		return routing.ServeMount(r, cmp.Or(routing.EndpointOf(r).MaxBody, a.maxBody(routing.MountOf(r))))
	}
	d := a.Router.AddSubtree(g, prefix, "_rest", serveMount, nil, at)
	d.Mounted = h
	switch {
	case wiring.IsNil(h):
		a.Ledger.Addf(at, d.String(), "the handler is nil; pass an http.Handler")
	case mounted != nil && mounted.holds(a):
		a.Ledger.Addf(at, d.String(), "the App would be mounted inside itself; use Group for a prefix")
	case mounted != nil:
		a.children = append(a.children, child{mounted, d})
		mounted.Router.MountAt(d)
	}
	return d
}

func (a *App) holds(other *App) bool {
	return a == other || slices.ContainsFunc(a.children, func(c child) bool { return c.app.holds(other) })
}

// Static serves files below prefix.
func (a *App) Static(g *routing.Group, prefix string, files fs.FS, at string) *routing.Endpoint {
	serve := func(r *kernel.Request) (*kernel.Response, error) {
		return file.Static(r, routing.EndpointOf(r), &a.Pages.Versions)
	}
	d := a.Router.AddSubtree(g, prefix, "path", serve, []string{http.MethodGet}, at)
	d.Files = files
	d.Exists = func(r *kernel.Request) bool { return file.Exists(r, files) }
	if files == nil {
		a.Ledger.Addf(at, d.String(), "the files are nil; pass an fs.FS such as os.DirFS(\"public\")")
	}
	return d
}
