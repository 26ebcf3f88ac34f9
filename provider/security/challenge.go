package security

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/kernel"
)

// PriorityChallenge is that of the kernel.exception listener for [ErrNotSignedIn]. It
// comes before the app's error handlers, which see the 401 but not the redirect.
const PriorityChallenge = 64

// ErrNotSignedIn is how a guard turns a stranger away, and a controller may return it
// too. A browser is sent to the login page, if the session may sign it in. Any other
// client gets a 401 with WWW-Authenticate.
var ErrNotSignedIn error = &notSignedIn{}

type notSignedIn struct {
	schemes Scheme // those that would do; none means all
	tried   Scheme
}

func (*notSignedIn) Error() string        { return "security: not signed in" }
func (*notSignedIn) HTTPStatus() int      { return http.StatusUnauthorized }
func (*notSignedIn) Is(target error) bool { return target == ErrNotSignedIn }

func (a *Auth[U]) challenge(_ context.Context, e *kernel.ExceptionEvent) error { //nolint:unparam // A listener has this signature.
	refusal, ok := errors.AsType[*notSignedIn](e.Err())
	if !ok || kernel.StatusOf(e.Err()) != http.StatusUnauthorized {
		return nil
	}
	r, schemes := e.Request(), refusal.schemes
	if schemes == 0 {
		schemes = a.schemes
	}
	r.Main().Set(askedAttr, true)
	if schemes&Session == 0 || refusal.tried&(Basic|Bearer) != 0 || !wantsPage(r) {
		e.SetErr(&flint.Error{
			Status: http.StatusUnauthorized, Detail: "valid credentials are needed", Err: e.Err(),
			Header: http.Header{"Www-Authenticate": a.challenges(schemes, refusal.tried)},
		})
		return nil
	}

	main := r.Main()
	if main.URL.EscapedPath() == a.config.LoginPath {
		e.SetErr(fmt.Errorf("security: the login page %s itself asks for a user, so nobody can sign in; move it out of its guard, or change Config.LoginPath", a.config.LoginPath))
		return nil
	}
	base := flint.BasePath(r)
	location := base + a.config.LoginPath
	// Coming back is a GET, which would not repeat any other request.
	if next := base + main.URL.RequestURI(); (main.Method == http.MethodGet || main.Method == http.MethodHead) && isLocal(next) {
		location += "?" + url.Values{nextParam: {next}}.Encode()
	}
	res := flint.Redirect(location)
	res.Header().Set("Cache-Control", "no-store")
	e.SetResponse(res)
	return nil
}

func (a *Auth[U]) challenges(schemes, tried Scheme) []string {
	realm := `realm="` + a.config.Realm + `"`
	var list []string
	if schemes&Basic != 0 {
		list = append(list, "Basic "+realm+`, charset="UTF-8"`)
	}
	if tried == Bearer {
		list = append(list, "Bearer "+realm+`, error="invalid_token"`)
	} else if schemes&Bearer != 0 {
		list = append(list, "Bearer "+realm)
	}
	if list == nil { // a 401 must have a challenge, and no standard one stands for a form
		list = append(list, "Cookie "+realm)
	}
	return list
}

// wantsPage reports whether the client names HTML, and likes it no less than JSON.
func wantsPage(r *flint.Request) bool {
	html := httpx.Weight(r.Header["Accept"], func(mediaType string) bool { return mediaType == "text/html" })
	json := httpx.Weight(r.Header["Accept"], func(mediaType string) bool { return strings.HasSuffix(mediaType, "json") })
	return html > 0 && html >= json && r.Format() != "json"
}
