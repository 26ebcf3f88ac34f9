// Command compat runs apidiff on the public packages of two copies of a module, and
// fails on an incompatible change.
//
// The apidiff command knows a type of another package by its path and name alone. So it
// takes the move of an aliased internal type for a break, and misses that type's lost
// methods. This command calls the same library, after it has given each internal type to
// the public package in which users meet it.
package main

import (
	"errors"
	"fmt"
	"go/types"
	"log"
	"os"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: compat OLD_FOLDER NEW_FOLDER")
	}
	breaks, err := compare(os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	if len(breaks) > 0 {
		log.Fatalf("these changes break programs written against the release:\n%s", strings.Join(breaks, "\n"))
	}
}

// compare returns the incompatible changes.
func compare(oldDir, newDir string) (breaks []string, err error) {
	before, err := load(oldDir)
	if err != nil {
		return nil, err
	}
	after, err := load(newDir)
	if err != nil {
		return nil, err
	}
	before.adopt(nil)
	after.adopt(before)
	for _, change := range apidiff.ModuleChanges(&before.Module, &after.Module).Changes {
		if !change.Compatible {
			breaks = append(breaks, change.Message)
		}
	}
	slices.Sort(breaks)
	return breaks, nil
}

// A module has its public packages in Packages, sorted by path.
type module struct {
	apidiff.Module
	internal []*types.Package
}

func load(dir string) (*module, error) {
	config := &packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}
	all, err := packages.Load(config, "./...")
	if err != nil {
		return nil, fmt.Errorf("loading %s: %w", dir, err)
	}
	slices.SortFunc(all, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	m := &module{}
	for _, p := range all {
		switch {
		case len(p.Errors) > 0:
			return nil, fmt.Errorf("loading %s: %w", dir, p.Errors[0])
		case strings.Contains(p.PkgPath+"/", "/internal/"):
			m.internal = append(m.internal, p.Types)
		case p.Name != "main":
			m.Path, m.Packages = p.Module.Path, append(m.Packages, p.Types)
		}
	}
	if m.Packages == nil {
		return nil, errors.New(dir + " has no public package")
	}
	return m, nil
}

// adopt makes each internal type a type of the public package that has an alias for it.
// Of several aliases, the one that was the type itself in before wins.
func (m *module) adopt(before *module) {
	for _, alias := range typeNames(m.Packages) {
		if before.defines(alias) {
			m.define(alias)
		}
	}
	for _, alias := range typeNames(m.Packages) {
		m.define(alias)
	}
	// A type without an alias may still be a result or a field, as an unexported one may.
	for _, name := range typeNames(m.internal) {
		if isDefinition(name) && slices.Contains(m.internal, name.Pkg()) {
			*name = *types.NewTypeName(name.Pos(), m.Packages[0], "internal"+name.Name(), name.Type())
		}
	}
}

// defines reports whether m has a type, and not an alias, of the same package and name.
func (m *module) defines(name *types.TypeName) bool {
	return m != nil && slices.ContainsFunc(typeNames(m.Packages), func(own *types.TypeName) bool {
		return own.Pkg().Path() == name.Pkg().Path() && own.Name() == name.Name() && isDefinition(own)
	})
}

// isDefinition holds for a name that define has turned, too.
func isDefinition(name *types.TypeName) bool {
	_, ok := name.Type().(*types.Named)
	return ok
}

// define turns an exported alias of an internal type into that type's definition.
func (m *module) define(name *types.TypeName) {
	alias, ok := name.Type().(*types.Alias)
	if !ok || !name.Exported() {
		return
	}
	target, ok := types.Unalias(alias).(*types.Named)
	if !ok || !slices.Contains(m.internal, target.Obj().Pkg()) || alias.TypeParams().Len() != target.TypeArgs().Len() {
		return
	}
	*name = *types.NewTypeName(name.Pos(), name.Pkg(), name.Name(), target.Origin())
	*target.Obj() = *name
}

func typeNames(pkgs []*types.Package) (names []*types.TypeName) {
	for _, p := range pkgs {
		for _, name := range p.Scope().Names() {
			if t, ok := p.Scope().Lookup(name).(*types.TypeName); ok {
				names = append(names, t)
			}
		}
	}
	return names
}
