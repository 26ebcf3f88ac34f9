package jsonx

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// A Field is a struct field as encoding/json sees it. Its Name is the key in JSON, and its Index
// goes through embedded structs.
type Field struct {
	reflect.StructField
	tagged bool // it has its name from its tag
}

// Options returns the options of the field's json tag.
func (f Field) Options() []string { return strings.Split(f.Tag.Get("json"), ",")[1:] }

// Has reports whether the field's json tag has the option.
func (f Field) Has(option string) bool { return slices.Contains(f.Options(), option) }

// OmitsItself reports whether the field's own IsZero method decides if it is encoded.
func (f Field) OmitsItself() bool {
	zeroer := reflect.TypeFor[interface{ IsZero() bool }]()
	return f.Has("omitzero") && (f.Type.Implements(zeroer) || reflect.PointerTo(f.Type).Implements(zeroer))
}

// Fields returns the fields that encoding/json reads and writes for the struct type t. They
// include those of embedded structs, and of structs for which [Embeds] holds.
func Fields(t reflect.Type) []Field {
	all, _ := candidates(t)
	return slices.DeleteFunc(slices.Clone(all), func(f Field) bool { return f.isHidden(all) })
}

// Hidden returns the indexes of the fields of the struct type t that encoding/json leaves
// out because another has their name.
func Hidden(t reflect.Type) (indexes [][]int) {
	all, _ := candidates(t)
	for _, f := range all {
		if f.isHidden(all) {
			indexes = append(indexes, f.Index)
		}
	}
	return indexes
}

// isHidden reports whether f loses its name to another field. The shallowest wins, then the
// tagged one; in a tie, none does.
func (f Field) isHidden(all []Field) bool {
	return slices.ContainsFunc(all, func(other Field) bool {
		wins := len(f.Index) < len(other.Index) || len(f.Index) == len(other.Index) && f.tagged && !other.tagged
		return other.Name == f.Name && !wins && !slices.Equal(other.Index, f.Index)
	})
}

// candidates lists the fields of t and of the structs that it embeds, also those that another hides.
// They are simple if goccy is known to find the same ones: no two compete for a name, and nothing
// about their names, their options or their embedding is unusual.
func candidates(t reflect.Type, outer ...reflect.Type) (all []Field, simple bool) {
	if slices.Contains(outer, t) {
		return nil, false
	}
	simple = true
	for sf := range t.Fields() {
		inner := sf.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		embeds := inner.Kind() == reflect.Struct && (sf.Anonymous || sf.IsExported() && Embeds(sf))
		tag := sf.Tag.Get("json")
		if tag == "-" || !sf.IsExported() && !embeds {
			continue
		}
		name, _, _ := strings.Cut(tag, ",")
		f := Field{StructField: sf, tagged: name != "" && !strings.ContainsFunc(name, forbidden)}
		if strings.ContainsFunc(name+sf.Name, unusual) || slices.ContainsFunc(f.Options(), IsV2Option) ||
			sf.Anonymous != embeds || embeds && tag != "" {
			simple = false
		}
		if f.tagged {
			f.Name = name
		}
		if f.tagged || !embeds {
			all = append(all, f)
			continue
		}
		promoted, simpleInside := candidates(inner, append(outer, t)...)
		canAllocate := inner == sf.Type || sf.IsExported()
		simple = simple && simpleInside && canAllocate && !HasMarshaler(inner) && !HasUnmarshaler(inner)
		for _, p := range promoted {
			p.Index = slices.Concat(sf.Index, p.Index)
			all = append(all, p)
		}
	}
	names := map[string]bool{}
	for _, f := range all {
		names[strings.ToLower(f.Name)] = true
	}
	return all, simple && len(names) == len(all)
}

// unusual reports whether the libraries may escape r in a name, or fold its case, differently.
func unusual(r rune) bool {
	return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.$@", r)
}

// forbidden reports whether r makes encoding/json ignore the name in a tag.
func forbidden(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
}

// Embeds reports whether the json tag of f makes encoding/json put the members of f, which is a struct
// or a map, into the object that holds f. Only the v2 engine knows such an option.
func Embeds(f reflect.StructField) bool {
	return strings.HasPrefix(f.Tag.Get("json"), ",") && slices.ContainsFunc(Field{StructField: f}.Options(), isEmbedOption)
}

// isEmbedOption asks the engine, as the option's name differs between versions of Go.
func isEmbedOption(option string) bool {
	if !IsV2Option(option) {
		return false
	}
	probe := reflect.StructOf([]reflect.StructField{
		{Name: "Rest", Type: reflect.TypeFor[map[string]int](), Tag: reflect.StructTag(`json:",` + option + `"`)},
	})
	data, _ := json.Marshal(reflect.Zero(probe).Interface())
	return string(data) == "{}"
}
