package jsonbody

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

// A typeInfo is what the walker needs to know about a Go type. It is worked out at boot.
type typeInfo struct {
	t        reflect.Type // without its pointers
	kind     reflect.Kind // of t
	size     int64        // of the type as it is declared
	pointer  bool         // it is declared as a pointer
	pointees int64        // the bytes that its pointers lead to
	custom   bool         // it has a method that decodes it, such as UnmarshalJSON

	optional *typeInfo     // the Value of a flint.Optional
	wrapped  *typeInfo     // the one value in a custom struct such as sql.Null[T]
	elem     *typeInfo     // of a slice, an array or a map
	key      *typeInfo     // of a map
	empty    reflect.Value // a slice without items, which all requests can share

	members  []member // of a struct
	rest     *member  // the member that takes unknown keys, by the option "embed" of Go 1.27
	embedded int64    // the bytes that a struct's embedded pointers lead to
	unsent   []int    // the members that have a default or are required, or hold one that does
	visited  bool     // by findUnsent
}

// A member is a field of a struct that JSON fills.
type member struct {
	*typeInfo
	field    reflect.StructField // its Index goes through embedded structs
	name     []byte
	layout   string
	def      *Default
	required bool
	readOnly bool
	exact    bool         // the option "case:strict" forbids a key in other letter case
	quoted   bool         // it has the option "string"
	isRest   bool         // it takes the keys that no other member has
	holder   reflect.Type // set if an option leaves the decoding to encoding/json; see walker.delegate
}

// opens reports whether a JSON value that begins with the byte first is an object or an array that suits t.
func (t *typeInfo) opens(first byte) bool {
	return first == '{' && (t.kind == reflect.Struct || t.kind == reflect.Map) ||
		first == '[' && (t.kind == reflect.Slice || t.kind == reflect.Array)
}

func (t *typeInfo) nilable() bool {
	return t.pointer || t.kind == reflect.Slice || t.kind == reflect.Map || t.kind == reflect.Interface
}

// find returns the index of the member that a key fills, or -1. Keys tend to come in
// the order of the fields, so the search begins at likely.
func (t *typeInfo) find(key []byte, likely int) int {
	if likely < len(t.members) && bytes.Equal(t.members[likely].name, key) {
		return likely
	}
	folded := -1
	for i := range t.members {
		switch m := &t.members[i]; {
		case bytes.Equal(m.name, key):
			return i
		case folded < 0 && !m.exact && bytes.EqualFold(m.name, key):
			folded = i
		}
	}
	return folded
}

// itemCost returns the most memory that one more item adds to a slice, a map or an interface.
func (t *typeInfo) itemCost() int64 {
	switch t.kind {
	case reflect.Slice:
		return budget.Block(t.elem.size)
	case reflect.Map:
		return budget.Map(1, t.key.size, t.elem.size)
	case reflect.Interface:
		return budget.Map(1, budget.Header, budget.Header)
	default:
		return 0
	}
}

// findUnsent sets t.unsent, once every type has its members.
func (t *typeInfo) findUnsent() {
	if t.visited { // a struct may hold itself, in one that it embeds by a pointer
		return
	}
	t.visited = true
	var unsent []int
	for i, m := range t.members {
		// A struct that is left out counts as an empty one, unless it may be nil.
		countsAsEmpty := !m.pointer && !m.custom && !m.readOnly
		if countsAsEmpty {
			m.findUnsent()
		}
		if m.required || m.def != nil || countsAsEmpty && m.unsent != nil {
			unsent = append(unsent, i)
		}
	}
	t.unsent = unsent
}

// A builder makes the typeInfo of a type and of all that it holds.
type builder struct {
	Config
	known       map[reflect.Type]*typeInfo
	hasDefaults bool
	needsWalker bool // the fast decoder would miss a tag, or drop an array's surplus items
}

func (b *builder) info(t reflect.Type) *typeInfo {
	if info := b.known[t]; info != nil {
		return info
	}
	info := &typeInfo{size: int64(t.Size()), pointer: t.Kind() == reflect.Pointer}
	b.known[t] = info
	for t.Kind() == reflect.Pointer && t.Elem() != t {
		t = t.Elem()
		info.pointees += budget.Block(int64(t.Size()))
	}
	info.t, info.kind = t, t.Kind()
	if inner := tags.Optional(t); inner != nil {
		info.optional = b.info(inner)
		b.needsWalker = true
		return info
	}
	info.custom = jsonx.HasUnmarshaler(t)
	switch info.kind {
	case reflect.Map:
		info.key, info.elem = b.info(t.Key()), b.info(t.Elem())
	case reflect.Slice:
		info.elem, info.empty = b.info(t.Elem()), reflect.MakeSlice(t, 0, 0)
	case reflect.Array:
		info.elem = b.info(t.Elem())
		b.needsWalker = b.needsWalker || !info.custom
	case reflect.Struct:
		b.addMembers(info)
		b.needsWalker = b.needsWalker || t == tags.FileType.Elem()
	default:
	}
	return info
}

