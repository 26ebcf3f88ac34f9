package flinttest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/assert"
)

// sameJSON is assert.JSONEq with a path, and without rounding large integers.
func sameJSON(t assert.TestingT, wantText []byte, wantErr error, gotText []byte, path string) {
	var want any
	if wantErr == nil {
		want, wantErr = parseJSON(wantText)
	}
	if wantErr != nil {
		t.Errorf("the expected value is no JSON: %v", wantErr)
		return
	}
	got, err := parseJSON(gotText)
	if err != nil {
		t.Errorf("the body is no JSON: %v", err)
		return
	}
	if got, err = lookUp(got, path); err != nil {
		t.Errorf("%v", err)
		return
	}
	assert.Equal(t, indented(want), indented(got))
}

func parseJSON(text []byte) (v any, err error) {
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		return nil, err // a Decoder would pass over what follows the value
	}
	d := json.NewDecoder(bytes.NewReader(text))
	d.UseNumber()
	err = d.Decode(&v)
	return canonical(v), err
}

// canonical gives 1, 1.0 and 1e0 one spelling.
func canonical(v any) any {
	switch v := v.(type) {
	case map[string]any:
		for key, item := range v {
			v[key] = canonical(item)
		}
	case []any:
		for i, item := range v {
			v[i] = canonical(item)
		}
	case json.Number:
		if n, ok := new(big.Rat).SetString(v.String()); ok {
			digits, _ := n.FloatPrec()
			return json.Number(n.FloatString(digits))
		}
	}
	return v
}

func indented(v any) string {
	var b strings.Builder
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	e.SetIndent("", "  ")
	_ = e.Encode(v) // it has just been decoded
	return strings.TrimSuffix(b.String(), "\n")
}

func lookUp(v any, path string) (any, error) {
	if path == "" {
		return v, nil
	}
	step, rest, _ := strings.Cut(path, ".")
	switch v := v.(type) {
	case map[string]any:
		// A key may hold dots itself, so the longest that fits wins.
		for end := len(path); end > 0; end = strings.LastIndexByte(path[:end], '.') {
			if item, ok := v[path[:end]]; ok {
				return lookUp(item, strings.TrimPrefix(path[end:], "."))
			}
		}
		if strings.Contains(step, "[") {
			return nil, fmt.Errorf("there is no key %q; write an index after a dot, as in items.0.title", step)
		}
		return nil, fmt.Errorf("there is no key %q, only %q", step, slices.Sorted(maps.Keys(v)))
	case []any:
		if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(v) {
			return lookUp(v[i], rest)
		}
		return nil, fmt.Errorf("there is no item %q in an array of %d", step, len(v))
	}
	return nil, fmt.Errorf("there is no %q in %s", step, indented(v))
}
