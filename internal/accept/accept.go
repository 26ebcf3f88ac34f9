// Package accept reads the Accept and Accept-Language headers by RFC 9110, and
// forgives what sloppy clients make of them.
package accept

import (
	"cmp"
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
}

func parse(lines []string) []weighted {
	var list []weighted
	for _, line := range lines {
		for member := range splitUnquoted(line, ',') {
			value, params, _ := strings.Cut(member, ";")
			w := weighted{value: strings.ToLower(strings.TrimSpace(value)), q: 1}
			for param := range splitUnquoted(params, ';') {
				name, v, _ := strings.Cut(param, "=")
				if name = strings.TrimSpace(name); strings.EqualFold(name, "q") {
					if q, err := strconv.ParseFloat(strings.Trim(v, ` "`), 64); err == nil && q >= 0 {
						w.q = min(q, 1)
					}
					break
				}
				w.narrowed = w.narrowed || name != "" && !strings.EqualFold(name, "charset")
			}
			if w.value != "" {
				list = append(list, w)
			}
			if len(list) == maxRanges {
				return list
			}
		}
	}
	return list
}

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

// Type returns the index of the offer that the Accept lines prefer, or -1 if they
// allow none. An offer is a media type, followed by its other names. Among equals,
// one that the client named beats a wildcard, and then the first offer wins.
func Type(lines []string, offers ...[]string) int {
	if len(lines) == 0 || len(lines) == 1 && lines[0] == "*/*" {
		return 0
	}
	ranges := slices.DeleteFunc(parse(lines), func(w weighted) bool { return w.value != "*" && !strings.Contains(w.value, "/") })
	if len(ranges) == 0 {
		return 0
	}
	best, bestQ, bestFit := -1, 0.0, 0
	for i, offer := range offers {
		q, fit := 0.0, 0
		for _, w := range ranges {
			if f := specificity(w, offer); f > fit || f == fit && f > 0 && w.q > q {
				q, fit = w.q, f
			}
		}
		if q > bestQ || q == bestQ && q > 0 && fit > bestFit {
			best, bestQ, bestFit = i, q, fit
		}
	}
	return best
}

// specificity says how closely a media range names an offer; 0 is not at all.
func specificity(w weighted, offer []string) int {
	major, _, _ := strings.Cut(offer[0], "/")
	switch {
	case w.narrowed && w.q == 0:
		return 0 // it refuses a variant that is not on offer
	case w.value == offer[0] && !w.narrowed:
		return 4
	case slices.Contains(offer, w.value):
		return 3
	case strings.TrimSuffix(w.value, "/*") == major:
		return 2
	case w.value == "*/*" || w.value == "*":
		return 1
	}
	return 0
}

// Language returns the tag that the Accept-Language lines prefer, else the first
// that they do not refuse. de-CH is served by de, and de by de-DE.
func Language(lines []string, tags []string) string {
	ranges := parse(lines)
	for i := range ranges {
		ranges[i].value = strings.ReplaceAll(ranges[i].value, "_", "-")
	}
	slices.SortStableFunc(ranges, func(a, b weighted) int { return cmp.Compare(b.q, a.q) })
	for _, w := range append(ranges, weighted{value: "*", q: 1}) {
		best, bestFit := "", 0
		for _, tag := range tags {
			offer := strings.ToLower(strings.ReplaceAll(tag, "_", "-"))
			refused := w.value != offer && slices.ContainsFunc(ranges, func(no weighted) bool { return no.q == 0 && covers(no.value, offer) })
			if fit := closeness(w.value, offer); w.q > 0 && !refused && fit > bestFit {
				best, bestFit = tag, fit
			}
		}
		if best != "" {
			return best
		}
	}
	return tags[0]
}

// covers reports whether tag is the language range, or a variety of it.
func covers(languageRange, tag string) bool {
	rest, ok := strings.CutPrefix(tag, languageRange)
	return ok && (rest == "" || rest[0] == '-')
}

func closeness(wanted, offer string) int {
	language, _, _ := strings.Cut(wanted, "-")
	switch {
	case covers(offer, wanted):
		return 3 + len(offer)
	case covers(wanted, offer):
		return 3
	case covers(language, offer):
		return 2
	case wanted == "*":
		return 1
	}
	return 0
}
