// Package httpx reads and writes HTTP's own syntax: header lists, Accept, Accept-Language and
// Cache-Control. It keeps no state, so providers may use it too.
//
// For "Accept: text/html;q=0.5, application/json", [BestType] picks JSON among a route's formats,
// and [Vary] then adds Accept to the response's Vary header unless that lists it already.
package httpx

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// The Content-Type of each kind of result.
const (
	Text   = "text/plain; charset=utf-8"
	HTML   = "text/html; charset=utf-8"
	JSON   = "application/json"
	XML    = "application/xml; charset=utf-8"
	Binary = "application/octet-stream"
)

// Members splits the lines of a header at the commas outside quoted strings.
func Members(lines []string) []string {
	var members []string
	for _, line := range lines {
		for member := range splitUnquoted(line, ',') {
			if trimmed := strings.TrimSpace(member); trimmed != "" {
				members = append(members, trimmed)
			}
		}
	}
	return members
}

func lists(members []string, name string) bool {
	return slices.ContainsFunc(members, func(member string) bool { return strings.EqualFold(member, name) })
}

// Vary adds the names that the Vary header lacks.
func Vary(h http.Header, names ...string) {
	listed := Members(h["Vary"])
	size := len(listed)
	for _, name := range names {
		if !lists(listed, name) {
			listed = append(listed, name)
		}
	}
	if len(listed) > size {
		h.Set("Vary", strings.Join(listed, ", "))
	}
}

// IsPrivate reports whether the headers forbid a shared cache to store the response.
func IsPrivate(h http.Header) bool {
	directives := Members(h["Cache-Control"])
	return lists(directives, "private") || lists(directives, "no-store")
}

// MakePrivate keeps a response out of shared caches, and says which request headers it depends on.
func MakePrivate(h http.Header, vary ...string) {
	kept := slices.DeleteFunc(Members(h["Cache-Control"]), func(directive string) bool {
		// A private with a list of fields lets shared caches store the rest, so it goes too.
		name, _, _ := strings.Cut(directive, "=")
		return lists([]string{"public", "private", "s-maxage"}, name)
	})
	if !lists(kept, "no-store") {
		h.Set("Cache-Control", strings.Join(append([]string{"private"}, kept...), ", "))
	}
	for _, name := range vary {
		if !lists(Members(h["Vary"]), name) {
			h.Add("Vary", name)
		}
	}
}

// Networks is a set of IP addresses.
type Networks []netip.Prefix

// Add adds a network in CIDR notation, or one address. It reports whether text is either.
func (n *Networks) Add(text string) bool {
	if ip, err := netip.ParseAddr(text); err == nil {
		*n = append(*n, netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen()))
		return true
	}
	network, err := netip.ParsePrefix(text)
	if err == nil {
		*n = append(*n, network)
	}
	return err == nil
}

// Contains reports whether ip is in one of the networks.
func (n Networks) Contains(ip netip.Addr) bool {
	return slices.ContainsFunc(n, func(network netip.Prefix) bool { return network.Contains(ip.WithZone("")) })
}
