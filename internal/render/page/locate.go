package page

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// html/template reports some mistakes where it notices them, which for a missing {{end}} is the
// end of the file, and for a missing quote is no line at all. This file finds the line to mend.

// action matches {{…}}, with its keyword if it has one. Comments and strings may hold braces.
var action = regexp.MustCompile(`(?s)\{\{-?\s*(?:/\*.*?\*/\s*-?|(\w*)(?:"(?:[^"\\\n]|\\.)*"|` + "`[^`]*`" + `|.)*?)\}\}`)

// locateParseError moves an error about something that is not closed to the line that opens it.
func locateParseError(err error, file, source string) error {
	message := err.Error()
	if _, start, ok := strings.Cut(message, "unclosed action started at "); ok {
		return fmt.Errorf("template: %s: unclosed action; end it with }}", start)
	}
	if !strings.HasSuffix(message, "unexpected EOF") && !strings.Contains(message, "unexpected <define>") {
		return err
	}
	open, ok := unclosedBlock(source)
	if !ok {
		return err
	}
	return fmt.Errorf("template: %s:%d: unexpected EOF: this {{%s}} has no {{end}}; add one", file, open.line, open.keyword)
}

// A block is an action that needs an {{end}}.
type block struct {
	keyword      string
	line, indent int
}

// unclosedBlock returns the block that lacks its {{end}}. One inside another takes the end of the
// outer one, so the indentation has to tell which of the two was meant.
func unclosedBlock(source string) (_ block, ok bool) {
	var open, suspects []block
	for _, m := range action.FindAllStringSubmatchIndex(source, -1) {
		if m[2] < 0 {
			continue // a comment
		}
		before := source[:m[0]]
		lineStart := before[strings.LastIndexByte(before, '\n')+1:]
		here := block{source[m[2]:m[3]], strings.Count(before, "\n") + 1, len(lineStart) - len(strings.TrimLeft(lineStart, " \t"))}
		if here.keyword == "define" && len(open) > 0 {
			break // definitions do not nest, so the mistake is above
		}
		switch here.keyword {
		case "if", "range", "with", "block", "define":
			open = append(open, here)
		case "end":
			if len(open) == 0 {
				return block{}, false
			}
			closed := open[len(open)-1]
			open = open[:len(open)-1]
			rest := strings.TrimSpace(source[m[1]:])
			endsDefinition := len(open) == 1 && open[0].keyword == "define" && (rest == "" || strings.HasPrefix(rest, "{{define"))
			if len(open) == 0 {
				suspects = nil // all is balanced up to here
			} else if here.indent < closed.indent || endsDefinition && here.indent == open[0].indent {
				suspects = append(suspects, closed)
			}
		}
	}
	switch {
	case len(open) == 0:
		return block{}, false
	case len(suspects) > 0:
		return suspects[0], true
	}
	return open[len(open)-1], true
}

// locateMarkupError gives an error about broken HTML the line at which the markup goes wrong.
func (p *page) locateMarkupError(err error) error {
	escape, ok := err.(*template.Error) //nolint:errorlint // A wrapped one is that of an embedded page.
	codes := []template.ErrorCode{template.ErrBadHTML, template.ErrEndContext, template.ErrBranchEnd, template.ErrRangeLoopReentry}
	if !ok || !slices.Contains(codes, escape.ErrorCode) {
		return err
	}
	for _, name := range p.references(p.entry) {
		tree := p.tree(name)
		if tree == nil {
			continue
		}
		line := brokenLine(p.sources[tree.ParseName])
		if line == 0 {
			continue
		}
		description := "the markup from this line on is broken; look for a missing quote or >"
		if escape.ErrorCode == template.ErrBadHTML {
			description += ": " + escape.Description
		} else {
			description += ": it ends inside a tag, an attribute, a script or a comment"
		}
		return &template.Error{ErrorCode: escape.ErrorCode, Name: tree.ParseName, Line: line, Description: description}
	}
	return err
}

// brokenLine returns the line from which the markup never comes back to plain text, or 0. It asks
// the escaper itself, and gives it one more line each time.
func brokenLine(source string) int {
	markup := action.ReplaceAllStringFunc(source, func(s string) string { return "x" + strings.Repeat("\n", strings.Count(s, "\n")) })
	pending, first, number := "", 0, 0
	for line := range strings.Lines(markup) {
		number++
		if pending == "" {
			first = number
		}
		pending += line
		probe, err := template.New("").Parse(pending)
		if err == nil {
			err = probe.Execute(io.Discard, nil)
		}
		escape, _ := errors.AsType[*template.Error](err)
		switch {
		case escape == nil:
			pending, first = "", 0
		case escape.ErrorCode != template.ErrEndContext:
			return first
		}
	}
	return first
}

// Path returns the absolute path of a template that comes from an os.DirFS, and else "".
func (e *Engine) Path(name string) string {
	root := reflect.ValueOf(e.Files.root) // an os.DirFS is its folder's name
	if root.Kind() != reflect.String || bundleOf(name) != "" {
		return ""
	}
	path, _ := filepath.Abs(filepath.Join(root.String(), name)) // "" without a working directory
	return filepath.ToSlash(path)
}
