package file

import (
	"fmt"
	"strconv"
	"strings"
)

// maxRanges bounds the parts of one answer, each of which costs a seek and a header.
const maxRanges = 200

// plainRanges rewrites a Range header so that http.ServeContent answers it by RFC 9110,
// section 14. By itself, that refuses other units, capitals and large numbers, and
// serves the last 0 bytes as a range. The result is "" for a header to be ignored, and
// a range past the end for one to be refused, so that the 416 tells the size.
func plainRanges(header string, size int64) string {
	unit, set, _ := strings.Cut(header, "=")
	if !strings.EqualFold(unit, "bytes") || size == 0 || strings.Trim(set, ", \t") == "" {
		return ""
	}
	refused := fmt.Sprintf("bytes=%d-", size)
	var ranges []string
	for spec := range strings.SplitSeq(set, ",") {
		spec = strings.TrimSpace(spec)
		if spec == "" {
			continue
		}
		first, last, valid := bounds(spec, size)
		switch {
		case !valid:
			return refused
		case first >= size:
		case len(ranges) == maxRanges:
			return ""
		default:
			ranges = append(ranges, fmt.Sprintf("%d-%d", first, min(last, size-1)))
		}
	}
	if ranges == nil {
		return refused
	}
	return "bytes=" + strings.Join(ranges, ",")
}

// bounds returns the first and the last byte of a range such as 2-4, 2- or -3.
func bounds(spec string, size int64) (first, last int64, valid bool) {
	from, to, dashed := strings.Cut(spec, "-")
	from, to = strings.TrimSpace(from), strings.TrimSpace(to)
	first, hasFirst := position(from)
	last, hasLast := position(to)
	switch {
	case from == "":
		return max(size-last, 0), size - 1, hasLast
	case to == "":
		return first, size - 1, hasFirst && dashed
	}
	return first, last, hasFirst && hasLast && first <= last
}

// position reads digits. A number that is too large counts as the largest.
func position(digits string) (int64, bool) {
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, false
	}
	n, _ := strconv.ParseInt(digits, 10, 64) // out of range, it returns the largest
	return n, true
}
