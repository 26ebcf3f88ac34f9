package route

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/flint/flint/internal/router"
	"github.com/flint/flint/internal/text"
)

// Pairs reads a list of name, value, name, value. A nil value is left out.
func Pairs(pairs []any) (router.Values, error) {
	if len(pairs)%2 != 0 {
		return nil, fmt.Errorf("%v has no partner; pass names and values in pairs, as in \"id\", 7", pairs[len(pairs)-1])
	}
	values := router.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		name, ok := pair[0].(string)
		if !ok {
			return nil, fmt.Errorf("%v is a %[1]T where a name belongs; pass pairs, as in \"id\", 7", pair[0])
		}
		texts, err := text.Format(pair[1])
		if err != nil {
			return nil, fmt.Errorf("the value of %q: %w", name, err)
		}
		if texts != nil {
			values[name] = append(values[name], texts...)
		}
	}
	return values, nil
}

// Query returns the values that are not among used, with a leading "?".
func Query(values router.Values, used []string) string {
	query := url.Values{}
	for name, v := range values {
		if !slices.Contains(used, name) {
			query[name] = v
		}
	}
	if encoded := query.Encode(); encoded != "" {
		return "?" + encoded
	}
	return ""
}
