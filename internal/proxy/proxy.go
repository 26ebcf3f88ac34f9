// Package proxy believes X-Forwarded-For and X-Forwarded-Proto, as far as they were
// written by trusted proxies.
package proxy

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/flint/flint/kernel"
)

// Trusted is the networks of the trusted proxies.
type Trusted []netip.Prefix

// Parse reads a network in CIDR notation, or one address.
func Parse(cidr string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(cidr); err == nil {
		return netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen()), nil
	}
	network, err := netip.ParsePrefix(cidr)
	if err != nil {
		return network, fmt.Errorf("%q is no network; write one such as 10.0.0.0/8, or an address", cidr)
	}
	return network, nil
}

func (t Trusted) has(ip netip.Addr) bool {
	return slices.ContainsFunc(t, func(network netip.Prefix) bool { return network.Contains(ip.WithZone("")) })
}

// Apply sets the client's address and scheme. Each proxy appends to the right, and
// the client may have written anything to the left, so the lists are read from the
// right, up to the first address that is no trusted proxy.
func (t Trusted) Apply(r *kernel.Request) {
	client := r.ClientIP()
	if !t.has(client) {
		return
	}
	hops := 0 // the trusted ones beyond the peer
	for _, entry := range slices.Backward(members(r, "X-Forwarded-For")) {
		ip, ok := parseAddr(entry)
		if !ok {
			break
		}
		if client = ip; !t.has(ip) {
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
