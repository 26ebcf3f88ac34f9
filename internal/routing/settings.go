package routing

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// Settings are what both a route and a group can have. The fold method says how they add up.
type Settings struct {
	Use          []*Middleware
	Before       []func(*kernel.Request) (*kernel.Response, error)
	Requirements []Requirement
	After        []func(*kernel.Request, *kernel.Response) error
	When         []*func(*kernel.Request) bool // the address tells whether two routes share a condition
	Host         string
	HTTPS        bool
	Defaults     map[string]any
	Converters   []Converter
	MaxBody      int64         // 0 if it is not set
	Timeout      time.Duration // 0 if it is not set, NoTimeout if it is set to none
	Cache        *Cache
	Meta         map[string]any

	// OuterMeta holds the values of groups that Meta lacks because an inner level set the same key.
	// The outermost comes first.
	OuterMeta map[string][]any
}

// NoTimeout is what Timeout(0) sets, to lift that of a group.
const NoTimeout time.Duration = -1

// Cache has the fields of flint.Cache, which documents them and is converted to this type.
type Cache struct {
	MaxAge, SharedMaxAge  time.Duration // for any cache, and for shared ones; the second implies Public
	Public, NoStore, ETag bool          // ETag hashes the body, and answers 304 to a client that has it
	Vary                  []string
}

// A Converter turns the value of a placeholder into an object.
type Converter struct {
	Name string // of the placeholder
	Fn   any
	At   string
}

// A Requirement is one call of Require.
type Requirement struct {
	Fn    any
	Group *Group // nil for a route's own
	At    string
}

// A Middleware is one argument of a call of Use.
type Middleware struct {
	Wrap func(http.Handler) http.Handler
	At   string
}

// fold adds the settings of the next level inward.
func (s *Settings) fold(inner *Settings) {
	s.Use = append(s.Use, inner.Use...)
	s.Before = append(s.Before, inner.Before...)
	s.Requirements = append(s.Requirements, inner.Requirements...)
	s.After = slices.Concat(inner.After, s.After)
	s.When = append(s.When, inner.When...)
	s.Host = cmp.Or(inner.Host, s.Host)
	s.HTTPS = s.HTTPS || inner.HTTPS
	s.MaxBody = cmp.Or(inner.MaxBody, s.MaxBody)
	s.Timeout = cmp.Or(inner.Timeout, s.Timeout)
	s.Cache = cmp.Or(inner.Cache, s.Cache)
	for _, c := range inner.Converters {
		s.Converters = slices.DeleteFunc(s.Converters, func(outer Converter) bool { return outer.Name == c.Name })
		s.Converters = append(s.Converters, c)
	}
	for name, v := range inner.Defaults {
		put(&s.Defaults, name, v)
	}
	for key, v := range inner.Meta {
		if outer, overrides := s.Meta[key]; overrides {
			put(&s.OuterMeta, key, append(s.OuterMeta[key], outer))
		}
		put(&s.Meta, key, v)
	}
}

// put sets a value, and makes the map if need be.
func put[V any](m *map[string]V, key string, value V) {
	if *m == nil {
		*m = map[string]V{}
	}
	(*m)[key] = value
}

// An Option is one change of Settings. The methods that flint.Route and flint.Group have in
// common each make one, with a function below.
type Option struct {
	method string // as the app spells it
	err    error  // what is wrong with its arguments
	change func(s *Settings)
}

// Apply makes the change. A mistake is blamed on the app's line, two calls further out. After boot it panics.
func (o Option) Apply(s *Settings, ledger *wiring.Ledger) {
	ledger.Change(o.method)
	if o.err != nil {
		ledger.Add(wiring.Caller(2), o.method, o.err)
	}
	o.change(s)
}

func checkFuncs[F any](fns ...F) error {
	if slices.ContainsFunc(fns, func(fn F) bool { return wiring.IsNil(fn) }) {
		return errors.New("the function is nil; pass one")
	}
	return nil
}

// Before adds a hook.
func Before(fn func(*kernel.Request) (*kernel.Response, error)) Option {
	return Option{"Before", checkFuncs(fn), func(s *Settings) { s.Before = append(s.Before, fn) }}
}

// After adds a hook.
func After(fn func(*kernel.Request, *kernel.Response) error) Option {
	return Option{"After", checkFuncs(fn), func(s *Settings) { s.After = append(s.After, fn) }}
}

// When adds a condition.
func When(fn func(*kernel.Request) bool) Option {
	return Option{"When", checkFuncs(fn), func(s *Settings) { s.When = append(s.When, &fn) }}
}

// Use adds middleware.
func Use(middleware []func(http.Handler) http.Handler) Option {
	at := wiring.Caller(1)
	return Option{"Use", checkFuncs(middleware...), func(s *Settings) {
		for _, wrap := range middleware {
			s.Use = append(s.Use, &Middleware{Wrap: wrap, At: at})
		}
	}}
}

// Require adds a check to the group g, or to a route if g is nil.
func Require(fn any, g *Group) Option {
	check := Requirement{Fn: fn, Group: g, At: wiring.Caller(1)}
	return Option{"Require", nil, func(s *Settings) { s.Requirements = append(s.Requirements, check) }}
}

// Convert adds a converter.
func Convert(name string, fn any) Option {
	converter := Converter{Name: name, Fn: fn, At: wiring.Caller(1)}
	return Option{"Convert", nil, func(s *Settings) { s.Converters = append(s.Converters, converter) }}
}

// Host sets the host pattern.
func Host(pattern string) Option {
	return Option{"Host", nil, func(s *Settings) { s.Host = pattern }}
}

// RequireHTTPS turns plain HTTP away.
func RequireHTTPS() Option {
	return Option{"RequireHTTPS", nil, func(s *Settings) { s.HTTPS = true }}
}

// Default sets the default of a placeholder, or an attribute.
func Default(name string, v any) Option {
	return Option{"Default", nil, func(s *Settings) { put(&s.Defaults, name, v) }}
}

// Meta sets a value of metadata.
func Meta(key string, v any) Option {
	return Option{"Set", nil, func(s *Settings) { put(&s.Meta, key, v) }}
}

// Caching sets how responses may be cached.
func Caching(c Cache) Option {
	return Option{"Cache", nil, func(s *Settings) { s.Cache = &c }}
}

// MaxBody sets the body limit.
func MaxBody(n int64) Option {
	return Option{"MaxBody", body.CheckLimit(n), func(s *Settings) { s.MaxBody = n }}
}

// Timeout sets the time limit.
func Timeout(d time.Duration) Option {
	var err error
	if d < 0 {
		err = fmt.Errorf("%s is negative; pass a time limit, or 0 for none", d)
	}
	return Option{"Timeout", err, func(s *Settings) { s.Timeout = cmp.Or(d, NoTimeout) }}
}
