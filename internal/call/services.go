package call

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

var (
	errorType       = reflect.TypeFor[error]()
	cleanupType     = reflect.TypeFor[func()]()
	contextType     = reflect.TypeFor[context.Context]()
	requestType     = reflect.TypeFor[*kernel.Request]()
	httpRequestType = reflect.TypeFor[*http.Request]()
)

// A service is one provided type.
type service struct {
	typ         reflect.Type
	at          string
	perRequest  bool
	beforeBody  bool          // its constructor need not wait for the request's body
	constructor reflect.Value // invalid for a value

	// These are the state of a service that lives as long as the App.
	once  sync.Once
	value reflect.Value
	err   error
	built atomic.Bool
}

func (s *service) String() string {
	if s.perRequest {
		return fmt.Sprintf("PerRequest(%s)", s.typ)
	}
	return fmt.Sprintf("Provide(%s)", s.typ)
}

// deps returns what the constructor takes, but for variadic options.
func (s *service) deps() []reflect.Type {
	if !s.constructor.IsValid() {
		return nil
	}
	deps := slices.Collect(s.constructor.Type().Ins())
	if s.constructor.Type().IsVariadic() {
		return deps[:len(deps)-1]
	}
	return deps
}

// Services holds what an App provides.
type Services struct {
	app      reflect.Value // the flint.App
	core     reflect.Value // its state, which package flinttest asks for as a service
	byType   map[reflect.Type]*service
	all      []*service
	replaced []*service
	ledger   *wiring.Ledger

	mu       sync.Mutex
	cleanups []func()
}

// NewServices returns the services of app.
func NewServices(app, core any, ledger *wiring.Ledger) *Services {
	return &Services{app: reflect.ValueOf(app), core: reflect.ValueOf(core), byType: map[reflect.Type]*service{}, ledger: ledger}
}

// BeforeBody is what flint.BeforeBody returns.
type BeforeBody struct{ Constructor any }

// Provide adds a value or a constructor. A function of a named type is a value.
func (c *Services) Provide(v any, perRequest bool, at string) {
	what := "Provide"
	if perRequest {
		what = "PerRequest"
	}
	c.ledger.Change(what)
	marked, beforeBody := v.(BeforeBody)
	if beforeBody {
		v = marked.Constructor
	}
	if wiring.IsNil(v) {
		c.ledger.Addf(at, what, "the service is a nil %T; pass a value or a constructor", v)
		return
	}
	s := &service{typ: reflect.TypeOf(v), at: at, perRequest: perRequest, beforeBody: beforeBody, value: reflect.ValueOf(v)}
	if s.typ.Kind() == reflect.Func && (s.typ.Name() == "" || perRequest) {
		if err := checkConstructor(s.typ, perRequest); err != nil {
			c.ledger.Add(at, what, err)
			return
		}
		s.typ, s.constructor, s.value = s.typ.Out(0), s.value, reflect.Value{}
	} else if perRequest {
		c.ledger.Addf(at, what, "a %s is no constructor; pass a function, or use Provide for a value", s.typ)
		return
	}
	if err := c.checkType(s.typ); err != nil {
		c.ledger.Add(at, s.String(), err)
	} else if first := c.byType[s.typ]; first != nil {
		c.ledger.Addf(at, s.String(),
			"the type is provided twice, first at %s; give one a type of its own, or use flint.Replace", first.at)
	} else {
		c.byType[s.typ] = s
		c.all = append(c.all, s)
	}
}

// checkConstructor checks the results of t. Only that of a per-request service may take the request's outcome.
func checkConstructor(t reflect.Type, perRequest bool) error {
	rest := slices.Collect(t.Outs())
	if len(rest) > 0 && rest[0] != errorType {
		rest = rest[1:]
		if len(rest) > 0 && rest[0] == endType && !perRequest {
			return fmt.Errorf("the clean-up of a %s takes a request's outcome, which only app.PerRequest gives; "+
				"return a func(), or add it there", t)
		}
		if len(rest) > 0 && (rest[0] == cleanupType || rest[0] == endType) {
			rest = rest[1:]
		}
		if len(rest) == 0 || len(rest) == 1 && rest[0] == errorType {
			return nil
		}
	}
	const results = "a %s is no constructor; it must return T, (T, error), (T, func()) or (T, func(), error)"
	if perRequest {
		return fmt.Errorf(results+", where the func() may be a func(error) error", t)
	}
	return fmt.Errorf(results, t)
}

