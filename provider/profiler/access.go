package profiler

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/flint/flint"
)

// IsLocal is the default of [Config.Allow]. It reports whether r came straight from
// this machine: from a loopback address, under a loopback Host, and with no sign of a
// proxy. The signs are forwarding headers, and HTTP/1.0, which a bare nginx speaks.
func IsLocal(r *flint.Request) bool {
	r = r.Main()
	peer, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil || !peer.Addr().IsLoopback() || !r.ClientIP().IsLoopback() || !r.ProtoAtLeast(1, 1) {
		return false
	}
	for name := range r.Header {
		name = strings.ToLower(name)
		if name == "via" || strings.Contains(name, "forwarded") || strings.HasSuffix(name, "-ip") {
			return false
		}
	}
	// A foreign Host is how DNS rebinding looks from here.
	host := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback()
	}
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// guard is the Before hook of the pages.
func (s *site) guard(r *flint.Request) (*flint.Response, error) {
	if !s.config.Allow(r) {
		return nil, flint.Abort(http.StatusForbidden, "the profiler is closed to this client; profiler.Config.Allow says who may see it")
	}
	if err := http.NewCrossOriginProtection().Check(r.Request); err != nil {
		return nil, flint.Abort(http.StatusForbidden, "the profiler takes no posts from other sites; use its own import form")
	}
	return nil, nil
}

// harden is the After hook of the pages, which show text that strangers sent.
func harden(_ *flint.Request, res *flint.Response) error {
	h := res.Header()
	if res.Status() != http.StatusForbidden { // that page is the App's
		h.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
	}
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin")
	return nil
}
