package httpx

import (
	"cmp"
	"slices"
	"strings"
)

// BestLanguage returns the tag that the Accept-Language lines prefer. Each range, the
// heaviest first, tries both schemes of RFC 4647: by lookup de-CH is served by de, and
// by filtering de is served by de-DE. Only when no range is served does de-CH get
// de-DE, and failing that the first tag that is not refused.
func BestLanguage(lines []string, tags []string) string {
	ranges := parse(lines)
	for i := range ranges {
		ranges[i].value = normalize(ranges[i].value)
	}
	slices.SortStableFunc(ranges, byPreference)
	best, bestScore := tags[0], []int(nil)
	for _, tag := range tags {
		if s := score(normalize(tag), ranges); slices.Compare(s, bestScore) > 0 {
			best, bestScore = tag, s
		}
	}
	return best
}

func normalize(tag string) string { return strings.ToLower(strings.ReplaceAll(tag, "_", "-")) }

// byPreference puts the heavier range first, and * after its equals.
func byPreference(a, b weighted) int {
	switch {
	case a.q != b.q:
		return cmp.Compare(b.q, a.q)
	case a.value == "*" && b.value != "*":
		return 1
	case a.value != "*" && b.value == "*":
		return -1
	}
	return 0
}

// score rates a tag by a list of numbers, of which an earlier one counts more than all later ones:
// how early the first range that it serves comes, how well it serves that range, and then how
// similar it is to each range. The list is empty for a tag that the client refuses.
func score(tag string, ranges []weighted) []int {
	var own weighted // the longest range that covers the tag, which gives it its weight
	for _, w := range ranges {
		if len(w.value) > len(own.value) && covers(w.value, tag) {
			own = w
		}
	}
	if own.value != "" && own.q == 0 {
		return nil
	}
	points := make([]int, 2+len(ranges))
	for i, w := range slices.Backward(ranges) {
		if w.q == 0 {
			continue
		}
		switch {
		case covers(tag, w.value):
			points[0], points[1] = len(ranges)-i, 1+len(tag)
		// A wide range does not speak for a tag that a narrower one gives less weight.
		case covers(w.value, tag) && own.q >= w.q, w.value == "*" && own.value == "":
			points[0], points[1] = len(ranges)-i, 1
		}
		points[2+i] = similarity(w.value, tag)
	}
	return points
}

// covers reports whether tag is the language range, or a variety of it.
func covers(languageRange, tag string) bool {
	rest, ok := strings.CutPrefix(tag, languageRange)
	return ok && (rest == "" || rest[0] == '-')
}

// similarity counts what two tags of one language share. The script counts most, as it
// decides whether the text can be read at all.
func similarity(wanted, offer string) int {
	language, rest, _ := strings.Cut(offer, "-")
	if !covers(language, wanted) {
		return 0
	}
	shared := 1
	if own := script(offer); own != "" && own == script(wanted) {
		shared += 2
	}
	for subtag := range strings.SplitSeq(rest, "-") {
		if subtag != "" && strings.Contains(wanted+"-", "-"+subtag+"-") {
			shared++
		}
	}
	return shared
}

// script returns the script of a tag, or "". Chinese tags mostly leave it to the region.
func script(tag string) string {
	language, rest, _ := strings.Cut(tag, "-")
	second, _, _ := strings.Cut(rest, "-")
	switch {
	case len(second) == 4 && second[0] >= 'a':
		return second
	case language == "zh" && (second == "tw" || second == "hk" || second == "mo"):
		return "hant"
	case language == "zh" && (second == "cn" || second == "sg"):
		return "hans"
	}
	return ""
}
