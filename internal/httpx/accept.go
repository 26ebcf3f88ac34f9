package httpx

import (
	"iter"
	"slices"
	"strconv"
	"strings"
)

// maxRanges bounds the work that one header can cause.
const maxRanges = 128

// A weighted is one member of a header's list.
type weighted struct {
	value    string
	q        float64
	narrowed bool // it has a parameter that no offer has, such as level=1
	utf8     bool // it has charset=utf-8, which every offer has
}

func parse(lines []string) []weighted {
	var list []weighted
	for _, line := range lines {
		for member := range splitUnquoted(line, ',') {
			if w := parseMember(member); w.value != "" {
				list = append(list, w)
			}
			if len(list) == maxRanges {
				return list
			}
		}
	}
	return list
}

func parseMember(member string) weighted {
	value, params, _ := strings.Cut(member, ";")
	w := weighted{value: strings.ToLower(strings.TrimSpace(value)), q: 1}
	for param := range splitUnquoted(params, ';') {
		name, v, _ := strings.Cut(param, "=")
		name, v = strings.TrimSpace(name), strings.Trim(v, " \t\"")
		switch {
		case strings.EqualFold(name, "q"):
			if q, err := strconv.ParseFloat(v, 64); err == nil && q >= 0 {
				w.q = min(q, 1)
			}
			return w
		case strings.EqualFold(name, "charset") && strings.EqualFold(v, "utf-8"):
			w.utf8 = true
		case name != "":
			w.narrowed = true
		}
	}
	return w
}

// splitUnquoted cuts s at each separator that stands outside a quoted string.
func splitUnquoted(s string, separator byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		start, quoted := 0, false
		for i := 0; i < len(s); i++ {
			switch {
			case quoted && s[i] == '\\':
				i++
			case s[i] == '"':
				quoted = !quoted
			case !quoted && s[i] == separator:
				if !yield(s[start:i]) {
					return
				}
				start = i + 1
			}
		}
		yield(s[start:])
	}
}

// BestType returns the index of the offer that the Accept lines prefer, or -1 if they
// allow none. An offer is a media type, followed by its other names. Among equals,
// one that the client named beats a wildcard, and then the first offer wins.
func BestType(lines []string, offers ...[]string) int {
	if len(lines) == 0 || len(lines) == 1 && lines[0] == "*/*" {
		return 0
	}
	malformed := func(w weighted) bool { return w.value != "*" && !strings.Contains(w.value, "/") }
	ranges := slices.DeleteFunc(parse(lines), malformed)
	if len(ranges) == 0 {
		return 0
	}
	best, bestQ, bestFit := -1, 0.0, 0
	for i, offer := range offers {
		q, fit := weigh(ranges, offer)
		if q > bestQ || q == bestQ && q > 0 && fit > bestFit {
			best, bestQ, bestFit = i, q, fit
		}
	}
	return best
}

// How closely a media range names an offer.
const (
	unrelated = iota
	anyType   // */*
	anySubtype
	variant // another of its names, or its own with a parameter that it lacks
	exact
	exactWithCharset
)

// weigh returns the weight of an offer, and how closely the range that gave it fits.
// The closest range decides. One that is about a variant can speak for the offer, but
// never against it, as the variant is not what would be sent.
func weigh(ranges []weighted, offer []string) (q float64, fit int) {
	variantQ, variantFit := 0.0, unrelated
	for _, w := range ranges {
		switch f := specificity(w, offer); {
		case f == unrelated:
		case f == variant || w.narrowed:
			if w.q > variantQ || w.q == variantQ && f > variantFit {
				variantQ, variantFit = w.q, f
			}
		case f > fit || f == fit && w.q > q:
			q, fit = w.q, f
		}
	}
	if variantFit > fit && variantQ >= q {
		return variantQ, variantFit
	}
	return q, fit
}

func specificity(w weighted, offer []string) int {
	major, _, _ := strings.Cut(offer[0], "/")
	switch {
	case w.value == offer[0] && !w.narrowed && w.utf8:
		return exactWithCharset
	case w.value == offer[0] && !w.narrowed:
		return exact
	case slices.Contains(offer, w.value):
		return variant
	case strings.TrimSuffix(w.value, "/*") == major:
		return anySubtype
	case w.value == "*/*" || w.value == "*":
		return anyType
	}
	return unrelated
}

// Weight returns the highest weight that the Accept lines give to a media type which is one by
// name. A range such as */* names none.
func Weight(lines []string, is func(mediaType string) bool) (q float64) {
	for _, w := range parse(lines) {
		if is(w.value) {
			q = max(q, w.q)
		}
	}
	return q
}
