package profiler

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint/provider/profiler/internal/redact"
)

// maxWholeText is the longest text that a test asserts as a whole.
const maxWholeText = 2 << 10

const testFile = `package main

import (
%s	"testing"

	"` + flintModule + `/flinttest"
)

%sfunc %s(t *testing.T) {
	c := flinttest.New(t, newApp()%s)
	res := c.%s
%s}
`

// goTest returns a Go file whose test repeats the request of p, and asserts its answer.
// base is the prefix that the App itself does not see.
func goTest(p *Profile, base string) string {
	target := pathOf(p.URL)
	var client string
	if origin := strings.TrimSuffix(p.URL, target); origin != "" && origin != "http://localhost" {
		client = ", flinttest.BaseURL(" + goString(origin) + ")"
	}
	if rest, ok := strings.CutPrefix(target, base+"/"); ok {
		target = "/" + rest
	}
	call := "Do(" + goString(p.Method) + ", " + goString(target)
	if slices.Contains([]string{"GET", "POST", "PUT", "PATCH", "DELETE"}, p.Method) {
		call = capitalized(p.Method) + "(" + goString(target)
	}
	options, usesURL := testOptions(p.Request)
	if options != nil {
		call += ",\n\t\t" + strings.Join(options, ",\n\t\t") + ",\n\t"
	}

	var imports, comment, checks string
	if usesURL {
		imports = "\t\"net/url\"\n"
	}
	if strings.Contains(call, redact.Mask) {
		comment = "// Put test values in the place of " + redact.Mask + ".\n"
	}
	if p.Request.Note != "" {
		comment += "// The request lacks some of its body. " + strings.Join(strings.Fields(p.Request.Note), " ") + "\n"
	}
	for _, check := range testChecks(p) {
		checks += "\tres." + check + "\n"
	}
	return fmt.Sprintf(testFile, imports, comment, testName(p), client, call+")", checks)
}

var nameWord = regexp.MustCompile(`[A-Za-z][A-Za-z0-9]*`)

func testName(p *Profile) string {
	path, _, _ := strings.Cut(pathOf(p.URL), "?")
	words := nameWord.FindAllString(p.Method+" "+cmp.Or(p.Route.Name, path), 6)
	if len(words) < 2 {
		words = append(words, "Home")
	}
	name := "Test"
	for _, word := range words {
		name += capitalized(word)
	}
	return name
}

func capitalized(word string) string { return strings.ToUpper(word[:1]) + strings.ToLower(word[1:]) }

// isIncidental reports whether a header is about the connection or the browser itself.
func isIncidental(name, value string) bool {
	switch name {
	case "Accept-Encoding", "Connection", "Content-Length", "Expect", "Priority", "Upgrade-Insecure-Requests", "Via":
		return true
	case "Sec-Fetch-Site": // guards against cross-site posts read it
		return value == "none" || value == "same-origin"
	}
	return strings.HasPrefix(name, "Sec-")
}

// testOptions returns the flinttest options that send m, and whether they need net/url.
func testOptions(m Message) (options []string, usesURL bool) {
	for _, name := range slices.Sorted(maps.Keys(m.Header)) {
		if isIncidental(name, m.Header.Get(name)) || name == "Content-Type" && m.Body != "" {
			continue
		}
		args := goString(name)
		for _, value := range m.Header[name] {
			args += ", " + goString(value)
		}
		options = append(options, "flinttest.Header("+args+")")
	}
	contentType := m.Header.Get("Content-Type")
	if !strings.HasPrefix(strings.ToLower(contentType), "multipart/") {
		if m.Body != "" {
			options = append(options, "flinttest.Body("+goString(contentType)+", "+goString(m.Body)+")")
		}
		return options, false
	}
	for line := range strings.Lines(m.Body) {
		var name, value string
		if _, err := fmt.Sscanf(line, "%q=%q", &name, &value); err == nil {
			options = append(options, fmt.Sprintf("flinttest.Form(url.Values{%s: {%s}})", goString(name), goString(value)))
			usesURL = true
		} else if _, err := fmt.Sscanf(line, "%q=@%q", &name, &value); err == nil {
			options = append(options, fmt.Sprintf(`flinttest.File(%s, %s, []byte("content"))`, goString(name), goString(value)))
		}
	}
	return options, usesURL
}

