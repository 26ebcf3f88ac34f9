package problem

import (
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/flint/flint/internal/render/page"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/internal/wiring/source"
	"github.com/flint/flint/kernel"
)

// Debug is what an answer shows with debug on, and never otherwise.
type Debug struct {
	Request string  `json:"-"`
	Route   string  `json:"route,omitempty"`
	Chain   []Link  `json:"chain"`
	Stack   []Frame `json:"stack,omitempty"`
	RouteAt string  `json:"-"` // the file:line that added the route
	editor  string
	Heading string `json:"-"` // what Stack is: a panic's, a template's line or the controller's place
	Nearest []Near `json:"nearest_routes,omitempty"`
}

// A Link is one error of a chain.
type Link struct {
	Type    string `json:"type"`
	Message string `json:"message"`
	Repeats bool   `json:"-"` // the page has shown this message already
}

// A Frame is one call of a stack.
type Frame struct {
	Func   string `json:"func"`
	At     string `json:"at"`
	Own    bool   `json:"-"` // the app's code, not the runtime's or a library's
	Source []Line `json:"-"`
	Path   string `json:"-"` // At with the file's path on this machine, if it has one
}

// Groups returns the stack with each frame of the app alone, and the frames between them together.
func (d *Debug) Groups() [][]Frame {
	var groups [][]Frame
	for i, f := range d.Stack {
		if i == 0 || f.Own || d.Stack[i-1].Own {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], f)
	}
	return groups
}

// OpenAt returns the URL that opens a "file:line" in the editor, or "" if there is no such file.
func (d *Debug) OpenAt(at string) template.URL {
	file, line := splitPlace(at)
	_, missing := os.Stat(file)
	file, err := filepath.Abs(file)
	if missing != nil || err != nil {
		return ""
	}
	return template.URL(source.EditorURL(d.editor, filepath.ToSlash(file), line))
}

func splitPlace(at string) (file string, line int) {
	colon := max(strings.LastIndexByte(at, ':'), 0)
	line, _ = strconv.Atoi(strings.TrimPrefix(at[colon:], ":"))
	return at[:colon], line
}

// A Line is one line of source.
type Line struct {
	Number  int
	Text    string
	Current bool
}

// A Near is a route that a 404 may have meant.
type Near struct {
	Route string `json:"route"`
	At    string `json:"at"`
	Why   string `json:"why"`
	edits int    // between its pattern and the path
}

// newDebug explains err. detail is what the answer says of it anyway.
func newDebug(r *kernel.Request, err error, detail string, templates *page.Engine) *Debug {
	d := &Debug{Request: r.Method + " " + r.URL.RequestURI(), Chain: chain(nil, err)}
	editor, _ := r.Get(source.EditorAttr).(string)
	d.editor = cmp.Or(editor, source.DefaultEditor)
	if e := routing.EndpointOf(r); e != nil {
		d.RouteAt = e.At
		d.Route = fmt.Sprintf("%s (%s)", e, e.At)
	} else if kernel.StatusOf(err) == http.StatusNotFound {
		d.Nearest = nearest(r)
	}
	fn := reflect.ValueOf(r.Get(kernel.ControllerAttr))
	inTemplate, message := templateFrame(d.Chain, templates)
	for i := range d.Chain {
		link := &d.Chain[i]
		link.Repeats = link.Message == detail || i > 0 && link.Message == d.Chain[i-1].Message ||
			message != "" && strings.Contains(detail, message) && strings.Contains(link.Message, message)
	}
	if panicked, ok := errors.AsType[*kernel.PanicError](err); ok {
		d.Heading, d.Stack = "Stack", frames(string(panicked.Stack))
		caller := slices.IndexFunc(d.Stack, func(f Frame) bool { return strings.HasPrefix(f.Func, "template.") })
		if message != "" && caller >= 0 {
			d.Stack = slices.Insert(d.Stack, caller, inTemplate)
		}
	} else if message != "" {
		d.Heading, d.Stack = "Template", []Frame{inTemplate}
	} else if fn.Kind() == reflect.Func && kernel.StatusOf(err) >= http.StatusInternalServerError {
		// A returned error has no stack, so show where to start looking.
		name, file, line := source.Place(fn, d.RouteAt)
		place := fmt.Sprintf("%s:%d", file, line)
		if file == "" {
			place = d.RouteAt
		}
		d.Heading, d.Stack = "Controller", []Frame{newFrame(name, place)}
		d.Stack[0].Own = true // never folded, whoever wrote it
	}
	return d
}

