package profiler

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// curl returns a POSIX shell command that repeats a request, but for what was redacted.
func curl(method, url string, m Message) string {
	first := "curl"
	if strings.ContainsAny(url, "[]{}") {
		first += " --globoff"
	}
	switch {
	case method == http.MethodHead:
		first += " --head"
	case method != http.MethodGet || m.Body != "":
		first += " -X " + shellQuote(method)
	}
	if !strings.HasPrefix(url, "http") {
		first += " --url" // an imported one could pass for an option
	}
	args := []string{first + " " + shellQuote(url)}
	multipart := strings.HasPrefix(strings.ToLower(m.Header.Get("Content-Type")), "multipart/")
	for _, name := range slices.Sorted(maps.Keys(m.Header)) {
		switch {
		case name == "Accept-Encoding":
			args[0] += " --compressed"
		case name == "Content-Length", name == "Connection", name == "Content-Type" && multipart, strings.HasPrefix(name, "@"):
		default:
			for _, v := range m.Header[name] {
				args = append(args, "-H "+shellQuote(name+": "+v))
			}
		}
	}
	if multipart {
		args = append(args, formArgs(m.Body)...)
	} else if m.Body != "" {
		args = append(args, "--data-raw "+shellQuote(m.Body))
	}
	return strings.Join(args, " \\\n  ")
}

// formArgs reads the lines that stand for a multipart body. The client chose the names
// in it, so none may make curl read a file: the user fills that in.
func formArgs(body string) (args []string) {
	for line := range strings.Lines(body) {
		var name, value string
		if _, err := fmt.Sscanf(line, "%q=%q", &name, &value); err == nil {
			args = append(args, "--form-string "+shellQuote(name+"="+value))
		} else if _, err := fmt.Sscanf(line, "%q=@%q", &name, &value); err == nil && !strings.Contains(name, "=") {
			args = append(args, "-F "+shellQuote(name+"=@path/to/file"))
		}
	}
	return args
}

func shellQuote(s string) string {
	if s != "" && strings.Trim(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