// testChecks returns the assertions for the answer. They leave out what was redacted or cut.
func testChecks(p *Profile) []string {
	m := p.Response
	checks := []string{fmt.Sprintf("Status(%d)", p.Status)}
	contentType, location := m.Header.Get("Content-Type"), m.Header.Get("Location")
	if location != "" && !isMasked(location) {
		checks = append(checks, `Header("Location", `+goString(location)+")")
	}
	if m.Body == "" || p.Status/100 == 3 {
		return checks
	}
	if contentType != "" {
		checks = append(checks, `Header("Content-Type", `+goString(contentType)+")")
	}
	media, _, _ := mime.ParseMediaType(contentType)
	whole := m.Note == "" && !isMasked(m.Body)
	isJSON := strings.HasSuffix(media, "json") && json.Valid([]byte(m.Body))
	// An error's body differs between debug and production.
	failed := len(p.Errors) > 0 && p.Status >= http.StatusBadRequest
	switch {
	case failed && (p.Status >= http.StatusInternalServerError || !isJSON):
	case isJSON && whole && !failed:
		checks = append(checks, "JSON("+goString(strings.TrimSpace(m.Body))+")")
	case isJSON:
		checks = append(checks, memberChecks(m.Body, failed)...)
	case whole && len(m.Body) <= maxWholeText && lastBodyEnd([]byte(m.Body)) < 0: // a whole page may get the toolbar
		checks = append(checks, "Body("+goString(m.Body)+")")
	default:
		for _, part := range landmarks(m.Body) {
			checks = append(checks, "Contains("+goString(part)+")")
		}
	}
	return checks
}

func isMasked(s string) bool {
	return strings.Contains(s, redact.Mask) || strings.Contains(s, url.QueryEscape(redact.Mask))
}

// memberChecks asserts the texts, numbers and truth values of a JSON document one by one.
func memberChecks(document string, failed bool) (checks []string) {
	const maxChecks = 20
	var walk func(path string, v any)
	walk = func(path string, v any) {
		var literal string
		switch v := v.(type) {
		case map[string]any:
			for _, key := range slices.Sorted(maps.Keys(v)) {
				if key != "" && !strings.Contains(key, ".") && (!failed || key != "debug") {
					walk(path+"."+key, v[key])
				}
			}
			return
		case []any:
			for i, item := range v {
				walk(path+"."+strconv.Itoa(i), item)
			}
			return
		case string:
			literal = goString(v)
		case json.Number:
			literal = v.String()
			if len(literal) > 15 || strings.ContainsAny(literal, "eE") { // a Go constant might not hold it
				return
			}
		case bool:
			literal = strconv.FormatBool(v)
		case nil:
			literal = "nil"
		}
		if len(checks) < maxChecks && !isMasked(path+literal) {
			checks = append(checks, "JSONAt("+goString(strings.TrimPrefix(path, "."))+", "+literal+")")
		}
	}
	var v any
	dec := json.NewDecoder(strings.NewReader(document))
	dec.UseNumber()
	if dec.Decode(&v) == nil {
		walk("", v)
	}
	return checks
}

var heading = regexp.MustCompile(`(?i)<title\b.{0,200}?</title>|<h1\b.{0,200}?</h1>`)

// landmarks returns parts that stand for a long text: a page's title and heading, or else
// its beginning.
func landmarks(text string) []string {
	if parts := slices.DeleteFunc(heading.FindAllString(text, 2), isMasked); len(parts) > 0 {
		return parts
	}
	if end := lastBodyEnd([]byte(text)); end >= 0 {
		text = text[:end]
	}
	if start := strings.TrimSuffix(clip(text, 120), "…"); start != "" && !strings.Contains(start, "[") && !isMasked(start) {
		return []string{start}
	}
	return nil
}

// goString returns a Go literal: a raw one where that is possible and reads better.
func goString(s string) string {
	if strings.ContainsAny(s, "\"\\") && strconv.CanBackquote(strings.ReplaceAll(s, "\n", "")) {
		return "`" + s + "`"
	}
	return strconv.Quote(s)
}