// templatePlace is how the errors of parsing, escaping and executing a template begin.
var templatePlace = regexp.MustCompile(`^(?:html/)?template: ?(.+?):(\d+):`)

// templateFrame returns the line of a template that an error comes from, and that template's message, or "".
// The innermost one counts, as a page fails with the fragment that it embeds.
func templateFrame(links []Link, templates *page.Engine) (_ Frame, message string) {
	for _, link := range slices.Backward(links) {
		m := templatePlace.FindStringSubmatch(link.Message)
		if m == nil {
			continue
		}
		if text, err := templates.Source(m[1]); err == nil {
			line, _ := strconv.Atoi(m[2])
			f := Frame{Func: "template", At: m[1] + ":" + m[2], Own: true, Source: excerpt(text, line)}
			f.Path = templates.Path(m[1]) + ":" + m[2]
			return f, link.Message
		}
	}
	return Frame{}, ""
}

func chain(links []Link, err error) []Link {
	if err == nil || len(links) == 50 {
		return links
	}
	links = append(links, Link{Type: fmt.Sprintf("%T", err), Message: err.Error()})
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, one := range joined.Unwrap() {
			links = chain(links, one)
		}
	}
	return chain(links, errors.Unwrap(err))
}

// stackCall matches the two lines that debug.Stack prints for a call: the function, and its file and line.
var stackCall = regexp.MustCompile(`(?m)^(.+)\(.*\)\n\t(.+:\d+)`)

// frames returns the calls that led to a panic.
func frames(stack string) []Frame {
	var all []Frame
	for _, m := range stackCall.FindAllStringSubmatch(stack, -1) {
		all = append(all, newFrame(m[1], m[2]))
		if m[1] == "panic" {
			all = nil // what came before is the recovery
		}
	}
	return all
}

// sourceContext is how many lines of source are shown on each side.
const sourceContext = 5

// newFrame returns the frame of the function name at a "file:line".
func newFrame(name, place string) Frame {
	file, line := splitPlace(place)
	f := Frame{Func: path.Base(name), At: wiring.Location(file, line), Own: isOwn(name, file), Path: place}
	text, err := os.ReadFile(file)
	if f.Own && err == nil {
		f.Source = excerpt(string(text), line)
	}
	return f
}

// excerpt returns a line of source with those around it.
func excerpt(code string, line int) []Line {
	var lines []Line
	for i, text := range strings.Split(code, "\n") {
		if n := i + 1; n >= line-sourceContext && n <= line+sourceContext {
			lines = append(lines, Line{n, strings.TrimRight(text, "\r"), n == line})
		}
	}
	return lines
}

func isOwn(name, file string) bool {
	if file == "<autogenerated>" { // the wrapper of a method value
		return false
	}
	module := strings.TrimSuffix(reflect.TypeFor[kernel.Kernel]().PkgPath(), "/kernel")
	if rest, ok := strings.CutPrefix(name, module); ok {
		return strings.HasSuffix(file, "_test.go") || strings.HasPrefix(rest, "/_examples/")
	}
	// The standard library lies beside the runtime.
	pc := reflect.ValueOf(runtime.Gosched).Pointer()
	library, _ := runtime.FuncForPC(pc).FileLine(pc)
	library, _, _ = strings.Cut(library, "runtime/")
	return (library == "" || !strings.HasPrefix(file, library)) && !strings.Contains(file, "/pkg/mod/")
}

// nearest returns the routes whose patterns are fewest edits away from the path.
func nearest(r *kernel.Request) []Near {
	var all []Near
	segments := routing.Segments(r.URL)
	endpoints, reasons := routing.Explain(r)
	for n, e := range endpoints {
		pattern := strings.Split(e.Paths()[0][1:], "/")
		all = append(all, Near{e.String(), e.At, reasons[n], editsBetween(segments, pattern)})
	}
	slices.SortStableFunc(all, func(a, b Near) int { return cmp.Compare(a.edits, b.edits) })
	return all[:min(len(all), 5)]
}

// editsBetween compares the segments of a path with those of a pattern. A missing one counts as three edits.
func editsBetween(segments, pattern []string) (edits int) {
	for i := range max(len(segments), len(pattern)) {
		switch {
		case i >= len(segments) || i >= len(pattern):
			edits += 3
		case strings.Contains(pattern[i], "<"):
			edits++
		default:
			segment := segments[i][:min(len(segments[i]), 64)]
			edits += distance(strings.ToLower(segment), strings.ToLower(pattern[i]))
		}
	}
	return edits
}

// distance is Levenshtein's.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			change := diagonal
			if a[i] != b[j] {
				change++
			}
			diagonal, row[j+1] = row[j+1], min(change, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
