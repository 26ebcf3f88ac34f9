package openapi

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Keys of route metadata, for Set on a route, a group or a mount.
const (
	// Summary is a string of one line.
	Summary = "openapi.summary"
	// Description is a string of Markdown.
	Description = "openapi.description"
	// Tags is a []string of headings to list the route under, or one string.
	Tags = "openapi.tags"
	// Deprecated is a bool.
	Deprecated = "openapi.deprecated"
	// Hidden is a bool. True leaves the route out.
	Hidden = "openapi.hidden"
	// Security is a []string of scheme names, of which a client needs any one, or one
	// string. "basic", "bearer", "session" and "apikey" are built in, and "anonymous" stands
	// for no credentials. Scopes follow a name, as in "oauth read write". It guards nothing.
	Security = "openapi.security"
	// SessionCookie is a string: the cookie of the scheme "session", by default "session".
	SessionCookie = "openapi.session_cookie"
	// Responses is a map[int]any of answers that the controller's type does not tell.
	// Each status maps to a value of the result's type, such as User{}; nil stands for
	// no body, or from 400 on for the App's answer to an error. Those of a route add to
	// those of its groups and mounts.
	Responses = "openapi.responses"
)

// Keys that the guards of provider/security set.
const (
	bearerScheme = "openapi.bearer_scheme"
	keyHeader    = "openapi.header_of_key"
	required     = "security.required" // the schemes of a guard that lets no stranger in
)

// meta is a route's metadata, checked.
type meta struct {
	summary, description, cookie string
	bearer, keyHeader            string
	tags, security, required     []string
	deprecated, hidden           bool
	responses                    map[int]any
}

// inherit returns the metadata of a route in a mounted App, with that of the mount.
func inherit(mount, route map[string]any) map[string]any {
	all := map[string]any{}
	maps.Copy(all, mount)
	maps.Copy(all, route)
	outer, _ := mount[Responses].(map[int]any)
	if inner, ok := route[Responses].(map[int]any); ok && outer != nil {
		sum := maps.Clone(outer)
		maps.Copy(sum, inner)
		all[Responses] = sum
	}
	return all
}

func readMeta(values map[string]any) (m meta, _ error) {
	var errs []error
	for _, key := range slices.Sorted(maps.Keys(values)) {
		var err error
		switch v := values[key]; key {
		case Summary:
			err = assign(&m.summary, v)
		case Description:
			err = assign(&m.description, v)
		case Tags:
			err = assignList(&m.tags, v)
		case Deprecated:
			err = assign(&m.deprecated, v)
		case Hidden:
			err = assign(&m.hidden, v)
		case Security:
			err = assignList(&m.security, v)
		case SessionCookie:
			err = assign(&m.cookie, v)
		case bearerScheme:
			err = assign(&m.bearer, v)
		case keyHeader:
			err = assign(&m.keyHeader, v)
		case required:
			m.required, _ = v.([]string)
		case Responses:
			err = assign(&m.responses, v)
		default:
			if strings.HasPrefix(key, "openapi.") {
				err = errors.New("is unknown; use a constant of package openapi, such as openapi.Summary")
			}
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("the metadata %q %w", key, err))
		}
	}
	for _, status := range slices.Sorted(maps.Keys(m.responses)) {
		if status < 100 || status > 599 {
			errs = append(errs, fmt.Errorf("the metadata %q has the status %d; use one from 100 to 599", Responses, status))
		}
	}
	return m, errors.Join(errs...)
}

func assign[T any](dst *T, v any) error {
	value, ok := v.(T)
	if !ok && v != nil {
		return fmt.Errorf("is a %T; make it a %T", v, value)
	}
	*dst = value
	return nil
}

func assignList(dst *[]string, v any) error {
	if one, ok := v.(string); ok {
		v = []string{one}
	}
	return assign(dst, v)
}
