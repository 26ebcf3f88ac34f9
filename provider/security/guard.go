package security

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/kernel"
)

// A Scheme is a way for a client to tell who it is. Join alternatives with |.
type Scheme uint8

// The schemes. Each needs the lookup of the same name in [Config].
const (
	Basic Scheme = 1 << iota
	Bearer
	Session
)

// String returns the names of the schemes, such as "bearer|session".
func (s Scheme) String() string { return strings.Join(s.names(), "|") }

func (s Scheme) names() []string {
	var names []string
	for i, name := range []string{"basic", "bearer", "session"} {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Route metadata.
const (
	guardedMeta = "security.guarded"
	ambientMeta = "security.ambient" // a guard accepts what a browser sends unasked
	schemesMeta = "openapi.security"
	cookieMeta  = "openapi.session_cookie"
)

// Request attributes, which the profiler shows.
const (
	guardAttr = "security.guard"
	userAttr  = "security.user"
	rolesAttr = "security.roles"
	askedAttr = "security.asked" // the response depends on who the client is
)

// GuardGroup lets only those requests reach g's routes whose client signs in by one of
// the schemes and has all the roles. It adds a Before hook, so it sees sub-requests
// too, and the guards of a route and of its groups add up. It returns g.
func (a *Auth[U]) GuardGroup(g *flint.Group, schemes Scheme, roles ...string) *flint.Group {
	return g.Before(a.guard(func(key string, v any) { g.Set(key, v) }, schemes, roles))
}

// GuardRoute is [Auth.GuardGroup] for one route.
func (a *Auth[U]) GuardRoute(r *flint.Route, schemes Scheme, roles ...string) *flint.Route {
	return r.Before(a.guard(func(key string, v any) { r.Set(key, v) }, schemes, roles))
}

func (a *Auth[U]) guard(set func(key string, v any), schemes Scheme, roles []string) func(*flint.Request) (*flint.Response, error) {
	_, file, line, _ := runtime.Caller(2)
	if missing := schemes &^ a.schemes; missing != 0 {
		a.faults = append(a.faults, fmt.Errorf("security: the guard at %s:%d accepts %s, which has no lookup; set it in security.Config", file, line, missing))
	} else if schemes == 0 {
		a.faults = append(a.faults, fmt.Errorf("security: the guard at %s:%d accepts no scheme; pass one, such as security.Session", file, line))
	}
	set(guardedMeta, true)
	set(schemesMeta, schemes.names())
	if schemes&(Basic|Session) != 0 {
		set(ambientMeta, true)
	}
	if schemes&Session != 0 {
		a.unnamed = append(a.unnamed, func(cookie string) { set(cookieMeta, cookie) })
	}
	roles = slices.Clone(roles)
	return func(r *flint.Request) (*flint.Response, error) { return nil, a.admit(r, schemes, roles) }
}

func (a *Auth[U]) admit(r *flint.Request, schemes Scheme, roles []string) error {
	note(r, guardAttr, schemes.String())
	v, err := a.visit(r)
	if err != nil {
		return err
	}
	user, by, err := v.identify(r, schemes)
	if err != nil {
		return err
	}
	if isNobody(user) {
		return &notSignedIn{schemes: schemes, tried: by}
	}
	has := show(r, by, user)
	for _, role := range roles {
		if !slices.Contains(has, role) {
			return forbidden(fmt.Errorf("security: the user %q lacks the role %q", user.UserID(), role))
		}
	}
	return v.admit(user)
}

func forbidden(cause error) error {
	return &flint.Error{Status: http.StatusForbidden, Detail: "you are not allowed to do this", Err: cause}
}

// show tells the profile who the user is, and returns the user's roles.
func show(r *flint.Request, by Scheme, user User) []string {
	roles := slices.Clone(user.UserRoles())
	note(r, guardAttr, by.String())
	note(r, rolesAttr, roles)
	note(r, userAttr, user.UserID())
	return roles
}

// note also tells the main request, unless that has a user already.
func note(r *flint.Request, key string, v any) {
	r.Set(key, v)
	if main := r.Main(); main.Get(userAttr) == nil {
		main.Set(key, v)
	}
}

// keepPrivate is the kernel.response listener that keeps one user's answer from the
// next. A shared cache may store even an answer to Authorization, if that is "public".
func keepPrivate(_ context.Context, e *kernel.ResponseEvent) error {
	if r := e.Request(); !r.IsMain() || r.Get(askedAttr) == nil {
		return nil
	}
	httpx.MakePrivate(e.Response().Header(), "Authorization")
	return nil
}
