package source

import (
	"go/ast"
	"go/token"
	"path"
	"reflect"
	"slices"
	"strconv"
)

// A Call is a call of a package's function.
type Call struct {
	Name     string
	Position token.Position
}

// Dropped returns the statements in fn that call one of the named functions of the package pkg,
// and do nothing with the result. at is the "file:line" where fn was registered.
func (r *Reader) Dropped(fn reflect.Value, at, pkg string, names ...string) []Call {
	var calls []Call
	for _, found := range r.find(fn, at) {
		qualifier := importName(found.file, pkg)
		for node := range ast.Preorder(found.Node) {
			if name := calledName(node, qualifier); slices.Contains(names, name) {
				calls = append(calls, Call{name, r.positions.Position(node.Pos())})
			}
		}
	}
	return calls
}

// importName returns the name by which a file knows a package, or "" if it does not import it.
func importName(file *ast.File, pkg string) string {
	for _, spec := range file.Imports {
		if spec.Path.Value != strconv.Quote(pkg) {
			continue
		}
		if spec.Name != nil {
			return spec.Name.Name
		}
		return path.Base(pkg)
	}
	return ""
}

// calledName returns Name if node is the whole statement qualifier.Name(...), and else "".
func calledName(node ast.Node, qualifier string) string {
	statement, ok := node.(*ast.ExprStmt)
	if !ok {
		return ""
	}
	call, ok := statement.X.(*ast.CallExpr)
	if !ok {
		return ""
	}
	switch fn := call.Fun.(type) {
	case *ast.Ident:
		if qualifier == "." {
			return fn.Name
		}
	case *ast.SelectorExpr:
		if x, ok := fn.X.(*ast.Ident); ok && x.Name == qualifier {
			return fn.Sel.Name
		}
	}
	return ""
}
