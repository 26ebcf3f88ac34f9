package cache

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/kernel"
)

// Evaluate holds the request's preconditions against the ETag and Last-Modified of res,
// in the order of RFC 9110, section 13.2.2. It returns a 412, makes res a 304, or
// leaves it as it is.
func Evaluate(r *kernel.Request, res *kernel.Response) error {
	if err := refuseIfChanged(r, res); err != nil {
		return err
	}
	if isConditional(r, res) && isFresh(r.Header, res.Header()) {
		res.SetStatus(http.StatusNotModified)
		res.SetBody(nil)
	}
	return nil
}

// isConditional reports whether preconditions can still apply. With any method but GET
// and HEAD the controller has acted by now, and a 412 would tell the client that it has not.
func isConditional(r *kernel.Request, res *kernel.Response) bool {
	return (r.Method == http.MethodGet || r.Method == http.MethodHead) && res.Status()/100 == 2
}

// refuseIfChanged returns a 412 if res is not the version that the client insists on.
func refuseIfChanged(r *kernel.Request, res *kernel.Response) error {
	if !isConditional(r, res) {
		return nil
	}
	if tags := entityTags(r.Header["If-Match"]); tags != nil {
		current := res.Header().Get("ETag")
		if current == "" && !r.IsMain() {
			return nil // the route that forwarded may be the one that makes the tag
		}
		if slices.Contains(tags, "*") || slices.Contains(tags, current) && !strings.HasPrefix(current, "W/") {
			return nil
		}
		return changed("If-Match does not name the current strong ETag")
	}
	if since, ok := date(r.Header["If-Unmodified-Since"]); ok {
		if modified, ok := date(res.Header()["Last-Modified"]); ok && modified.After(since) {
			return changed("the resource has changed after If-Unmodified-Since")
		}
	}
	return nil
}

func changed(reason string) error {
	return &kernel.Error{Status: http.StatusPreconditionFailed, Detail: reason + "; ask again without that header"}
}

// isFresh reports whether the client's copy is current.
func isFresh(request, response http.Header) bool {
	if tags := entityTags(request["If-None-Match"]); tags != nil {
		current := strings.TrimPrefix(response.Get("ETag"), "W/")
		return slices.ContainsFunc(tags, func(tag string) bool {
			return tag == "*" || current != "" && strings.TrimPrefix(tag, "W/") == current
		})
	}
	since, ok := date(request["If-Modified-Since"])
	if !ok {
		return false
	}
	modified, ok := date(response["Last-Modified"])
	return ok && !modified.After(since)
}

// entityTags splits the lines of a header into tags. A tag may hold a comma, and unlike
// in a quoted string, a backslash in it escapes nothing.
func entityTags(lines []string) []string {
	var tags []string
	for _, line := range lines {
		start, quoted := 0, false
		for i := 0; i <= len(line); i++ {
			switch {
			case i == len(line), line[i] == ',' && !quoted:
				if tag := strings.TrimSpace(line[start:i]); tag != "" {
					tags = append(tags, tag)
				}
				start = i + 1
			case line[i] == '"':
				quoted = !quoted
			}
		}
	}
	return tags
}

// date reads a header that must be exactly one date.
func date(lines []string) (time.Time, bool) {
	if len(lines) != 1 {
		return time.Time{}, false
	}
	t, err := http.ParseTime(lines[0])
	return t, err == nil
}
