package openapi

import (
	"cmp"
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
)

// A use is a type in one direction.
type use struct {
	t reflect.Type
	m mode
}

// A definition is a schema among the components. It encodes as the reference to itself,
// as its name is known only once all types have been seen.
type definition struct {
	use
	name   string
	schema schema
}

func (d *definition) MarshalJSON() ([]byte, error) {
	return json.Marshal("#/components/schemas/" + d.name)
}

func (g *schemas) define(t reflect.Type, m mode) *definition {
	d := g.defined[use{t, m}]
	if d == nil {
		d = &definition{use: use{t, m}}
		g.defined[d.use], g.components = d, append(g.components, d)
		d.schema = g.byKind(t, m, nil)
	}
	return d
}

// named names the components. Types of one name get their package's in front, and then
// a number. The request form of a type that is also an answer ends in Input.
func (g *schemas) named() map[string]schema {
	owners := map[string]map[reflect.Type]bool{}
	for _, d := range g.components {
		if d.name = typeName(d.t, false); owners[d.name] == nil {
			owners[d.name] = map[reflect.Type]bool{}
		}
		owners[d.name][d.t] = true
	}
	all := map[string]schema{}
	for _, d := range g.components {
		if len(owners[d.name]) > 1 {
			d.name = typeName(d.t, true)
		}
		if d.m != asOutput && g.defined[use{d.t, asOutput}] != nil {
			d.name += "Input"
		}
		d.name = unique(d.name, func(name string) bool { return all[name] != nil })
		all[d.name] = d.schema
	}
	return all
}

var (
	importPath = regexp.MustCompile(`[^\[\],* ]*/`)
	qualifier  = regexp.MustCompile(`[^\[\],* ]*\.`)
	localMark  = regexp.MustCompile(`·\d+`)
	notInName  = regexp.MustCompile(`[^a-zA-Z0-9._-]+`)
)

// typeName turns Page[[]example.com/shop.Item] into Page_List_Item.
func typeName(t reflect.Type, qualified bool) string {
	if t.Name() == "" {
		return "Object"
	}
	name := qualifier.ReplaceAllString(capital(t.Name()), "")
	if qualified {
		name = importPath.ReplaceAllString(t.String(), "")
	}
	name = strings.NewReplacer("[]", "List_", "*", "").Replace(localMark.ReplaceAllString(name, ""))
	return cmp.Or(strings.Trim(notInName.ReplaceAllString(name, "_"), "_"), "Object")
}
