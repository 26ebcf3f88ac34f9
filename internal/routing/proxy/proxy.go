// Package proxy reads X-Forwarded-For and its like, as far as trusted proxies wrote them.
//
// Say that 10.0.0.0/8 is trusted, and the peer 10.0.0.2 sends "X-Forwarded-For: 192.0.2.1, 203.0.113.9,
// 10.0.0.1". Read from the right, the first address that is no trusted proxy is 203.0.113.9, so that is
// the client. The client itself may have written 192.0.2.1.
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

// Unix names the peers on a Unix socket, which have no address.
const Unix = "unix"

// Trusted is the trusted proxies. The zero value trusts none.
type Trusted struct {
	networks httpx.Networks
	unix     bool
	headers  []string // the optional ones that they write
}

// Add trusts a network in CIDR notation, one address, or "unix".
func (t *Trusted) Add(name string) error {
	if name == Unix {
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
	return t.networks != nil && t.networks.Contains(r.ClientIP()) || t.unix && Peer(r) == Unix
}

// Peer returns the name under which [Trusted.Add] would trust the peer of r, if it has one.
func Peer(r *kernel.Request) string {
	if ip := r.ClientIP(); ip.IsValid() {
		return ip.WithZone("").String()
	}
	// An unnamed peer is "@" on Linux, and may be empty elsewhere.
	if _, ok := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); ok || r.RemoteAddr == "@" {
		return Unix
	}
	return r.RemoteAddr
}

// Forwarded reports whether r has a header that says it came through a proxy.
func Forwarded(r *kernel.Request) bool {
	return r.Header["X-Forwarded-For"] != nil || r.Header["X-Forwarded-Proto"] != nil || r.Header["Forwarded"] != nil
}

// Apply sets the client's address, the scheme and the host. It returns the path prefix that a
// proxy has stripped, if one says so, and reports whether the peer is trusted.
func (t *Trusted) Apply(r *kernel.Request) (prefix string, trusted bool) {
	if !t.Trusts(r) {
		return "", false
	}
	said := t.read(r.Header)
	client, hops := t.findClient(r.ClientIP(), said.clients)
	r.SetClientIP(client)
	outermost := func(list []string) string { // what the trusted proxy nearest to the client wrote
		if len(list) == 0 {
			return ""
		}
		return strings.TrimSpace(list[max(len(list)-1-hops, 0)])
	}
	switch strings.ToLower(outermost(said.schemes)) {
	case "https", "wss":
		r.SetScheme("https")
	case "http", "ws":
		r.SetScheme("http")
	}
	if host := outermost(said.hosts); host != "" && host != r.Host && isHost(host) {
		r.SetContext(r.Context()) // for a copy, as the request is the server's
		r.Host = host
	}
	prefix, _ = CleanPrefix(outermost(said.prefixes))
	return prefix, true
}

// Client returns the address of the client of a request that Apply has not seen.
func (t *Trusted) Client(hr *http.Request) netip.Addr {
	r := kernel.NewRequest(hr)
	t.Apply(r)
	return r.ClientIP()
}

// findClient returns the client's address, and how many trusted proxies lie between it and the peer. Each
// proxy appends to the right, and the client may have written anything to the left, so the list is read
// from the right, up to the first address that is no trusted proxy.
func (t *Trusted) findClient(peer netip.Addr, entries []string) (client netip.Addr, hops int) {
	client = peer
	for _, entry := range slices.Backward(entries) {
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
	return client, hops
}
