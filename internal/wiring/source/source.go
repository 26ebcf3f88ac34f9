// Package source reads what a compiled program does not keep of a function, such as the names of its
// parameters, from its source. Where that is not at hand, as on most servers, it finds nothing.
//
// For func(id int, slug string), [Reader.Params] asks the runtime for the function's file and line,
// parses that file, and returns "id" and "slug".
package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// A Reader parses each file once. Its zero value is ready for use.
type Reader struct {
	positions token.FileSet
	files     map[string]*ast.File // nil for one that cannot be read
}

// Params returns the names of the parameters of fn, or nil if they are not known for certain.
// at is the "file:line" where fn was registered.
func (r *Reader) Params(fn reflect.Value, at string) (names []string) {
	for _, f := range r.find(fn, at) {
		if len(f.params) != fn.Type().NumIn() || names != nil && !slices.Equal(names, f.params) {
			return nil
		}
		names = f.params
	}
	return names
}

// A function is a declaration or a literal.
type function struct {
	ast.Node
	file   *ast.File
	params []string // a receiver comes first, as it does for an expression such as (*T).Method
}

// decoration removes what the runtime's name of a function has beyond path.Type.Name.
var decoration = strings.NewReplacer("[...]", "", "(*", "", ")", "")

// find returns the functions in the source that fn may be. A method may have a declaration for each
// operating system, and literals may share a line.
func (r *Reader) find(fn reflect.Value, at string) []function {
	frame := entry(fn)
	parent, last := path.Split(decoration.Replace(frame.Function))
	pkg, name, _ := strings.Cut(last, ".") // a dot in the last element of the package's path is written as %2e
	if method, isMethodValue := strings.CutSuffix(name, "-fm"); isMethodValue {
		return r.methods(parent+strings.ReplaceAll(pkg, "%2e", "."), method, filepath.Dir(at))
	}
	file := r.parse(frame.File)
	if file == nil {
		return nil
	}
	if f, ok := declared(file, name); ok {
		return []function{f}
	}
	return r.literals(file, frame.Line, fn.Type().NumIn())
}

// entry returns the place of fn's first instruction. If that belongs to an inlined call, it is
// the place of the call.
func entry(fn reflect.Value) runtime.Frame {
	// Frames are looked up by return address, and inlining is only undone when another one follows.
	frames := runtime.CallersFrames([]uintptr{fn.Pointer() + 1, 0})
	for {
		frame, more := frames.Next()
		if frame.Func != nil || !more {
			return frame
		}
	}
}

// parse returns nil for a file that is missing, or is no Go.
func (r *Reader) parse(name string) *ast.File {
	if file, ok := r.files[name]; ok || filepath.Ext(name) != ".go" {
		return file
	}
	file, err := parser.ParseFile(&r.positions, name, nil, parser.SkipObjectResolution)
	if err != nil {
		file = nil
	}
	if r.files == nil {
		r.files = map[string]*ast.File{}
	}
	r.files[name] = file
	return file
}

// declared returns the function in file with a name such as Add, or the method with one such as Cart.Add.
func declared(file *ast.File, name string) (function, bool) {
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok && fullName(fn) == name {
			return function{fn, file, slices.Concat(namesOf(fn.Recv), namesOf(fn.Type.Params))}, true
		}
	}
	return function{}, false
}

// literals returns the innermost function literals with n parameters that lie around a line.
func (r *Reader) literals(file *ast.File, line, n int) (found []function) {
	lineOf := func(p token.Pos) int { return r.positions.PositionFor(p, false).Line }
	ast.Inspect(file, func(node ast.Node) bool {
		if node == nil || line < lineOf(node.Pos()) || line > lineOf(node.End()) {
			return false
		}
		if fn, ok := node.(*ast.FuncLit); ok && fn.Type.Params.NumFields() == n {
			found = slices.DeleteFunc(found, func(outer function) bool { return lineOf(outer.Pos()) < line })
			found = append(found, function{fn, file, namesOf(fn.Type.Params)})
		}
		return true
	})
	return found
}

// methods returns the declarations of a method. A method value such as cart.Add runs code that the
// compiler wrote and that has no file, so they are looked for in the package's folder, from the folder near.
func (r *Reader) methods(pkg, name, near string) (found []function) {
	pkg, external := strings.CutSuffix(pkg, "_test")
	dir := folderOf(pkg, near)
	entries, _ := os.ReadDir(dir) // without a folder there is nothing to find
	for _, e := range entries {
		file := r.parse(filepath.Join(dir, e.Name()))
		if file == nil || strings.HasSuffix(file.Name.Name, "_test") != external {
			continue
		}
		if f, ok := declared(file, name); ok {
			f.params = f.params[1:] // the value has its receiver already
			found = append(found, f)
		}
	}
	return found
}

var moduleLine = regexp.MustCompile(`(?m)^\s*module\s+"?([^\s"]+)`)

// folderOf returns the absolute folder of a package in a module that holds the folder near, or "".
func folderOf(pkg, near string) string {
	dir, err := filepath.Abs(near)
	if err != nil || pkg == "main" || pkg == "command-line-arguments" {
		return dir
	}
	for last := ""; dir != last; last, dir = dir, filepath.Dir(dir) {
		text, _ := os.ReadFile(filepath.Join(dir, "go.mod")) // most folders have none
		if m := moduleLine.FindSubmatch(text); m != nil {
			if rest, ok := strings.CutPrefix(pkg+"/", string(m[1])+"/"); ok {
				return filepath.Join(dir, rest)
			}
		}
	}
	return ""
}

// fullName returns the name of fn, after that of its receiver's type if it has one.
func fullName(fn *ast.FuncDecl) string {
	if fn.Recv.NumFields() > 0 {
		for node := range ast.Preorder(fn.Recv.List[0].Type) {
			if receiver, ok := node.(*ast.Ident); ok {
				return receiver.Name + "." + fn.Name.Name
			}
		}
	}
	return fn.Name.Name
}

func namesOf(fields *ast.FieldList) (names []string) {
	if fields == nil {
		return nil
	}
	for _, field := range fields.List {
		if field.Names == nil {
			names = append(names, "_")
		}
		for _, name := range field.Names {
			names = append(names, name.Name)
		}
	}
	return names
}
