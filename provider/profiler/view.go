package profiler

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
)

// The templates of a bundle cannot bring functions, so their data has methods.

type statusView int

func (s statusView) Text() string { return http.StatusText(int(s)) }
func (s statusView) Class() int   { return int(s) / 100 }

// helpers is embedded in the data of each page.
type helpers struct{ profiler *Profiler }

func (helpers) Took(d time.Duration) string { return formatDuration(d) }
func (helpers) Code(status int) statusView  { return statusView(status) }
func (helpers) Path(url string) string      { return pathOf(url) }
func (helpers) Pretty(text string) string   { return pretty(text) }
func (helpers) Curl(c Call) string          { return curl(c.Method, c.URL, c.Request) }

// Library reports whether a frame is Flint's or the standard library's.
func (helpers) Library(f Frame) bool {
	name := strings.TrimPrefix(f.Func, "created by ")
	return isFlint(name) || strings.HasPrefix(name, "runtime.") || strings.HasPrefix(name, "reflect.") ||
		strings.HasPrefix(name, "net/http.") || strings.HasPrefix(name, "text/template.") || strings.HasPrefix(name, "html/template.")
}

// Severity is "debug", "info", "warn" or "error".
func (helpers) Severity(l Log) string {
	var level slog.Level
	_ = level.UnmarshalText([]byte(l.Level)) // an unknown one counts as info
	switch {
	case level >= slog.LevelError:
		return "error"
	case level >= slog.LevelWarn:
		return "warn"
	case level >= slog.LevelInfo:
		return "info"
	}
	return "debug"
}

type messageView struct {
	Headers          []Field
	Body, Size, Note string
	JSON             bool
}

func (helpers) Message(m Message) messageView {
	v := messageView{Body: pretty(m.Body), Note: m.Note, JSON: json.Valid([]byte(m.Body))}
	if m.Size > 0 {
		v.Size = formatSize(m.Size)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Header)) {
		for _, value := range m.Header[name] {
			v.Headers = append(v.Headers, Field{name, value})
		}
	}
	return v
}

func formatDuration(d time.Duration) string {
	number := func(unit time.Duration) string {
		f := float64(d) / float64(unit)
		if f >= 100 {
			return strconv.FormatFloat(f, 'f', 0, 64)
		}
		return strconv.FormatFloat(f, 'g', 3, 64)
	}
	switch {
	case d <= 0:
		return "0"
	case d < time.Millisecond:
		d = max(d.Round(100), 100)
		return number(time.Microsecond) + " µs"
	case d < time.Second:
		return number(time.Millisecond) + " ms"
	}
	return number(time.Second) + " s"
}

func formatSize(n int64) string {
	switch {
	case n < 1<<10:
		return fmt.Sprintf("%d B", n)
	case n < 1<<20:
		return fmt.Sprintf("%.4g KiB", float64(n*10>>10)/10)
	}
	return fmt.Sprintf("%.4g MiB", float64(n>>10*10>>10)/10)
}

// pretty indents JSON, unless it is nested so deep that the indents would swamp it.
func pretty(text string) string {
	var out bytes.Buffer
	if strings.Count(text, "[")+strings.Count(text, "{") > 4000 || json.Indent(&out, []byte(text), "", "  ") != nil || out.Len() > 20*len(text) {
		return text
	}
	return out.String()
}

type listView struct {
	frame
	helpers
	Query           Query
	Status, Problem string
	Methods         []string
	Limits          []int
	Rows            []row
}

type row struct {
	Summary
	Width string // of its time, against the slowest
}

func rowsOf(found []Summary) []row {
	slowest := time.Duration(1)
	for _, s := range found {
		slowest = max(slowest, s.Duration)
	}
	rows := make([]row, len(found))
	for i, s := range found {
		rows[i] = row{s, fmt.Sprintf("%.1f%%", max(100*float64(s.Duration)/float64(slowest), 3))}
	}
	return rows
}

type profileView struct {
	frame
	helpers
	*Profile
	Main             string // the main request's token, for a sub-request
	Compact          bool
	Command, Test    string   // that repeat the request
	From             *Profile // which redirected here, if the store still has it
	OwnAttributes    []Field
	FlintAttributes  []Field
	Queries          sqlView
	ShowSQL          bool
	ShowSession      bool
	ErrorViews       []failureView
	Query            []Field
	Security         []Field
	User             string
	Called           []Step
	Warnings, Severe int // log records
	Failures         int // errors, without their causes
	CallTime         time.Duration
	Waterfall        waterfall
	Routes           routeTable
	Custom           []panelView
}

func (s *site) profileView(r *flint.Request, p *Profile) profileView {
	v := profileView{
		frame: s.frame(r, p.Method+" "+pathOf(p.URL)), helpers: helpers{s.Profiler}, Profile: p,
		Compact: s.config.Toolbar == ToolbarCompact,
		ShowSQL: s.showsBuiltIn(p, "SQL"), ShowSession: len(p.Session) > 0 && s.showsBuiltIn(p, "Session"),
	}
	if v.ShowSQL {
		v.Queries = sqlViewOf(p)
	}
	if p.RedirectedFrom != "" {
		v.From, _ = s.Load(p.RedirectedFrom) // without it, there is nothing to link to
	}
	for _, f := range p.Attributes {
		if isFlintAttribute(f.Name) {
			v.FlintAttributes = append(v.FlintAttributes, f)
		} else {
			v.OwnAttributes = append(v.OwnAttributes, f)
		}
	}
	if main, _, isChild := strings.Cut(p.Token, "-"); isChild {
		v.Main = main
	}
	if _, query, _ := strings.Cut(p.URL, "?"); query != "" {
		for pair := range strings.SplitSeq(query, "&") {
			name, value, _ := strings.Cut(pair, "=")
			v.Query = append(v.Query, Field{unescaped(name), unescaped(value)})
		}
	}
	for _, label := range []Field{{attrUser, "User"}, {attrRoles, "Roles"}, {attrGuard, "Guard"}, {metaSecurity, "The route asks for"}} {
		for _, f := range slices.Concat(p.Attributes, p.Route.Meta) {
			if f.Name == label.Name {
				v.Security = append(v.Security, Field{label.Value, f.Value})
			}
			if f.Name == attrUser {
				v.User = f.Value
			}
		}
	}
	for _, step := range p.Timeline {
		if step.Kind == event.StepListener {
			v.Called = append(v.Called, step)
		}
	}
	for _, l := range p.Logs {
		switch v.Severity(l) {
		case "warn":
			v.Warnings++
		case "error":
			v.Severe++
		}
	}
	for _, f := range p.Errors {
		if f.Depth == 0 {
			v.Failures++
		}
	}
	for _, c := range p.Calls {
		v.CallTime += c.Duration
	}
	return v
}

// showsBuiltIn reports whether no panel of the app's own has that name.
func (s *site) showsBuiltIn(p *Profile, name string) bool {
	return !s.config.replaces(name) &&
		!slices.ContainsFunc(p.Panels, func(panel Panel) bool { return strings.EqualFold(panel.Name, name) })
}

// isFlintAttribute reports whether Flint or one of its providers sets this attribute.
func isFlintAttribute(name string) bool {
	owner, _, dotted := strings.Cut(name, ".")
	return dotted && (owner == "flint" || owner == "security" || owner == "session") ||
		name == kernel.ControllerAttr || name == "_format" || name == "_locale"
}

func unescaped(s string) string {
	if plain, err := url.QueryUnescape(s); err == nil {
		return plain
	}
	return s
}
