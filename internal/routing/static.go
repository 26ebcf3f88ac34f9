package routing

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"

	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// checkFiles reports what is wrong with the folder and the Fallback of a Static.
func (e *Endpoint) checkFiles() error {
	switch {
	case e.Files == nil && e.Fallback != "":
		return errors.New("only a Static has a Fallback; write app.Static(prefix, files).Fallback(\"index.html\")")
	case e.Files == nil:
		return nil
	}
	if err := wiring.CheckFolder(e.Files); err != nil || e.Fallback == "" {
		return err
	}
	if info, err := fs.Stat(e.Files, e.Fallback); err != nil || info.IsDir() {
		return fmt.Errorf("Fallback(%q) names no file of the folder; write its path there, as in \"index.html\"", e.Fallback)
	}
	return nil
}

// FindStatic returns the Static that serves the path of u to the client of r, or nil. It asks the
// App of r, and then those that it is mounted in. rest is the path's segments below the Static's
// prefix, and base is what the client must put in front of the path.
func FindStatic(r *kernel.Request, u *url.URL) (_ *Endpoint, rest []string, base string) {
	if route, rest := stateOf(r).entry.router.findStatic(r, Segments(u)); route != nil {
		return route, rest, Base(r)
	}
	if m := MountOf(r); m != nil {
		return FindStatic(m.From, u)
	}
	return nil, nil, ""
}

func (rt *Router) findStatic(r *kernel.Request, segments []string) (_ *Endpoint, rest []string) {
	sub, err := r.Sub(escapedPath(segments))
	if err != nil {
		return nil, nil
	}
	st := &State{entry: &rt.direct}
	sub.SetScope(st)
	rt.Table().search(&st.match, new(newQuery(sub)))
	switch e := st.endpoint; {
	case e != nil && e.Files != nil:
		return e, Rest(sub)
	case e != nil && e.Child != nil:
		return e.Child.findStatic(r, Rest(sub))
	}
	return nil, nil
}
