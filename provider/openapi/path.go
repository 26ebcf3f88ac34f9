package openapi

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/flint/flint"
)

// A path is a pattern in pieces: text, each followed by a placeholder or by none.
type path []piece

type piece struct {
	text    string // escaped
	param   *flint.Param
	mounted bool // the placeholder is an outer App's, which inputs do not see
}

func parsePath(pattern string, route flint.RouteInfo) (p path) {
	escape := func(text string) string { return strings.TrimPrefix((&url.URL{Path: "/" + text}).EscapedPath(), "/") }
	for _, param := range route.Params {
		if before, after, found := strings.Cut(pattern, spelling(param)); found && !param.InHost {
			p, pattern = append(p, piece{text: escape(before), param: &param}), after
		}
	}
	return append(p, piece{text: escape(pattern)})
}

func spelling(p flint.Param) string {
	s := "<" + p.Name
	if p.CatchAll {
		s += "..."
	}
	if p.Regexp != "" {
		s += ":" + p.Regexp
	}
	return s + ">"
}

// withoutRest turns the path of a mount, which ends in a catch-all, into its prefix.
func (p path) withoutRest() path {
	p = p[:max(len(p)-1, 1)]
	for i := range p {
		p[i].mounted = true
	}
	p[len(p)-1] = piece{text: strings.TrimSuffix(p[len(p)-1].text, "/")}
	return p
}

func (p path) join(rest path) path { return slices.Concat(p, rest) }

// names has a name for each piece with a placeholder, and no name twice.
func (p path) names() (names []string) {
	for _, piece := range p {
		if piece.param != nil {
			names = append(names, unique(piece.param.Name, func(name string) bool { return slices.Contains(names, name) }))
		}
	}
	return names
}

func (p path) template() string { return p.format(p.names()) }

func (p path) shape() string { return p.format(make([]string, len(p))) }

func (p path) format(names []string) string {
	var b strings.Builder
	for _, piece := range p {
		b.WriteString(piece.text)
		if piece.param != nil {
			b.WriteString("{" + names[0] + "}")
			names = names[1:]
		}
	}
	return b.String()
}

// hostServer describes the host of a route. Without a scheme, it takes the document's.
func hostServer(route flint.RouteInfo, base string) server {
	s := server{URL: "//" + route.Host + base, Variables: map[string]map[string]string{}}
	if route.HTTPS {
		s.URL = "https:" + s.URL
	}
	for _, p := range route.Params {
		if p.InHost {
			s.URL = strings.Replace(s.URL, spelling(p), "{"+p.Name+"}", 1)
			s.Variables[p.Name] = map[string]string{"default": cmp.Or(defaultText(p), p.Name)}
		}
	}
	return s
}

func defaultText(p flint.Param) string {
	if p.Default == nil {
		return ""
	}
	return fmt.Sprint(p.Default)
}

var wordChoice = regexp.MustCompile(`^[\w-]+(\|[\w-]+)+$`)

// constrain adds what the pattern says of a placeholder.
func (p *parameter) constrain(param flint.Param, formats []string) {
	notes := nonEmpty(p.Description)
	pattern, sayable := jsPattern(param.Regexp)
	switch re := param.Regexp; {
	case param.Name == "_format" && len(formats) > 0:
		p.Schema["enum"] = formats
	case re == "":
	case p.Schema["type"] == "string" && wordChoice.MatchString(re):
		p.Schema["enum"] = strings.Split(re, "|")
	case p.Schema["type"] == "integer" && (re == `\d+` || re == `[0-9]+`):
		if p.Schema["minimum"] == nil {
			p.Schema["minimum"] = 0
		}
	case p.Schema["type"] != "string" || !sayable || p.Schema["pattern"] != nil:
		notes = append(notes, "Matches the Go regexp `"+re+"`.")
	default:
		p.Schema["pattern"] = "^(?:" + pattern + ")$"
	}
	if param.CatchAll {
		notes = append(notes, "The rest of the path, slashes included.")
	}
	p.Description = strings.Join(notes, " ")
}
