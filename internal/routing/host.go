package routing

import (
	"errors"
	"net"
	"regexp"
	"strings"
)

// A hostPattern matches a host, which it reads in lower case. A nil one matches any.
type hostPattern struct {
	segment
	// folded is the segment with regexps that ignore letter case. It is the second try, as
	// folding would make [^A-Z] refuse every letter.
	folded  segment
	hasPort bool
	rule    string // what it asks of a host, in a form to compare
	sample  string // a host that stands for all that it matches
}

var defaultPorts = map[string]string{"http": ":80", "https": ":443"}

// parseHost reads a pattern such as <shop>.example.com.
func parseHost(pattern string) (*hostPattern, error) {
	lists, err := scan(pattern)
	if err != nil {
		return nil, err
	}
	if len(lists) > 1 {
		return nil, errors.New("write the host alone, without a scheme or a path, as in <sub>.example.com")
	}
	h, parts := &hostPattern{}, lists[0]
	for i, p := range parts {
		if p.CatchAll || strings.Contains(p.Text, "*") {
			return nil, errors.New("a host has no wildcards; write <name> for one label, or <name:.+> for several")
		}
		h.hasPort = h.hasPort || strings.Contains(p.Text[strings.LastIndexByte(p.Text, ']')+1:], ":")
		text := strings.Replace(p.Text, ".:", ":", 1)
		if i == len(parts)-1 {
			text = strings.TrimSuffix(text, ".")
		}
		if text != p.Text {
			h.rule = "dotted " // so that an app may declare both spellings without a conflict
		}
		parts[i].Text = strings.ToLower(text)
		// No literal text and hardly any regexp accepts the character §.
		h.sample += parts[i].Text
		if p.re != nil && p.re.MatchString("a.b") { // it takes several labels
			h.sample += "§.§"
		} else if p.Name != "" {
			h.sample += "§"
		}
	}
	h.segment, err = newSegment(parts, anyLabel)
	h.rule += parts[0].Text + h.segment.rule()
	h.folded = h.segment
	if h.shared != nil {
		h.folded.shared, err = regexp.Compile("(?i)" + h.shared.String())
	}
	return h, err
}

// isBroaderThan reports whether h matches every host that other does, and more. So
// <shop>.example.com is broader than admin.example.com and than <lang:en|fr>.example.com.
func (h *hostPattern) isBroaderThan(other *hostPattern) bool {
	if h == nil || other == nil || h.kind == literal && h.hasPort == other.hasPort {
		return false
	}
	_, covers := h.match(nil, "", other.sample)
	_, covered := other.match(nil, "", h.sample)
	return covers && !covered
}

// match appends the values of the host's placeholders. Letter case, a final dot and a
// scheme's default port make no other host.
func (h *hostPattern) match(values []string, scheme, host string) ([]string, bool) {
	if h == nil {
		return values, true
	}
	host = strings.ToLower(host)
	name := hostname(host)
	port := host[len(name):]
	switch {
	case !h.hasPort:
		port = ""
	case len(port) <= 1 && strings.HasSuffix(h.sample, defaultPorts[scheme]):
		port = defaultPorts[scheme]
	}
	host = strings.TrimSuffix(name, ".") + port
	if all, ok := h.split(values, host); ok {
		return all, true
	}
	return h.folded.split(values, host)
}

// hostname returns host without its port. An IPv6 address keeps its brackets.
func hostname(host string) string {
	if _, port, err := net.SplitHostPort(host); err == nil {
		return host[:len(host)-len(port)-1]
	}
	return host
}
