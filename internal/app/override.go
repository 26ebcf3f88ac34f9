package app

import (
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// methodKey names the method that a form stands for.
const methodKey = "_method"

// overrides are the methods that a POST may stand for. None is safe, so the request stays one
// that a check against forgery looks at.
var overrides = []string{http.MethodPut, http.MethodPatch, http.MethodDelete}

// maxPeek bounds the memory that a body can claim before it has met a guard.
const maxPeek = 32 << 20

// overrideMethod gives a POST the method that it names. The route is not known yet, and its limit
// neither, so the body is only peeked at: the limit that is set later counts from its first byte.
func (a *App) overrideMethod(r *kernel.Request, mount *routing.Mount) {
	if r.Method != http.MethodPost || !r.IsMain() {
		return
	}
	r.SetContext(r.Context()) // the caller's request must stay as it is
	limit := func() int64 { return min(a.overrideLimit(a.maxBody(mount)), maxPeek) }
	method := r.Query(methodKey)
	if method == "" {
		values, _ := formdata.Peek(r, methodKey, limit())
		method = strings.TrimSpace(values.Get(methodKey))
	}
	method = strings.ToUpper(method)
	if slices.Contains(overrides, method) {
		r.Method = method
	}
	// FormValue would not read the body of a DELETE, where a check against forgery looks for its token.
	if method == http.MethodDelete && r.PostForm == nil {
		if values, whole := formdata.Peek(r, "", limit()); whole {
			r.PostForm = values
		}
	}
}

// overrideLimit returns the largest body that the App takes, or a route that an override can reach.
func (a *App) overrideLimit(ofApp int64) int64 {
	limit := ofApp
	for _, p := range a.routes {
		reached := func(method string) bool { return slices.Contains(overrides, method) }
		if p.MaxBody > limit && (p.Methods == nil || slices.ContainsFunc(p.Methods, reached)) {
			limit = p.MaxBody
		}
	}
	for _, c := range a.children {
		limit = max(limit, c.app.overrideLimit(c.app.maxBody(&routing.Mount{MaxBody: ofApp})))
	}
	return limit
}
