package openapi

import (
	"reflect"
	"regexp"
	"sync"
	"time"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint/kernel"
)

var (
	// builtIn knows the validator's own rules. An app's rules are never run here, as they may need a request.
	builtIn = sync.OnceValue(func() *validator.Validate { return validator.New() })
	// conditional finds the rules that apply only when other fields say so, or that steer the validator.
	conditional = regexp.MustCompile(`(^|\|)(required_|excluded_|skip_|isdefault|structonly|nostructlevel)`)
	// relative finds the rules that compare with another field.
	relative = regexp.MustCompile(`(^|\|)(\w*field\b|field)`)
)

// breaksOnZero reports whether the zero value of t always breaks the rule, so that a request
// must have the field.
func breaksOnZero(t reflect.Type, rule string) bool {
	switch {
	case conditional.MatchString(rule):
		return false
	case t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface:
		return true // nil breaks any other rule
	case relative.MatchString(rule), t.Kind() == reflect.Struct && t != reflect.TypeFor[time.Time]():
		return false
	}
	broken, err := tryZero(t, rule)
	return err == nil && broken
}

// tryZero fails for a rule that the validator does not know, or that does not fit t.
func tryZero(t reflect.Type, rule string) (broken bool, err error) {
	defer kernel.Recover(&err)
	return builtIn().Var(reflect.Zero(t).Interface(), rule) != nil, nil
}