// fromApp reports whether values of type t come from the app, and not the client.
func fromApp(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface || t.Kind() == reflect.Func
}

func (c *Services) checkType(t reflect.Type) error {
	switch _, registers := t.MethodByName("Register"); {
	case !fromApp(t) && registers:
		return fmt.Errorf("a %s looks like a flint.Provider; pass it to app.Register", t)
	case !fromApp(t):
		return fmt.Errorf("a %s would be taken for the client's input; use a pointer (*%[1]s), an interface or a func", t)
	case t == contextType || t == requestType || t == httpRequestType || t == c.app.Type():
		return fmt.Errorf("flint supplies %s itself; use a type of your own", t)
	}
	return nil
}

// Replace swaps v in for the service of its type, whenever that is provided.
func (c *Services) Replace(v reflect.Value, at string) {
	c.ledger.Change("Replace")
	c.replaced = append(c.replaced, &service{typ: v.Type(), at: at, value: v})
}

// lookup returns the service of type t, or its replacement.
func (c *Services) lookup(t reflect.Type) *service {
	if c.byType[t] == nil {
		return nil
	}
	for _, s := range slices.Backward(c.replaced) {
		if s.typ == t {
			return s
		}
	}
	return c.byType[t]
}

// provided returns the per-request services or the others, each as its replacement if it has one.
func (c *Services) provided(perRequest bool) (list []*service) {
	for _, original := range c.all {
		if s := c.lookup(original.typ); s.perRequest == perRequest {
			list = append(list, s)
		}
	}
	return list
}

// missing is the error for a type that nobody provides.
func (c *Services) missing(t reflect.Type) error {
	const missing = "no service of type %s is provided; "
	for _, s := range c.all {
		if t.Kind() == reflect.Interface && t.NumMethod() > 0 && s.typ.Implements(t) {
			return fmt.Errorf(missing+"%s implements it, so add app.Provide(func(s %[2]s) %[1]s { return s })", t, s.typ)
		}
		if s.typ.Kind() == reflect.Interface && s.typ.NumMethod() > 0 && t.Implements(s.typ) {
			return fmt.Errorf(missing+"take the provided %s instead, or add it with app.Provide", t, s.typ)
		}
	}
	if t.Kind() == reflect.Pointer {
		if name, ok := strings.CutPrefix(t.Elem().PkgPath(), c.app.Type().Elem().PkgPath()+"/provider/"); ok {
			return fmt.Errorf("no service of type %s is provided; add app.Register(%s.New(...)), or check the type against what that provides", t, name)
		}
	}
	return fmt.Errorf("no service of type %s is provided; add it with app.Provide or app.PerRequest, or register its provider", t)
}

func (c *Services) neverProvided(t reflect.Type) error {
	const missing = "no service of that type is provided; "
	for _, s := range c.all {
		if s.typ.Kind() == reflect.Interface && t.Implements(s.typ) {
			return fmt.Errorf(missing+"to replace the interface, write flint.Replace[%s](app, ...)", s.typ)
		}
	}
	return errors.New(missing + "Replace swaps one that app.Provide or app.PerRequest has added")
}

// Check reports the boot errors of the services that live as long as the App.
func (c *Services) Check(bootErrs *wiring.BootErrors) {
	for _, s := range c.replaced {
		what := fmt.Sprintf("Replace[%s]", s.typ)
		if original := c.byType[s.typ]; original == nil {
			bootErrs.Add(s.at, what, c.neverProvided(s.typ))
		} else if original.built.Load() {
			bootErrs.Addf(s.at, what, "flint.Service has made the service already; call Replace first")
		}
	}
	for _, s := range c.provided(false) {
		bootErrs.Add(s.at, s.String(), c.checkDeps(s, nil, map[*service]bool{}))
	}
}

