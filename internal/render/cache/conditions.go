package cache

import (
	"net/http"
	"slices"
	"strings"

	"github.com/flint/flint/internal/httpx"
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
	if after, _ := modifiedAfter(res.Header(), r.Header["If-Unmodified-Since"]); after {
		return changed("the resource has changed after If-Unmodified-Since")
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
	after, known := modifiedAfter(response, request["If-Modified-Since"])
	return known && !after
}

// entityTags splits the lines of a header into tags. A tag may hold a comma, as a quoted string may,
// but a backslash in it escapes nothing. So backslashes are doubled while the lines are split.
func entityTags(lines []string) []string {
	var tags []string
	for _, line := range lines {
		for _, tag := range httpx.Members([]string{strings.ReplaceAll(line, `\`, `\\`)}) {
			tags = append(tags, strings.ReplaceAll(tag, `\\`, `\`))
		}
	}
	return tags
}

// modifiedAfter reports whether the response's Last-Modified is later than the date in the lines
// of a request's header. That is known only if each of them is exactly one date.
func modifiedAfter(response http.Header, lines []string) (after, known bool) {
	if len(lines) != 1 || len(response["Last-Modified"]) != 1 {
		return false, false
	}
	since, sinceErr := http.ParseTime(lines[0])
	modified, modifiedErr := http.ParseTime(response.Get("Last-Modified"))
	known = sinceErr == nil && modifiedErr == nil
	return known && modified.After(since), known
}
