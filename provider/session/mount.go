package session

import (
	"bytes"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
)

// Two Apps that each saved one cookie in one response would lose the changes of one
// of them, a logout included. So the outer App lends its session to the mounted one.

type lentKey struct{ cookie string }

// A mounted is an App with sessions, somewhere inside the one that boots.
type mounted struct {
	*manager
	pattern string // of its Mount
}

func mountedIn(app *flint.App) []mounted {
	var found []mounted
	apps := []*flint.App{app}
	for i := 0; i < len(apps); i++ {
		for _, route := range apps[i].Routes() {
			child, _ := route.Mounted.(*flint.App)
			if child == nil || slices.Contains(apps, child) {
				continue
			}
			if inner, err := flint.Service[*manager](child); err == nil {
				found = append(found, mounted{inner, route.Pattern})
			}
			apps = append(apps, child)
		}
	}
	return found
}

// surveyMounts warns of Apps that would overwrite each other's cookie. It spares an App
// the lending, unless a mounted one shares its sessions.
func (m *manager) surveyMounts(ctx context.Context, app *flint.App) error {
	shared := false
	for _, inner := range mountedIn(app) {
		shared = shared || m.sameCookie(inner.manager) && m.sameStore(inner.manager)
		if m.clashes(inner.manager) {
			m.log.WarnContext(ctx, "session: a mounted App has the same cookie but cannot read it, "+clashAdvice,
				"cookie", m.Name, "mount", inner.pattern)
		}
	}
	if shared {
		app.On(kernel.OnRequest.Do(m.lend).Priority(flint.PriorityRouter - 1))
	}
	return nil
}

// SiblingWarning is asked at boot of each App that is mounted beside this one.
func (m *manager) SiblingWarning(service any) string {
	if other, ok := service.(*manager); ok && m.clashes(other) {
		return fmt.Sprintf("session: two mounted Apps have the same cookie, %s, but not the same secret, %s", m.Name, clashAdvice)
	}
	return ""
}

const clashAdvice = "so each ends the other's sessions; give both one Secret, or each its own Name"

// clashes gives two stores the benefit of the doubt, as they may be one Redis.
func (m *manager) clashes(other *manager) bool {
	return m.sameCookie(other) && !m.sameStore(other) && (len(m.Secret) > 0 || len(other.Secret) > 0)
}

func (m *manager) sameCookie(other *manager) bool {
	return m.Name == other.Name && m.Path == other.Path && m.Domain == other.Domain
}

func (m *manager) sameStore(other *manager) bool {
	if len(m.Secret) > 0 {
		return bytes.Equal(m.Secret, other.Secret)
	}
	return reflect.ValueOf(m.Store).Comparable() && m.Store == other.Store
}

func (m *manager) lend(_ context.Context, e *kernel.RequestEvent) error {
	r := e.Request()
	if route, _ := flint.RouteOf(r); route.Mounted == nil {
		return nil
	}
	u, err := flint.Value[*unopened](r)
	if err == nil {
		r.SetContext(context.WithValue(r.Context(), lentKey{m.Name}, u))
	}
	return err
}

// inherited returns the session that an outer App has lent to r, or nil. A request that
// merely borrows the context of another client's gets none.
func (m *manager) inherited(r *flint.Request) *unopened {
	u, _ := r.Context().Value(lentKey{m.Name}).(*unopened)
	if u == nil || !m.sameCookie(u.manager) || !m.sameStore(u.manager) ||
		r.RemoteAddr != u.request.RemoteAddr || !slices.Equal(r.Header["Cookie"], u.request.Header["Cookie"]) {
		return nil
	}
	return u
}
