package page

import (
	"fmt"
	"html/template"
	"io/fs"
	"path"
	"slices"
	"strings"
	"text/template/parse"

	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/internal/wiring"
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

// Source returns a file's text, without the byte-order mark that an editor may add.
func (e *Engine) Source(name string) (string, error) {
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

// parse makes the set for one page: the partials, the files that it calls, and last the
// page, so that its definitions win. Other layouts stay out, as their blocks would
// fill those of its own.
func (e *Engine) parse(name string, all []string) (*page, error) {
	name, entry := e.split(name)
	if !e.isFile(name) {
		return nil, unknown(name, all)
	}
	// Which files the page needs shows only once it is parsed, so it is parsed again with each that it calls.
	used := []string{name}
	for {
		partials, layouts := sharedFiles(all, used)
		p, err := e.parseFiles(slices.Concat(partials, used))
		if err != nil {
			return nil, err
		}
		p.file, p.entry, p.listed = name, entry, all
		next, err := e.nextFile(p, used, layouts)
		switch {
		case err != nil:
			return nil, err
		case next == "" && (entry == "" || p.master.Lookup(entry) == nil):
			return nil, p.unknownBlock()
		case next == "":
			return p, nil
		}
		used = slices.Insert(used, 0, next)
	}
}

// sharedFiles returns the partials and layouts that the used files may call: the app's, and those of their bundles.
func sharedFiles(all, used []string) (partials, layouts []string) {
	for _, file := range all {
		bundle := bundleOf(file)
		switch {
		case !isShared(file), slices.Contains(used, file):
		case bundle != "" && !slices.ContainsFunc(used, func(u string) bool { return bundleOf(u) == bundle }):
		case strings.HasPrefix(file, bundle+"layouts/"):
			layouts = append(layouts, file)
		default:
			partials = append(partials, file)
		}
	}
	return partials, layouts
}

func (e *Engine) isFile(name string) bool {
	info, err := fs.Stat(e.Files, name)
	return err == nil && !info.IsDir()
}

// split reads "page.html#rows" as a file and the template to execute, which without a block is
// the file. A file may have a # in its own name.
func (e *Engine) split(name string) (file, entry string) {
	if i := strings.LastIndexByte(name, '#'); i >= 0 && !e.isFile(name) {
		return name[:i], name[i+1:]
	}
	return name, name
}

func (p *page) unknownBlock() error {
	var blocks []string
	for _, t := range p.master.Templates() {
		if _, isFile := p.sources[t.Name()]; !isFile && t.Name() != "" {
			blocks = append(blocks, t.Name())
		}
	}
	slices.Sort(blocks)
	return fmt.Errorf("template %s has no block %q; add {{block %[2]q .}}, or name one of %q", p.file, p.entry, blocks)
}

// nextFile returns a file that the page, the last of used, calls and that is not among
// them: by its name, else by a name that only one of the layouts defines.
func (e *Engine) nextFile(p *page, used, layouts []string) (string, error) {
	refs := p.references(p.file)
	if p.master.Lookup(p.entry) != nil {
		refs = append(refs, p.references(p.entry)[1:]...)
	}
	for _, ref := range refs {
		if e.isFile(ref) && !slices.Contains(used, ref) {
			return ref, nil
		}
	}
	for _, ref := range slices.DeleteFunc(refs, func(ref string) bool { return p.master.Lookup(ref) != nil }) {
		for _, file := range slices.Backward(layouts) {
			layout, err := e.parseFiles([]string{file})
			if err != nil {
				return "", err
			}
			p.sources[file] = layout.sources[file]
			if layout.master.Lookup(ref) != nil {
				return file, nil
			}
		}
	}
	return "", nil
}

func (e *Engine) parseFiles(files []string) (*page, error) {
	p := &page{master: template.New("").Funcs((&instance{engine: e}).funcs()), sources: map[string]string{}}
	for _, file := range files {
		source, err := e.Source(file)
		if err != nil {
			return nil, err
		}
		_, err = p.master.New(file).Parse(source)
		if err != nil {
			return nil, locateParseError(err, file, source)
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
			return fmt.Errorf("no template %q, but there is %q; use that name, or pass fs.Sub(files, %q) to WithTemplates",
				name, file, folder)
		}
	}
	return fmt.Errorf("no template %q; the app has %s", name, strings.Join(all[:min(len(all), 20)], ", "))
}

// tree returns the parse tree of a template, or nil if the page has none of that name.
func (p *page) tree(name string) *parse.Tree {
	if t := p.master.Lookup(name); t != nil {
		return t.Tree
	}
	return nil
}

// references lists name and the templates that it calls, however indirectly.
func (p *page) references(name string) []string {
	names := []string{name}
	for i := 0; i < len(names); i++ {
		p.visit(names[i], func(n parse.Node) {
			if call, ok := n.(*parse.TemplateNode); ok && !slices.Contains(names, call.Name) {
				names = append(names, call.Name)
			}
		})
	}
	return names
}

// visit calls fn for each node of a template.
func (p *page) visit(name string, fn func(parse.Node)) {
	if tree := p.tree(name); tree != nil {
		walk(fn, tree.Root)
	}
}

func walk(fn func(parse.Node), nodes ...parse.Node) {
	for _, n := range nodes {
		if wiring.IsNil(n) { // a missing else, or a call without an argument
			continue
		}
		fn(n)
		switch n := n.(type) {
		case *parse.ListNode:
			walk(fn, n.Nodes...)
		case *parse.IfNode:
			walk(fn, n.Pipe, n.List, n.ElseList)
		case *parse.RangeNode:
			walk(fn, n.Pipe, n.List, n.ElseList)
		case *parse.WithNode:
			walk(fn, n.Pipe, n.List, n.ElseList)
		case *parse.ActionNode:
			walk(fn, n.Pipe)
		case *parse.TemplateNode:
			walk(fn, n.Pipe)
		case *parse.PipeNode:
			for _, command := range n.Cmds {
				walk(fn, command)
			}
		case *parse.CommandNode:
			walk(fn, n.Args...)
		}
	}
}