// checkDeps checks the direct dependencies of the singleton s, and follows them in
// search of a cycle back to the chain's start.
func (c *Services) checkDeps(s *service, chain []reflect.Type, seen map[*service]bool) error {
	if chain != nil && chain[0] == s.typ {
		return cycleError(append(chain, s.typ))
	}
	if seen[s] {
		return nil // any other cycle is reported by the services on it
	}
	seen[s] = true
	var errs []error
	for _, t := range s.deps() {
		dep := c.lookup(t)
		switch {
		case dep != nil && !dep.perRequest:
			errs = append(errs, c.checkDeps(dep, append(slices.Clip(chain), s.typ), seen))
		case chain != nil || t == contextType || t == c.app.Type():
		case dep != nil || t == requestType || t == httpRequestType:
			errs = append(errs, fmt.Errorf(
				"it is made once, but needs %s, which belongs to one request; add it with app.PerRequest instead", t))
		case !fromApp(t):
			errs = append(errs, fmt.Errorf(
				"its constructor takes a %s, which cannot be a service; "+
					"wrap the constructor in a closure that passes it", t))
		default:
			errs = append(errs, c.missing(t))
		}
	}
	return errors.Join(errs...)
}

func cycleError(chain []reflect.Type) error {
	names := make([]string, len(chain))
	for i, t := range chain {
		names[i] = t.String()
	}
	return fmt.Errorf("dependency cycle: %s; remove one of these dependencies", strings.Join(names, " -> "))
}

// Build runs every constructor that has not run yet. Check must have passed.
func (c *Services) Build() error {
	for _, s := range c.provided(false) {
		if _, err := c.Get(s.typ); err != nil {
			return err
		}
	}
	return nil
}

// Get returns the singleton of type t, and makes it if need be.
func (c *Services) Get(t reflect.Type) (reflect.Value, error) {
	s := c.lookup(t)
	switch {
	case t == c.app.Type():
		return c.app, nil
	case t == c.core.Type():
		return c.core, nil
	case s == nil:
		return reflect.Value{}, c.missing(t)
	case s.perRequest:
		return reflect.Value{}, fmt.Errorf("%s belongs to one request; get it with flint.Value", t)
	case !s.constructor.IsValid() || s.built.Load():
		return s.value, s.err
	}
	// Before boot nothing has been checked, and a cycle would wait for itself.
	if err := c.checkDeps(s, nil, map[*service]bool{}); err != nil {
		return reflect.Value{}, fmt.Errorf("%s: %s: %w", s.at, s, err)
	}
	s.once.Do(func() {
		s.value, s.err = c.build(s)
		s.built.Store(true)
	})
	return s.value, s.err
}

func (c *Services) build(s *service) (reflect.Value, error) {
	var args []reflect.Value
	for _, t := range s.deps() {
		if t == contextType {
			args = append(args, reflect.ValueOf(context.Background()))
			continue
		}
		arg, err := c.Get(t)
		if err != nil {
			return reflect.Value{}, err
		}
		args = append(args, arg)
	}
	made, err := construct(nil, s.constructor, args)
	if made.cleanup != nil {
		c.mu.Lock()
		c.cleanups = append(c.cleanups, made.cleanup)
		c.mu.Unlock()
	}
	if err == nil && made.value.IsNil() {
		err = errors.New("the constructor returned nil; return the service or an error")
	}
	if err != nil {
		return made.value, fmt.Errorf("%s: %s: %w", s.at, s, err)
	}
	return made.value, nil
}

// Close runs the clean-ups, the last made first, each once. It returns their panics.
func (c *Services) Close() (err error) {
	c.mu.Lock()
	cleanups := c.cleanups
	c.cleanups = nil
	c.mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		err = errors.Join(err, catch(cleanup))
	}
	return err
}

func catch(fn func()) (panicked error) {
	defer kernel.Recover(&panicked)
	fn()
	return nil
}

// Made returns the services that are a T and live as long as the App, once it has booted.
func Made[T any](c *Services) (made []T) {
	for _, s := range c.provided(false) {
		if v, ok := s.value.Interface().(T); ok {
			made = append(made, v)
		}
	}
	return made
}

// App returns the flint.App whose services these are.
func (c *Services) App() any { return c.app.Interface() }
