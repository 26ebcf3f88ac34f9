package profiler

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/httpx"
)

// IsLocal is the default of [Config.Allow]. It reports whether r came from this machine:
// from a loopback address and under a loopback Host, either straight or through a proxy
// whose X-Forwarded-For names loopback addresses only, as that of a live-reload tool does.
// Any other sign of a proxy makes it false: another forwarding header, or HTTP/1.0, which
// a bare nginx speaks.
func IsLocal(r *flint.Request) bool {
	r = r.Main()
	peer, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil || !peer.Addr().IsLoopback() || !r.ClientIP().IsLoopback() || !r.ProtoAtLeast(1, 1) {
		return false
	}
	proxied := false
	for name := range r.Header {
		switch lower := strings.ToLower(name); {
		case name == "X-Forwarded-For" || name == "Via":
			proxied = true
		case lower == "via" || strings.Contains(lower, "forwarded") || strings.HasSuffix(lower, "-ip"):
			return false
		}
	}
	// A foreign Host is how DNS rebinding looks from here.
	return isLoopbackHost(r.Host) && (!proxied || proxiedLocally(r.Header))
}

// proxiedLocally reports whether a proxy vouches for a client on this machine.
func proxiedLocally(h http.Header) bool {
	clients := httpx.Members(h["X-Forwarded-For"])
	if len(clients) == 0 || slices.ContainsFunc(clients, func(client string) bool { return !isLoopbackIP(client) }) {
		return false
	}
	// air rewrites the Host, and tells in Via which one the browser asked for.
	for _, hop := range httpx.Members(h["Via"]) {
		if fields := strings.Fields(hop); len(fields) < 2 || !isLoopbackHost(fields[1]) {
			return false
		}
	}
	// air also adds Access-Control-Allow-Origin: *, so any site's script could read the answer.
	if origin := h.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		return err == nil && isLoopbackHost(u.Host)
	}
	return true
}

// isLoopbackIP takes an address with or without a port.
func isLoopbackIP(address string) bool {
	ip, err := netip.ParseAddr(address)
	if err != nil {
		ip, _ = netip.ParseAddr((&url.URL{Host: address}).Hostname())
	}
	return ip.IsLoopback()
}

func isLoopbackHost(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	return isLoopbackIP(host) || name == "localhost" || strings.HasSuffix(name, ".localhost")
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