func (b *builder) addMembers(info *typeInfo) {
	embedded := map[reflect.Type]bool{}
	for _, f := range jsonx.Fields(info.t) {
		m := member{field: f.StructField, name: []byte(f.Name), layout: f.Tag.Get("layout")}
		m.field.Name = info.t.FieldByIndex(f.Index).Name // errors name the field as Go does
		m.required, m.readOnly = tags.Required(m.field), tags.ReadOnly(m.field)
		if key, tag := tags.Nested(m.field, b.Source); b.Source != "" && key != "" && key != tags.JSON {
			if tag == "-" {
				continue
			}
			m.useTag(tag)
		}
		for depth := 1; depth < len(f.Index); depth++ {
			outer := info.t.FieldByIndex(f.Index[:depth])
			m.readOnly = m.readOnly || tags.ReadOnly(outer)
			if outer.Type.Kind() == reflect.Pointer && !embedded[outer.Type] {
				embedded[outer.Type] = true
				info.embedded += budget.Block(int64(outer.Type.Elem().Size()))
			}
		}
		m.required = m.required && !m.readOnly
		m.typeInfo = b.info(f.Type)
		m.def, _ = b.ParseDefault(m.field) // CheckType reports a wrong one
		m.useOptions(f)
		b.hasDefaults = b.hasDefaults || m.def != nil
		b.needsWalker = b.needsWalker || m.def != nil || m.required || m.readOnly || m.layout != ""
		if m.isRest {
			info.rest = &m
		} else {
			info.members = append(info.members, m)
		}
	}
	if inner := wrappedType(info.t); info.custom && inner != nil {
		info.wrapped = b.info(inner)
	}
}

// useTag applies the form or query tag of a member whose JSON is sent inside a form or a query.
func (m *member) useTag(tag string) {
	name, options := tags.Split(tag)
	m.required = m.required || slices.Contains(options, "required")
	if !tags.Has(m.field, tags.JSON) {
		m.name = []byte(strings.TrimSuffix(name, "[]"))
	}
}

// useOptions applies the options of the member's json tag.
func (m *member) useOptions(f jsonx.Field) {
	m.exact = f.Has("case:strict") && jsonx.IsV2Option("case")
	m.isRest = jsonx.Embeds(m.field)
	// The option "string" counts only for a bool, a number or a string, and a pointer to one.
	kind := tags.Deref(f.Type).Kind()
	m.quoted = f.Has("string") && (reflect.Bool <= kind && kind <= reflect.Float64 || kind == reflect.String)
	hasFormat := slices.ContainsFunc(f.Options(), func(option string) bool { return strings.HasPrefix(option, "format:") })
	if m.quoted || m.isRest || hasFormat && jsonx.IsV2Option("format") {
		tag := fmt.Sprintf("json:%q", ","+strings.Join(f.Options(), ","))
		m.holder = reflect.StructOf([]reflect.StructField{{Name: "V", Type: f.Type, Tag: reflect.StructTag(tag)}})
	}
}

// wrappedType returns T if the struct t is made like sql.Null[T], of one value and some flags, and else nil.
func wrappedType(t reflect.Type) reflect.Type {
	var inner reflect.Type
	for f := range t.Fields() {
		switch {
		case tags.Has(f, "required", "readOnly"):
			return nil
		case f.Type.Kind() == reflect.Bool:
		case inner != nil || tags.Has(f, tags.JSON):
			return nil
		default:
			inner = f.Type
		}
	}
	return inner
}

// CheckType returns the boot errors of the decoder's type: what a body could not fill, and tags that
// would have no effect. The caller checks the tags of the top-level fields, and input names the type in errors.
func (d *Decoder) CheckType(input reflect.Type, c Config) error {
	var errs []error
	seen := map[*typeInfo]bool{}
	var check func(t *typeInfo)
	check = func(t *typeInfo) {
		if t == nil || seen[t] || t.custom || t.t == tags.FileType.Elem() {
			return
		}
		seen[t] = true
		switch {
		case t.kind == reflect.Map && json.Unmarshal([]byte("{}"), reflect.New(t.t).Interface()) != nil:
			errs = append(errs, fmt.Errorf("the keys of %s cannot be read from JSON; use strings or integers", t.t))
		case t.kind == reflect.Interface && t.t.NumMethod() > 0, t.kind == reflect.Chan, t.kind == reflect.Func,
			t.kind == reflect.Complex64, t.kind == reflect.Complex128:
			errs = append(errs, fmt.Errorf("the input %s holds a %s, which cannot be read from JSON; tag that field `json:\"-\"`", input, t.t))
		}
		check(t.optional)
		check(t.elem)
		for _, m := range t.members {
			if t != d.root {
				errs = append(errs, checkNested(t.t, m.field, c))
			}
			check(m.typeInfo)
		}
	}
	check(d.root)
	return errors.Join(errs...)
}

// checkNested checks the tags of the field f of a struct that lies inside the body.
func checkNested(owner reflect.Type, f reflect.StructField, c Config) error {
	err := tags.CheckSyntax(f)
	if err == nil && tags.Has(f, tags.OutsideJSON...) && !tags.Has(f, tags.JSON) && !tags.IsFile(f.Type) {
		return fmt.Errorf("field %s of %s lies inside the JSON body, so its tag `%s` has no effect; "+
			"move it to the input itself, or give it a json tag", f.Name, owner, f.Tag)
	}
	if err == nil {
		_, err = c.ParseDefault(f)
	}
	if err != nil {
		return fmt.Errorf("field %s of %s: %w", f.Name, owner, err)
	}
	return nil
}
