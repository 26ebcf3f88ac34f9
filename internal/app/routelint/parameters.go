// Package routelint finds what a route's placeholders and parameters allow, but was almost surely not
// meant. A warning that is wrong teaches people to ignore the others, so each check keeps silent
// unless it is certain.
//
// For the route /users/<user>/posts/<post> and func(post, user int), [Parameters] reads the names in the
// function's source, and warns that the path values look swapped.
package routelint

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/call"
	"github.com/flint/flint/internal/input/lint"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring/source"
)

// Parameters returns the warnings about what one function takes from a route's placeholders.
func Parameters(e *routing.Endpoint, use call.Use, sources *source.Reader) []string {
	var warnings []string
	for _, take := range use.Takes {
		if !take.Converted {
			warnings = append(warnings, Type(e, e.Names[take.Slot], take.Type)...)
			warnings = append(warnings, lint.Methods(take.Type)...)
		}
	}
	userType, getter := signedInUser(e)
	hidesUser := func(take call.Take) bool { return take.Hides && take.Type == userType }
	if len(use.Takes) == 0 || len(e.Names) < 2 && !slices.ContainsFunc(use.Takes, hidesUser) {
		return warnings // no name could be wrong, so the source stays unread
	}
	names := sources.Params(use.Fn, use.At)
	if names == nil {
		return warnings
	}
	warnings = append(warnings, swapped(e, use, names)...)
	for _, take := range use.Takes {
		name, placeholder := names[take.Param], e.Names[take.Slot]
		if hidesUser(take) && !namesAnotherUser(name, placeholder) {
			warnings = append(warnings, fmt.Sprintf("the parameter %s of %s gets the %s that the converter of <%s> makes, "+
				"which hides the signed-in user; call %s for that one. If the converter's is meant, "+
				"give the placeholder and the parameter a name that says so, as in <member> and member",
				name, use.What, take.Type, placeholder, getter))
		}
	}
	return warnings
}

// A userSource is a value of route metadata which says that the route has a signed-in user, as a
// guard does. flint.Route.Set documents it.
type userSource interface {
	SignedInUser() (t reflect.Type, getter string)
}

// signedInUser returns the type of the route's user, or nil, and the code that gets the user without a parameter.
func signedInUser(e *routing.Endpoint) (t reflect.Type, getter string) {
	for _, key := range slices.Sorted(maps.Keys(e.Meta)) {
		if source, ok := e.Meta[key].(userSource); ok {
			return source.SignedInUser()
		}
	}
	return nil, ""
}

// namesAnotherUser reports whether a parameter is named after a placeholder such as <author>. One
// that is named after <user> or <userID> could mean either user.
func namesAnotherUser(name, placeholder string) bool {
	return likeness(name, placeholder) >= strong && !slices.Contains([]string{"", "u", "user"}, stem(name))
}

// swapped finds the parameters whose names belong to another placeholder than their position does.
func swapped(e *routing.Endpoint, use call.Use, names []string) []string {
	placeholders := e.Names
	fit := func(take call.Take) int {
		name, placeholder := names[take.Param], placeholders[take.Slot]
		return max(likeness(name, placeholder), min(likeness(name, textBefore(e.Pattern, placeholder)), faint))
	}
	// better returns the placeholder that a name fits clearly, and better than its own, or -1.
	better := func(take call.Take) int {
		best, most := -1, max(fit(take), faint)
		for slot, placeholder := range placeholders {
			if n := likeness(names[take.Param], placeholder); n > most {
				best, most = slot, n
			}
		}
		return best
	}
	var wrong []string
	for _, take := range use.Takes {
		meant, name := better(take), names[take.Param]
		if meant < 0 {
			continue
		}
		// In /users/<id>/posts/<post> with (user, id), id fits <id>, but user has a right to that one.
		holder := slices.IndexFunc(use.Takes, func(other call.Take) bool { return other.Slot == meant })
		mutual := holder >= 0 && better(use.Takes[holder]) >= 0
		unclaimed := holder < 0 || fit(use.Takes[holder]) == none
		// A bare id or name may well stand for the last thing in the path.
		telling := stem(name) != "" || meant > take.Slot
		if mutual || unclaimed && telling && fit(take) == none {
			wrong = append(wrong, fmt.Sprintf("%s gets <%s>, not <%s>", name, placeholders[take.Slot], placeholders[meant]))
		}
	}
	if wrong == nil {
		return nil
	}
	return []string{fmt.Sprintf("the path values of %s look swapped: %s; they go by position and not by name, "+
		"so put the parameters in the path's order, or rename them", use.What, strings.Join(wrong, ", and "))}
}

// textBefore returns "users" for the placeholder id of /users/<id>.
func textBefore(pattern, placeholder string) string {
	for _, end := range []string{">", ":", "..."} {
		if before, _, ok := strings.Cut(pattern, "/<"+placeholder+end); ok && !strings.HasSuffix(before, ">") {
			return before[strings.LastIndexByte(before, '/')+1:]
		}
	}
	return ""
}
