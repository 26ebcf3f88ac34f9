package page

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"reflect"
	"strconv"
	"strings"
	"text/template/parse"
)

// check finds what html/template would report only under traffic: a template that
// does not exist, and markup that cannot be escaped. It also checks route names.
func (e *Engine) check(name string) error {
	p, err := e.page(name)
	if err != nil {
		return err
	}
	var errs []error
	missing := false
	for _, ref := range p.references(p.entry) {
		report := func(n parse.Node, message string) {
			at, _ := p.tree(ref).ErrorContext(n)
			errs = append(errs, fmt.Errorf("template: %s: %s", at, message))
		}
		p.visit(ref, func(n parse.Node) {
			if call, ok := n.(*parse.TemplateNode); ok && p.master.Lookup(call.Name) == nil {
				missing = true
				report(n, fmt.Sprintf("no such template %q; %s", call.Name, e.advice(call.Name)))
			}
			if route, ok := routeName(n); ok && e.isBuiltIn("url") && !e.Router.HasRoute(route) {
				report(n, fmt.Sprintf("no route is named %q; give one that name with Route.Name", route))
			}
		})
	}
	if missing {
		return errors.Join(errs...)
	}
	// Executing escapes the whole page first, and the branch keeps any of it from running.
	probe, err := p.master.Clone()
	if err == nil {
		probe, err = probe.New("boot check").Parse("{{if false}}{{template " + strconv.Quote(p.entry) + " .}}{{end}}")
	}
	if err == nil {
		err = probe.Execute(io.Discard, nil)
	}
	err = p.locateMarkupError(err)
	escape, ok := errors.AsType[*template.Error](err)
	if ok && escape.ErrorCode == template.ErrBranchEnd && strings.Contains(err.Error(), "boot check") {
		err = fmt.Errorf("template %s ends inside a tag, an attribute, a script or a comment; close it", p.entry)
	}
	return errors.Join(append(errs, err)...)
}

func (e *Engine) advice(name string) string {
	for _, file := range e.names {
		if folder, ok := strings.CutSuffix(file, "/"+name); ok && isShared(file) {
			return fmt.Sprintf("a file is named by its path: write %q", file)
		} else if ok {
			return fmt.Sprintf("there is %q; use that name, or pass fs.Sub(files, %q) to WithTemplates", file, folder)
		}
	}
	return "define it in the page, or, if this file is a layout, move it to layouts/"
}

// routeName returns the literal name in a call of url.
func routeName(n parse.Node) (string, bool) {
	if cmd, ok := n.(*parse.CommandNode); ok && len(cmd.Args) > 1 {
		fn, isFunc := cmd.Args[0].(*parse.IdentifierNode)
		if name, isText := cmd.Args[1].(*parse.StringNode); isFunc && isText && fn.Ident == "url" {
			return name.Text, true
		}
	}
	return "", false
}

// isBuiltIn reports whether the app has left the function of that name to Flint.
func (e *Engine) isBuiltIn(name string) bool {
	return e.Funcs[name] == nil && e.RequestFuncs[name] == nil
}

// Parsed is a page with all that it may call.
type Parsed struct {
	Entry  string                        // the template to start with
	Lookup func(name string) *parse.Tree // nil if there is no such template
	Funcs  map[string]any
	Dict   bool // the function dict is Flint's, so its result holds what it was given
}

// A FieldChecker lists what a page asks of data of type t, and t lacks. Package flinttest has
// the only one, so that no server links it.
type FieldChecker func(p Parsed, t reflect.Type) []string

// CheckFields gives the named template to check.
func (e *Engine) CheckFields(check FieldChecker, name string, t reflect.Type) []string {
	p, err := e.page(name)
	if err != nil {
		return []string{err.Error()}
	}
	funcs := (&instance{engine: e}).funcs()
	return check(Parsed{Entry: p.entry, Lookup: p.tree, Funcs: funcs, Dict: e.isBuiltIn("dict")}, t)
}
