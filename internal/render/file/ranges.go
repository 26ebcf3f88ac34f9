package file

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/flint/flint/kernel"
)

// This file answers a Range header as RFC 9110, section 14, says. http.ServeContent does not fit:
// it writes its answer at once, where listeners must see the status first. It also refuses other
// units, capitals and large numbers, and drops the errors of reading.

// maxRanges bounds the parts of one answer, each of which costs a seek and a header.
const maxRanges = 200

// A part is a stretch of the content, with the text that is sent ahead of it.
type part struct {
	head          string
	start, length int64
}

func (p part) size() int64 { return int64(len(p.head)) + p.length }

func (p part) contentRange(size int64) string {
	return fmt.Sprintf("bytes %d-%d/%d", p.start, p.start+p.length-1, size)
}

// parseRanges returns the parts that a Range header asks of a content of that size. It returns
// none for a header that is to be ignored, and a 416 for one that cannot be met.
func parseRanges(header string, size int64) ([]part, error) {
	unit, set, _ := strings.Cut(header, "=")
	if !strings.EqualFold(unit, "bytes") || size == 0 || strings.Trim(set, ", \t") == "" {
		return nil, nil
	}
	refusal := &kernel.Error{
		Status: http.StatusRequestedRangeNotSatisfiable,
		Header: http.Header{"Content-Range": {fmt.Sprintf("bytes */%d", size)}},
	}
	var parts []part
	for spec := range strings.SplitSeq(set, ",") {
		first, last, valid := bounds(spec, size)
		switch {
		case strings.TrimSpace(spec) == "":
		case !valid:
			return nil, refusal
		case first >= size:
		case len(parts) == maxRanges:
			return nil, nil
		default:
			parts = append(parts, part{start: first, length: min(last, size-1) - first + 1})
		}
	}
	switch {
	case parts == nil:
		return nil, refusal
	case totalSize(parts) > size: // ranges that overlap must not multiply the content
		return nil, nil
	}
	return parts, nil
}

func totalSize(parts []part) (total int64) {
	for _, p := range parts {
		total += p.size()
	}
	return total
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
func position(digits string) (n int64, ok bool) {
	n, _ = strconv.ParseInt(digits, 10, 64) // out of range, it returns the largest
	return n, digits != "" && strings.Trim(digits, "0123456789") == ""
}

// meetsIfRange reports whether an If-Range, which may be "", names the version in the response's headers.
func meetsIfRange(ifRange string, h http.Header) bool {
	asked, err := http.ParseTime(ifRange)
	if err != nil {
		return ifRange == "" || ifRange[0] == '"' && ifRange == h.Get("ETag")
	}
	modified, err := http.ParseTime(h.Get("Last-Modified"))
	return err == nil && modified.Equal(asked)
}

// multipartType is how the Content-Type of an answer with several ranges begins.
const multipartType = "multipart/byteranges; boundary="

// asMultipart gives res the type for several ranges, and returns the parts with their delimiters.
func asMultipart(res *kernel.Response, parts []part, size int64) []part {
	boundary := rand.Text()
	for i, p := range parts {
		parts[i].head = fmt.Sprintf("\r\n--%s\r\nContent-Range: %s\r\nContent-Type: %s\r\n\r\n",
			boundary, p.contentRange(size), res.ContentType())
	}
	parts[0].head = strings.TrimPrefix(parts[0].head, "\r\n")
	res.SetContentType(multipartType + boundary)
	return append(parts, part{head: "\r\n--" + boundary + "--\r\n"})
}
