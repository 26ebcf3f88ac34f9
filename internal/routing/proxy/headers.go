package proxy

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// The headers that are believed only on request, as most proxies pass on what the client has put in them.
const (
	hostHeader      = "X-Forwarded-Host"
	prefixHeader    = "X-Forwarded-Prefix"
	forwardedHeader = "Forwarded"
)

// TrustHeader adds a header to those that trusted proxies write.
func (t *Trusted) TrustHeader(name string) error {
	switch key := http.CanonicalHeaderKey(name); key {
	case hostHeader, prefixHeader, forwardedHeader:
		t.headers = append(t.headers, key)
	case "X-Forwarded-For", "X-Forwarded-Proto": // always believed
	default:
		return fmt.Errorf("%q is no header that Flint reads; pass %s, %s or %s", name, hostHeader, prefixHeader, forwardedHeader)
	}
	return nil
}

// lists holds what the proxies have said of each hop, the nearest last.
type lists struct{ clients, schemes, hosts, prefixes []string }

func (t *Trusted) read(h http.Header) (l lists) {
	// A proxy that writes Forwarded leaves the older headers to the client.
	if slices.Contains(t.headers, forwardedHeader) && h[forwardedHeader] != nil {
		l = readForwarded(strings.Join(h[forwardedHeader], ","))
	} else {
		l.clients, l.schemes = members(h, "X-Forwarded-For"), members(h, "X-Forwarded-Proto")
	}
	if slices.Contains(t.headers, hostHeader) && h[hostHeader] != nil {
		l.hosts = members(h, hostHeader)
	}
	if slices.Contains(t.headers, prefixHeader) {
		l.prefixes = members(h, prefixHeader)
	}
	return l
}

func members(h http.Header, name string) []string {
	if h[name] == nil {
		return nil
	}
	return strings.Split(strings.Join(h[name], ","), ",")
}

// readForwarded reads RFC 7239's `for=192.0.2.1;proto=https, for="[2001:db8::1]:80"`. It splits
// inside quotes too: no value that matters has a comma or a semicolon, and a quote that the
// client leaves open must not swallow what a proxy appends.
func readForwarded(value string) (l lists) {
	for element := range strings.SplitSeq(value, ",") {
		if strings.TrimSpace(element) == "" {
			continue
		}
		var client, scheme, host string
		for pair := range strings.SplitSeq(element, ";") {
			name, v, _ := strings.Cut(strings.TrimSpace(pair), "=")
			v = strings.Trim(v, `"`)
			switch strings.ToLower(name) {
			case "for":
				client = v
			case "proto":
				scheme = v
			case "host":
				host = v
			}
		}
		l.clients = append(l.clients, client)
		l.schemes = append(l.schemes, scheme)
		l.hosts = append(l.hosts, host)
	}
	return l
}

func parseAddr(entry string) (netip.Addr, bool) {
	entry = strings.Trim(entry, " \t\"")
	if withPort, err := netip.ParseAddrPort(entry); err == nil {
		return withPort.Addr().Unmap().WithZone(""), true
	}
	if end := strings.LastIndex(entry, ":_"); end >= 0 { // an obfuscated port
		entry = entry[:end]
	}
	ip, err := netip.ParseAddr(strings.Trim(entry, "[]"))
	return ip.Unmap().WithZone(""), err == nil
}

// isHost reports whether s is a host with an optional port, and nothing more.
func isHost(s string) bool {
	u, err := url.Parse("//" + s)
	return err == nil && u.Host == s && u.Hostname() != "" && !strings.ContainsAny(s, `<>"'`)
}

// CleanPrefix returns a path prefix escaped, and without a slash at its end. It reports
// whether a URL that begins with the result stays on this host, and below that path.
func CleanPrefix(prefix string) (string, bool) {
	prefix = strings.TrimSuffix(prefix, "/")
	if prefix == "" {
		return "", true
	}
	u, err := url.ParseRequestURI(prefix)
	if err != nil || prefix[0] != '/' || strings.ContainsAny(prefix, "?#") {
		return "", false
	}
	for segment := range strings.SplitSeq(u.Path[1:], "/") {
		if segment == "" || segment == "." || segment == ".." {
			return "", false
		}
	}
	return u.EscapedPath(), true
}
