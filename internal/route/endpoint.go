package route

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/text"
	"github.com/flint/flint/internal/wiring"
)

// The placeholders that the framework reads.
const (
	FormatName = "_format"
	LocaleName = "_locale"
)

// An Endpoint is a route with the settings of its groups folded in.
type Endpoint struct {
	Settings
	Decl       *Decl
	Pattern    string // as http.Request.Pattern shows it
	Route      router.Route
	Controller any            // Decl's, with a name looked up
	Attributes map[string]any // the defaults that are no placeholders
	Negotiates bool           // it has Formats or <_format>
}

// A Table is all the routes of an app.
type Table struct {
	Endpoints []*Endpoint // by Route.Index
	Router    *router.Table
	Named     map[string]*Endpoint
}

// Build compiles the declarations. One that is at fault is left out.
func Build(decls []*Decl, locales []string, faults *wiring.Faults) *Table {
	t := &Table{Named: map[string]*Endpoint{}}
	var routes []*router.Route
	for _, d := range decls {
		e, err := Compile(d, locales)
		if err != nil {
			faults.Add(d.At, d.String(), err)
			continue
		}
		faults.Add(d.At, d.String(), e.check())
		if first := t.Named[d.Name]; first != nil {
			faults.Addf(d.At, d.String(), "the name %q is taken by %s at %s; rename one", d.Name, first.Decl, first.Decl.At)
		} else if d.Name != "" {
			t.Named[d.Name] = e
		}
		e.Route.Index = len(routes)
		t.Endpoints, routes = append(t.Endpoints, e), append(routes, &e.Route)
	}
	var clashes []router.Clash
	t.Router, clashes = router.NewTable(routes)
	for _, c := range clashes {
		hidden, by := t.Endpoints[c.Hidden.Index].Decl, t.Endpoints[c.By.Index].Decl
		faults.Addf(hidden.At, hidden.String(),
			"unreachable duplicate: %s at %s already takes these requests; remove one, or tell them apart by method, regexp, Host or When", by, by.At)
	}
	return t
}

// Compile folds the groups' settings into d's, and parses its patterns.
func Compile(d *Decl, locales []string) (*Endpoint, error) {
	e := &Endpoint{Decl: d, Controller: d.Controller}
	for _, s := range d.levels() {
		e.fold(s)
	}
	e.Route = router.Route{
		Pattern: cmp.Or(d.Pattern, "/"), Host: e.Host, Methods: d.Methods,
		Conditions: e.When, Subtree: d.Subtree, Defaults: map[string]string{},
	}
	if e.Pattern = e.Route.Pattern; d.Subtree {
		e.Pattern = d.Prefix() + "/"
	}
	if len(locales) > 0 {
		e.Route.Choices = map[string][]string{LocaleName: locales}
	}
	unwritable := map[string]error{}
	for name, v := range e.Defaults {
		var values []string
		values, unwritable[name] = text.Format(v)
		e.Route.Defaults[name] = strings.Join(values, "/")
	}
	if err := e.Route.Compile(); err != nil {
		return nil, err
	}
	for name, v := range e.Defaults {
		if !slices.Contains(e.Route.Names, name) {
			Put(&e.Attributes, name, v)
		} else if err := unwritable[name]; err != nil {
			return nil, fmt.Errorf("the default of <%s>: %w", name, err)
		}
	}
	e.Negotiates = len(d.Formats) > 0 || slices.Contains(e.Route.Names, FormatName) || e.Attributes[FormatName] != nil
	return e, nil
}

// fold adds the settings of the next level inward.
func (e *Endpoint) fold(s *Settings) {
	e.Before = append(e.Before, s.Before...)
	e.After = slices.Concat(s.After, e.After)
	e.When = append(e.When, s.When...)
	e.Host = cmp.Or(s.Host, e.Host)
	e.HTTPS = e.HTTPS || s.HTTPS
	e.MaxBody = cmp.Or(s.MaxBody, e.MaxBody)
	e.Cache = cmp.Or(s.Cache, e.Cache)
	for _, c := range s.Converters {
		e.Converters = append(slices.DeleteFunc(e.Converters, func(outer Converter) bool { return outer.Name == c.Name }), c)
	}
	for name, v := range s.Defaults {
		Put(&e.Defaults, name, v)
	}
	for key, v := range s.Meta {
		Put(&e.Meta, key, v)
	}
}

func (e *Endpoint) check() error {
	var errs []error
	d := e.Decl
	if d.Status != 0 && (d.Status < 200 || d.Status > 599) {
		errs = append(errs, fmt.Errorf("Status(%d) is no final HTTP status; use one from 200 to 599", d.Status))
	}
	if d.Files != nil {
		if _, err := fs.Stat(d.Files, "."); err != nil {
			errs = append(errs, fmt.Errorf("the folder cannot be opened (%w); check its path and the working directory", err))
		}
	}
	for _, m := range d.Methods {
		if m == "" || strings.ContainsFunc(m, func(r rune) bool { return (r < 'A' || r > 'Z') && r != '-' && r != '_' }) {
			errs = append(errs, fmt.Errorf("%q is no HTTP method; pass each method on its own, as in \"GET\", \"POST\"", m))
		}
	}
	for _, c := range d.Converters {
		if !slices.Contains(e.Route.Names, c.Name) {
			errs = append(errs, fmt.Errorf("Convert(%q) names no placeholder of the route; it has %v", c.Name, e.Route.Names))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Route.Choices)) {
		fallback, ok := e.Route.Defaults[name]
		if ok && !slices.Contains(e.Route.Choices[name], fallback) {
			errs = append(errs, fmt.Errorf("the default %q of <%s> is not among WithLocales%q; add it there", fallback, name, e.Route.Choices[name]))
		}
	}
	return errors.Join(errs...)
}
