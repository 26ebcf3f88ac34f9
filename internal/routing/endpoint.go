package routing

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/text"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// The placeholders that the framework reads.
const (
	FormatName = "_format"
	LocaleName = "_locale"
)

// A Group is a prefix with settings.
type Group struct {
	Settings
	parent *Group
	prefix string
}

// Sub returns a subgroup.
func (g *Group) Sub(prefix string) *Group { return &Group{parent: g, prefix: g.join(prefix)} }

// Has reports whether the group's prefix has the named placeholder.
func (g *Group) Has(name string) bool {
	return strings.Contains(g.prefix, "<"+name+">") || strings.Contains(g.prefix, "<"+name+":")
}

// join appends a pattern to the prefix. A pattern that lacks its slash stays
// without one, for parsePath to refuse.
func (g *Group) join(pattern string) string {
	if pattern == "" {
		return g.prefix
	}
	if !strings.HasPrefix(pattern, "/") {
		return pattern
	}
	return strings.TrimSuffix(g.prefix, "/") + pattern
}

// folded returns the settings of g together with those of its ancestors.
func (g *Group) folded() (s Settings) {
	if g != nil {
		s = g.parent.folded()
		s.fold(&g.Settings)
	}
	return s
}

// An Endpoint is a route. [Router.Add] returns it as the app has declared it. A [Table] holds a
// compiled copy, which has the settings of its groups folded in and its patterns parsed.
type Endpoint struct {
	Settings
	Path       string   // the pattern, with the prefixes of its groups
	Methods    []string // none: all
	Controller any
	At         string
	Name       string
	Status     int
	Template   string
	Formats    []string
	router     *Router
	group      *Group

	Subtree bool         // it is a Mount or a Static: Path ends in a catch-all, and matches without it too
	Mounted http.Handler // of a Mount
	Child   *Router      // of a mounted App

	// Of a Static.
	Files    fs.FS
	Fallback string                     // the file for a page that is not there
	Exists   func(*kernel.Request) bool // whether a request that matched names a file

	// Only a compiled Endpoint has the rest.
	Pattern     string            // as http.Request.Pattern shows it
	Params      []Part            // the placeholders: the path's in order, then the host's
	Names       []string          // of Params
	PathCount   int               // how many of Params are the path's
	DefaultText map[string]string // Defaults, as a URL would spell them, and "" for the catch-all of a Subtree

	index      int            // in the Table
	attributes map[string]any // the defaults that are no placeholders
	locales    []string       // the only values that its <_locale> accepts; nil for any
	host       *hostPattern   // nil for any host
	variants   []*variant     // the whole pattern, then each shorter one that defaults allow
}

// String names the route in a message.
func (e *Endpoint) String() string {
	if e.Subtree {
		return e.prefix() + "/"
	}
	return strings.TrimSpace(strings.Join(e.Methods, "|") + " " + e.Path)
}

// prefix returns the prefix of a Mount or a Static.
func (e *Endpoint) prefix() string { return e.Path[:strings.LastIndex(e.Path, "/<")] }

// depth returns the number of segments before the pattern's last.
func (e *Endpoint) depth() int { return len(e.variants[0].segments) - 1 }

// CatchAll returns the name of the placeholder that takes the rest of the path, or "".
func (e *Endpoint) CatchAll() string {
	if n := e.PathCount; n > 0 && e.Params[n-1].CatchAll {
		return e.Names[n-1]
	}
	return ""
}

// Has reports whether the route gives a value to name: by a placeholder, or by a default.
func (e *Endpoint) Has(name string) bool {
	return slices.Contains(e.Names, name) || e.attributes[name] != nil
}

// MayBeGuarded reports whether the route has code of its own that can turn a client away.
func (e *Endpoint) MayBeGuarded() bool { return len(e.Before) > 0 || len(e.Requirements) > 0 }

// Paths returns each way to write the route's path, the longest first.
func (e *Endpoint) Paths() []string {
	paths := make([]string, len(e.variants))
	for i, v := range e.variants {
		for _, s := range v.segments {
			paths[i] += "/" + s.String()
		}
	}
	return paths
}

// compile returns the compiled copy of a declared route.
func (e *Endpoint) compile() (*Endpoint, error) {
	own := &e.Settings
	e = new(*e)
	e.Settings = e.group.folded()
	e.fold(own)
	e.Pattern = cmp.Or(e.Path, "/")
	segments, err := parsePath(e.Pattern)
	if err != nil {
		return nil, err
	}
	e.Params = placeholders(segments...)
	e.PathCount = len(e.Params)
	if e.Host != "" {
		e.host, err = parseHost(e.Host)
		if err != nil {
			return nil, fmt.Errorf("host %q: %w", e.Host, err)
		}
		e.Params = append(e.Params, placeholders(e.host.segment)...)
	}
	if len(e.Params) > 200 { // httprouter counts them in a byte
		return nil, errors.New("the pattern has more than 200 placeholders; use a catch-all")
	}
	for _, p := range e.Params {
		if slices.Contains(e.Names, p.Name) {
			return nil, fmt.Errorf("two placeholders are named <%s>; rename one", p.Name)
		}
		e.Names = append(e.Names, p.Name)
	}
	if len(e.router.locales) > 0 && slices.Contains(e.Names, LocaleName) {
		e.locales = e.router.locales
	}
	if e.Subtree {
		e.Pattern = e.prefix() + "/"
		put(&e.DefaultText, e.CatchAll(), "")
	}
	for name, v := range e.Defaults {
		texts, err := text.Format(v)
		if !slices.Contains(e.Names, name) {
			put(&e.attributes, name, v)
		} else if err != nil {
			return nil, fmt.Errorf("the default of <%s>: %w", name, err)
		}
		put(&e.DefaultText, name, strings.Join(texts, "/"))
	}
	e.addVariants(segments)
	return e, nil
}

// check reports the mistakes in a route that leave it able to match. converters are the route's own, as
// that of a group need not fit each of its routes.
func (e *Endpoint) check(converters []Converter, bootErrs *wiring.BootErrors) {
	report := func(format string, args ...any) { bootErrs.Addf(e.At, e.String(), format, args...) }
	if e.Status != 0 && (e.Status < 200 || e.Status > 599) {
		report("Status(%d) is no final HTTP status; use one from 200 to 599", e.Status)
	}
	bootErrs.Add(e.At, e.String(), e.checkFiles())
	for _, m := range e.Methods {
		if m == "" || strings.Trim(m, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-_") != "" {
			report("%q is no HTTP method; pass each method on its own, as in \"GET\", \"POST\"", m)
		}
	}
	for _, c := range converters {
		if !slices.Contains(e.Names, c.Name) {
			report("Convert(%q) names no placeholder of the route; it has %v", c.Name, e.Names)
		}
	}
	locales := e.router.locales
	if fallback, ok := e.DefaultText[LocaleName]; ok && len(locales) > 0 && !slices.Contains(locales, fallback) {
		report("the default %q of <%s> is not among WithLocales%q; add it there", fallback, LocaleName, locales)
	}
}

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
