package templates

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"text/template/parse"

	"github.com/flint/flint/internal/charset"
)

// isTemplate tells the files that are parsed at boot from the assets beside them.
// Any other file is parsed when it is first asked for.
func isTemplate(name string) bool {
	return slices.Contains([]string{".html", ".htm", ".tmpl", ".gohtml", ".tpl"}, path.Ext(name))
}

// bundleOf returns "@name/" for a file in a bundle, and else "".
func bundleOf(name string) string {
	if !strings.HasPrefix(name, "@") {
		return ""
	}
	return name[:strings.IndexByte(name+"/", '/')] + "/"
}

func isShared(name string) bool {
	name = strings.TrimPrefix(name, bundleOf(name))
	return strings.HasPrefix(name, "layouts/") || strings.HasPrefix(name, "partials/")
}

// list returns the template files: the app's, then those of the bundles.
func list(files fs.FS) ([]string, error) {
	var own, bundled []string
	err := fs.WalkDir(files, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name != "." && d.Name()[0] == '.' && d.IsDir():
			return fs.SkipDir
		case d.IsDir() || d.Name()[0] == '.' || !isTemplate(name):
		case bundleOf(name) == "":
			own = append(own, name)
		default:
			bundled = append(bundled, name)
		}
		return nil
	})
	return append(own, bundled...), err
}

// read returns a file's text, without the byte-order mark that an editor may add.
func (e *Engine) read(name string) (string, error) {
	data, err := fs.ReadFile(e.Files, name)
	if err != nil {
		return "", err
	}
	encoding, data, _ := charset.Detect(data, "")
	if data, err = encoding.Decode(data); err != nil {
		return "", fmt.Errorf("template %s is not valid UTF-8; save it in that encoding", name)
	}
	return string(data), nil
}

// parse makes the set for one page: the shared files, the files that it names, and
// last the page, so that its definitions win.
func (e *Engine) parse(name string, all []string) (*page, error) {
	if info, err := fs.Stat(e.Files, name); err != nil || info.IsDir() {
		return nil, unknown(name, all)
	}
	var files []string
	for _, file := range all {
		if file != name && isShared(file) && (bundleOf(file) == "" || bundleOf(file) == bundleOf(name)) {
			files = append(files, file)
		}
	}
	// The files that the page names move behind the other shared ones, so that the
	// blocks of its own layout are the defaults.
	var named []string
	for {
		others := slices.DeleteFunc(slices.Clone(files), func(file string) bool { return slices.Contains(named, file) })
		p, err := e.parseFiles(slices.Concat(others, named, []string{name}))
		if err != nil {
			return nil, err
		}
		known := len(named)
		for _, ref := range p.references(name) {
			if info, err := fs.Stat(e.Files, ref); err == nil && !info.IsDir() && ref != name && !slices.Contains(named, ref) {
				named = slices.Insert(named, 0, ref)
			}
		}
		if len(named) == known {
			return p, nil
		}
	}
}

func (e *Engine) parseFiles(files []string) (*page, error) {
	p := &page{master: template.New("").Funcs((&instance{}).funcs()).Funcs(e.Funcs), sources: map[string]string{}}
	for _, file := range files {
		source, err := e.read(file)
		if err == nil {
			_, err = p.master.New(file).Parse(source)
		}
		if err != nil {
			return nil, err
		}
		p.sources[file] = source
	}
	return p, nil
}

func unknown(name string, all []string) error {
	if len(all) == 0 {
		return fmt.Errorf("no template %q: the app has no template files; check what flint.WithTemplates was given", name)
	}
	for _, file := range all {
		if folder, ok := strings.CutSuffix(file, "/"+name); ok {
			return fmt.Errorf("no template %q, but there is %q; use that name, or pass fs.Sub(files, %q) to WithTemplates", name, file, folder)
		}
	}
	return fmt.Errorf("no template %q; the app has %s", name, strings.Join(all[:min(len(all), 20)], ", "))
}

// references lists the templates that name calls, however indirectly.
func (p *page) references(name string) []string {
	names := []string{name}
	for i := 0; i < len(names); i++ {
		p.visit(names[i], func(_ *parse.Tree, n parse.Node) {
			if call, ok := n.(*parse.TemplateNode); ok && !slices.Contains(names, call.Name) {
				names = append(names, call.Name)
			}
		})
	}
	return names
}

func (p *page) visit(name string, fn func(*parse.Tree, parse.Node)) {
	t := p.master.Lookup(name)
	if t == nil || t.Tree == nil {
		return
	}
	var walk func(n parse.Node)
	branch := func(b *parse.BranchNode) {
		walk(b.Pipe)
		walk(b.List)
		if b.ElseList != nil {
			walk(b.ElseList)
		}
	}
	walk = func(n parse.Node) {
		fn(t.Tree, n)
		switch n := n.(type) {
		case *parse.ListNode:
			for _, child := range n.Nodes {
				walk(child)
			}
		case *parse.PipeNode:
			for _, child := range n.Cmds {
				walk(child)
			}
		case *parse.CommandNode:
			for _, child := range n.Args {
				walk(child)
			}
		case *parse.ActionNode:
			walk(n.Pipe)
		case *parse.IfNode:
			branch(&n.BranchNode)
		case *parse.RangeNode:
			branch(&n.BranchNode)
		case *parse.WithNode:
			branch(&n.BranchNode)
		}
	}
	walk(t.Tree.Root)
}

// check finds what html/template would report only under traffic: a template that
// does not exist, and markup that cannot be escaped. It also checks route names.
func (e *Engine) check(p *page, name string) error {
	var errs []error
	missing := false
	for _, ref := range p.references(name) {
		p.visit(ref, func(tree *parse.Tree, n parse.Node) {
			if call, ok := n.(*parse.TemplateNode); ok && p.master.Lookup(call.Name) == nil {
				at, _ := tree.ErrorContext(n)
				missing = true
				errs = append(errs, fmt.Errorf("template: %s: no such template %q; %s", at, call.Name, e.advice(call.Name)))
			}
			if route, ok := routeName(n); ok && e.Funcs["url"] == nil && !e.HasRoute(route) {
				at, _ := tree.ErrorContext(n)
				errs = append(errs, fmt.Errorf("template: %s: no route is named %q; give one that name with Route.Name", at, route))
			}
		})
	}
	if missing {
		return errors.Join(errs...)
	}
	// Executing escapes the whole page first, and the branch keeps any of it from running.
	probe, err := p.master.Clone()
	if err == nil {
		probe, err = probe.New("boot check").Parse("{{if false}}{{template " + strconv.Quote(name) + " .}}{{end}}")
	}
	if err == nil {
		err = probe.Execute(io.Discard, nil)
	}
	if escape, ok := errors.AsType[*template.Error](err); ok && escape.ErrorCode == template.ErrBranchEnd && strings.Contains(err.Error(), "boot check") {
		err = fmt.Errorf("template %s ends inside a tag, an attribute, a script or a comment; close it", name)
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
