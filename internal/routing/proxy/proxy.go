// Package proxy believes X-Forwarded-For and X-Forwarded-Proto, as far as they were
// written by trusted proxies.
package proxy

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
	"github.com/flint/flint/kernel"
)

// unix names the peers on a Unix socket, which have no address.
const unix = "unix"

// Trusted is the trusted proxies. The zero value trusts none.
type Trusted struct {
	networks httpx.Networks
	unix     bool
}

// Add trusts a network in CIDR notation, one address, or "unix".
func (t *Trusted) Add(name string) error {
	if name == unix {
		t.unix = true
		return nil
	}
	if !t.networks.Add(name) {
		return fmt.Errorf(`%q is no network; write one such as 10.0.0.0/8, an address, or "unix"`, name)
	}
	return nil
}

// Trusts reports whether the peer of r is a trusted proxy.
func (t *Trusted) Trusts(r *kernel.Request) bool {
	return t.networks != nil && t.networks.Contains(r.ClientIP()) || t.unix && Peer(r) == unix
}

// Peer returns the name under which [Trusted.Add] would trust the peer of r, if it has one.
func Peer(r *kernel.Request) string {
	if ip := r.ClientIP(); ip.IsValid() {
		return ip.WithZone("").String()
	}
	// An unnamed peer is "@" on Linux, and may be empty elsewhere.
	if _, ok := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); ok || r.RemoteAddr == "@" {
		return unix
	}
	return r.RemoteAddr
}

// Forwarded reports whether r has a header that says it came through a proxy.
func Forwarded(r *kernel.Request) bool {
	return r.Header["X-Forwarded-For"] != nil || r.Header["X-Forwarded-Proto"] != nil || r.Header["Forwarded"] != nil
}

// Apply sets the client's address and scheme. Each proxy appends to the right, and
// the client may have written anything to the left, so the lists are read from the
// right, up to the first address that is no trusted proxy.
// It reports whether the peer is trusted.
func (t *Trusted) Apply(r *kernel.Request) bool {
	if !t.Trusts(r) {
		return false
	}
	client := r.ClientIP()
	hops := 0 // the trusted ones beyond the peer
	for _, entry := range slices.Backward(members(r, "X-Forwarded-For")) {
		if t.unix && strings.TrimSpace(entry) == "unix:" { // nginx's word for its own peer on a socket
			hops++
			continue
		}
		ip, ok := parseAddr(entry)
		if !ok {
			break
		}
		client = ip
		if !t.networks.Contains(ip) {
			break
		}
		hops++
	}
	r.SetClientIP(client)
	if schemes := members(r, "X-Forwarded-Proto"); len(schemes) > 0 {
		switch scheme := strings.ToLower(strings.TrimSpace(schemes[max(len(schemes)-1-hops, 0)])); scheme {
		case "https", "wss":
			r.SetScheme("https")
		case "http", "ws":
			r.SetScheme("http")
		}
	}
	return true
}

func members(r *kernel.Request, name string) []string {
	if r.Header[name] == nil {
		return nil
	}
	return strings.Split(strings.Join(r.Header[name], ","), ",")
}

func parseAddr(entry string) (netip.Addr, bool) {
	entry = strings.Trim(entry, " \t\"")
	if withPort, err := netip.ParseAddrPort(entry); err == nil {
		return withPort.Addr().Unmap().WithZone(""), true
	}
	ip, err := netip.ParseAddr(strings.Trim(entry, "[]"))
	return ip.Unmap().WithZone(""), err == nil
}
