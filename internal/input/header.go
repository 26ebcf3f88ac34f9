package input

import (
	"net/http"
	"strings"
)

// headerValues follows RFC 9110, by which repeated lines are one list with commas.
func headerValues(r *http.Request, key string, f *Field) []string {
	lines := r.Header[key]
	switch {
	case key == "Host":
		return []string{r.Host}
	case f.list && len(lines) > 0:
		items := strings.Split(strings.Join(lines, ","), ",")
		for i := range items {
			items[i] = strings.TrimSpace(items[i])
		}
		return items
	case f.verbatim && len(lines) > 1:
		return []string{strings.Join(lines, ", ")}
	}
	return lines
}

// cookieValue returns the first cookie of that name, whose path is the most specific.
// Request.Cookie would drop what browsers do send, such as JSON or UTF-8 from a script.
func cookieValue(r *http.Request, name string) (string, bool) {
	for _, line := range r.Header["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			key, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if strings.TrimSpace(key) != name {
				continue
			}
			if len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
				value = value[1 : len(value)-1]
			}
			return value, true
		}
	}
	return "", false
}
