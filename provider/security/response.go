package security

import (
	"context"
	"net/http"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/internal/backbutton"
)

// label is the kernel.response listener. It keeps no response.
//
//nolint:unparam // A listener has this signature.
func (a *Auth[U]) label(_ context.Context, e *kernel.ResponseEvent) error {
	r, res := e.Request(), e.Borrow()
	if !r.IsMain() {
		return nil
	}
	// Every 401 must have a challenge (RFC 9110, 15.5.2), also that of a lookup or a controller.
	if res.Status() == http.StatusUnauthorized && res.Header()[challengeHeader] == nil && a.schemes != 0 {
		res.Header()[challengeHeader] = a.quietChallenges(a.refused(r))
	}
	if !isPersonal(r) {
		return nil
	}
	if v := a.knownVisit(r); v != nil {
		// The Back button must not show a user's page after the logout.
		hadUser, loggedOut := v.history()
		if hadUser && backbutton.IsHTML(res.ContentType()) {
			backbutton.NoStoreForHTML(res.Header())
		}
		if loggedOut {
			evictPages(r, res)
		}
	}
	a.keepPrivate(res.Header())
	return nil
}

// evictPages makes Chromium drop the user's pages from its back-forward cache at a logout.
//
// It keeps even a no-store page there until an HttpOnly cookie changes. But from the changes that
// it counts, it subtracts the cookies that were set in the redirects to that page. So for the first
// page after a login, the removal of the session cookie counts for nothing. Setting and removing
// one more cookie adds two changes and leaves nothing behind. Clear-Site-Data does not help, as it
// spares the page that is being left.
func evictPages(r *flint.Request, res *flint.Response) {
	if r.Header["Sec-Fetch-Mode"] == nil { // it is no browser
		return
	}
	cookie := http.Cookie{Name: "flint_logout", Value: "1", Path: "/", HttpOnly: true, Secure: r.Scheme() == "https"}
	res.Header().Add("Set-Cookie", cookie.String())
	cookie.MaxAge = -1
	res.Header().Add("Set-Cookie", cookie.String())
}

// keepPrivate keeps one user's answer from the next. A shared cache knows nothing of API keys,
// and may store even an answer to Authorization, if that is "public".
func (a *Auth[U]) keepPrivate(h http.Header) {
	if h["Cache-Control"] != nil || h["Vary"] != nil {
		httpx.MakePrivate(h, a.vary...)
		return
	}
	// With nothing to merge, one allocation serves both headers.
	values := make([]string, 1+len(a.vary))
	values[0] = "private"
	copy(values[1:], a.vary)
	h["Cache-Control"], h["Vary"] = values[:1:1], values[1:]
}
