package openapi

import (
	"cmp"
	"fmt"
	"slices"
)

// A SecurityScheme is a way for a client to say who it is.
type SecurityScheme struct {
	Type        string `json:"type"` // "apiKey", "http", "openIdConnect" or "mutualTLS"
	Description string `json:"description,omitempty"`

	In   string `json:"in,omitempty"`   // for apiKey: "header", "query" or "cookie"
	Name string `json:"name,omitempty"` // for apiKey

	Scheme       string `json:"scheme,omitempty"`       // for http, such as "bearer"
	BearerFormat string `json:"bearerFormat,omitempty"` // for http, such as "JWT"

	OpenIDConnectURL string `json:"openIdConnectUrl,omitempty"` // for openIdConnect
}

func (s SecurityScheme) check(name string) error {
	var fix string
	switch {
	case name == "" || notInName.MatchString(name):
		fix = "a name of letters, digits, dots, dashes and underscores"
	case !slices.Contains([]string{"apiKey", "http", "openIdConnect", "mutualTLS"}, s.Type):
		fix = `the Type "apiKey", "http", "openIdConnect" or "mutualTLS"`
	case s.Type == "apiKey" && (s.Name == "" || !slices.Contains([]string{"header", "query", "cookie"}, s.In)):
		fix = `a Name, and In "header", "query" or "cookie"`
	case s.Type == "http" && s.Scheme == "":
		fix = `a Scheme, such as "bearer"`
	case s.Type == "openIdConnect" && s.OpenIDConnectURL == "":
		fix = "an OpenIDConnectURL"
	default:
		return nil
	}
	return fmt.Errorf("the security scheme %q needs %s", name, fix)
}

// security returns the requirements of a route, and declares the built-in schemes
// among them.
func (b *builder) security(m meta) (requirements []map[string][]string, _ error) {
	for _, name := range m.security {
		_, declared := b.config.SecuritySchemes[name]
		switch {
		case declared:
		case name == "basic" || name == "bearer":
			b.schemes[name] = SecurityScheme{Type: "http", Scheme: name}
		case name == "session":
			scheme := SecurityScheme{Type: "apiKey", In: "cookie", Name: cmp.Or(m.cookie, "session")}
			// Mounted Apps may each have a cookie of their own.
			name = unique(name, func(name string) bool { other, ok := b.schemes[name]; return ok && other != scheme })
			b.schemes[name] = scheme
		default:
			return nil, fmt.Errorf(`the security scheme %q is unknown; use "basic", "bearer" or "session", or declare it in Config.SecuritySchemes`, name)
		}
		requirements = append(requirements, map[string][]string{name: {}})
	}
	return requirements, nil
}
