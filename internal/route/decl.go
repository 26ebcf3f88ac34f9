// Package route holds what the app declares about its routes and groups, and
// folds it into one Endpoint for each route at boot. Folding that late is what
// lets a guard added to a group cover the routes that came before it.
package route

import (
	"io/fs"
	"net/http"
	"strings"
	"time"

	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/kernel"
)

// Cache is flint.Cache.
type Cache struct {
	MaxAge, SharedMaxAge  time.Duration
	Public, NoStore, ETag bool
	Vary                  []string
}

// A Converter turns the value of a placeholder into an object.
type Converter struct {
	Name string // of the placeholder
	Fn   any
	At   string
}

// Settings are what both a route and a group can have.
type Settings struct {
	Before     []func(*kernel.Request) (*kernel.Response, error)
	After      []func(*kernel.Request, *kernel.Response) error
	When       []*router.Condition
	Host       string
	HTTPS      bool
	Defaults   map[string]any
	Converters []Converter
	MaxBody    int64 // 0: not set
	Cache      *Cache
	Meta       map[string]any
}

// A Group is a prefix with settings.
type Group struct {
	Settings
	Parent *Group
	Prefix string
}

// A Decl is a route as it was declared.
type Decl struct {
	Settings
	Group      *Group
	Pattern    string // with the prefixes of its groups
	Methods    []string
	Controller any
	At         string
	Name       string
	Status     int
	Template   string
	Formats    []string

	Subtree bool         // a Mount or a Static
	Mounted http.Handler // of a Mount
	Files   fs.FS        // of a Static
	// FallbackMaxBody takes the place of the app's limit, if it is not 0.
	FallbackMaxBody int64
}

// Join appends a pattern to a prefix. A pattern that lacks its slash stays
// without one, for the router to refuse.
func Join(prefix, pattern string) string {
	if pattern == "" {
		return prefix
	}
	if !strings.HasPrefix(pattern, "/") {
		return pattern
	}
	return strings.TrimSuffix(prefix, "/") + pattern
}

// String names the route in a message.
func (d *Decl) String() string {
	if d.Subtree {
		return d.Prefix() + "/"
	}
	return strings.TrimSpace(strings.Join(d.Methods, "|") + " " + d.Pattern)
}

// Prefix returns the prefix of a Mount or a Static.
func (d *Decl) Prefix() string { return d.Pattern[:strings.LastIndex(d.Pattern, "/<")] }

// levels returns the settings of the groups, outermost first, then the route's.
func (d *Decl) levels() []*Settings {
	levels := []*Settings{&d.Settings}
	for g := d.Group; g != nil; g = g.Parent {
		levels = append([]*Settings{&g.Settings}, levels...)
	}
	return levels
}

// Put sets a key in a map that may not exist yet.
func Put(m *map[string]any, key string, v any) {
	if *m == nil {
		*m = map[string]any{}
	}
	(*m)[key] = v
}
