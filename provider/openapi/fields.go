package openapi

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/flint/flint/internal/input/tags"
)

// A field is a struct field as encoding/json sees it.
type field struct {
	reflect.StructField
	owner    reflect.Type
	key      string
	options  string // of the json tag
	depth    int    // of embedding
	tagged   bool   // the key comes from the tag
	optional bool   // it lies behind an embedded pointer
}

func hasOption(options, name string) bool { return slices.Contains(strings.Split(options, ","), name) }

// jsonFields lists the fields of t. Of several with one key, the shallowest wins, then
// the tagged one; in a tie, none does.
func jsonFields(t reflect.Type) (fields []field) {
	all := candidates(t, false, nil)
next:
	for i, f := range all {
		for j, rival := range all {
			if i != j && rival.key == f.key && (rival.depth < f.depth || rival.depth == f.depth && (rival.tagged || !f.tagged)) {
				continue next
			}
		}
		fields = append(fields, f)
	}
	return fields
}

func candidates(t reflect.Type, optional bool, outer []reflect.Type) (all []field) {
	if slices.Contains(outer, t) {
		return nil
	}
	for sf := range t.Fields() {
		tag, inner := sf.Tag.Get("json"), indirect(sf.Type)
		embeds := sf.Anonymous && inner.Kind() == reflect.Struct
		if tag == "-" || !sf.IsExported() && !embeds {
			continue
		}
		key, options, _ := strings.Cut(tag, ",")
		f := field{sf, t, key, options, len(outer), key != "" && !strings.ContainsFunc(key, spoilsKey), optional}
		if !f.tagged {
			f.key = sf.Name
		}
		if embeds && !f.tagged {
			all = append(all, candidates(inner, optional || inner != sf.Type, append(slices.Clip(outer), t))...)
		} else {
			all = append(all, f)
		}
	}
	return all
}

// spoilsKey reports whether r makes encoding/json ignore the name in a tag.
func spoilsKey(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
}

type properties struct {
	members  object
	required []string
}

func (p *properties) add(name string, s schema, required bool) {
	if i := slices.IndexFunc(p.members, func(m member) bool { return m.key == name }); i >= 0 {
		p.members[i].value = both(p.members[i].value.(schema), s)
	} else {
		p.members = append(p.members, member{name, s})
	}
	if required {
		p.required = union(p.required, []string{name})
	}
}

func (p *properties) schema() schema {
	s := schema{"type": "object", "properties": p.members}
	if p.required != nil {
		s["required"] = p.required
	}
	return s
}

func (g *schemas) object(t reflect.Type, m mode) schema {
	var p properties
	if m.isText() {
		for _, f := range textFields(t, m) {
			s, needed := g.field(f, m)
			p.add(f.key, s, needed || hasOption(f.options, "required"))
		}
		return p.schema()
	}
	for _, f := range jsonFields(t) {
		s, needed := g.field(f, m)
		// An input's own embedded pointers are always checked.
		p.add(f.key, s, needed && m == asInput || !f.optional && (needed || m == asOutput && !f.omitted()))
	}
	return p.schema()
}

// omitted reports whether some value of the field is left out of an answer.
func (f field) omitted() bool {
	neverEmpty := f.Type.Kind() == reflect.Struct || f.Type.Kind() == reflect.Array && f.Type.Len() > 0
	return hasOption(f.options, "omitzero") || hasOption(f.options, "omitempty") && !neverEmpty
}

// omitsNil reports whether nil is among those values.
func (f field) omitsNil() bool {
	ownZero := f.Type.Kind() != reflect.Pointer && implements[interface{ IsZero() bool }](reflect.PointerTo(f.Type))
	return hasOption(f.options, "omitempty") || hasOption(f.options, "omitzero") && !ownZero
}

// quoted reports whether the option ",string" has an effect.
func (f field) quoted(m mode) bool {
	t := f.Type
	if t.Kind() == reflect.Pointer && t.Name() == "" {
		t = t.Elem()
	}
	zero, p := reflect.Zero(t), reflect.PointerTo(t)
	scalar := zero.CanInt() || zero.CanUint() || zero.CanFloat() || t.Kind() == reflect.Bool || t.Kind() == reflect.String
	marshals := implements[json.Marshaler](p) || implements[encoding.TextMarshaler](p)
	return hasOption(f.options, "string") && scalar && (m == asInput || m == asOutput && !marshals)
}

// field describes f. needed says that a request must have it.
func (g *schemas) field(f field, m mode) (s schema, needed bool) {
	var r rules
	if m != asOutput { // nothing checks an answer
		r = parseRules(f.Tag.Get("validate"))
	}
	s, needed = g.value(f.Type, m, r)
	if f.quoted(m) {
		s = schema{"type": "string", "contentMediaType": "application/json", "contentSchema": s}
		if reflect.Zero(indirect(f.Type)).CanInt() {
			s["pattern"] = "^-?[0-9]+$"
		}
	}
	if m != asOutput && f.Type.Kind() == reflect.Struct && tags.Optional(f.Type) == nil && !r.lenient() {
		needed = needed || resolved(s)["required"] != nil // an absent struct is checked as an empty one
	}
	if layout := f.Tag.Get("layout"); layout != "" && m != asOutput {
		applyLayout(s, layout)
	}

	null := g.canBeNull(f.Type, m) && !needed
	if m == asOutput && f.omitsNil() {
		null = f.Type.Kind() == reflect.Pointer && g.canBeNull(f.Type.Elem(), m)
	}
	if null && f.Tag.Get("nullable") != "false" {
		s = orNull(s)
	}

	needed = needed || m != asOutput && tags.Required(f.StructField) // a null is sent too

	if doc := f.Tag.Get("doc"); doc != "" {
		s["description"] = doc
	}
	if text, ok := f.Tag.Lookup("default"); ok && m != asOutput {
		needed = false
		if v, err := f.literal(text, m); err == nil { // the App itself reports a wrong one
			s["default"] = v
		}
	}
	if text, ok := f.Tag.Lookup("example"); ok {
		v, err := f.literal(text, m)
		s["examples"] = []any{v}
		if err != nil {
			g.fault(fmt.Errorf("the example %q of field %s of %s is no %s; write it like a default tag: %w", text, f.Name, f.owner, f.Type, err))
		}
	}
	return s, needed
}

func (f field) literal(text string, m mode) (any, error) {
	if layout := f.Tag.Get("layout"); layout != "" && core(f.Type) == reflect.TypeFor[time.Time]() {
		if at, err := time.Parse(layout, text); err == nil && m == asOutput {
			return at, nil
		} else if err == nil {
			return text, nil
		}
	}
	v, err := literal(f.Type, text, m)
	if err != nil || !f.quoted(m) {
		return v, err
	}
	quoted, err := json.Marshal(v)
	return string(quoted), err
}

// literal turns the text of a tag into the value that travels.
func literal(t reflect.Type, text string, m mode) (any, error) {
	t = core(t)
	if m.isText() {
		t = scanned(t)
	}
	p, zero := reflect.PointerTo(t), reflect.Zero(t)
	switch {
	case t == reflect.TypeFor[time.Time]():
		for _, layout := range []string{time.RFC3339, time.DateOnly, "2006-01-02T15:04", "2006-01-02T15:04:05"} {
			if at, err := time.Parse(layout, text); err == nil {
				return at, nil
			}
		}
		return nil, errors.New("a time looks like 2026-03-01T09:30:00Z")
	case t == reflect.TypeFor[time.Duration]():
		d, err := time.ParseDuration(text)
		if m.isText() {
			return text, err
		}
		return d, err
	case !m.isText() && (implements[json.Marshaler](p) || implements[json.Unmarshaler](p) || t.Kind() == reflect.Interface || t == reflect.TypeFor[json.Number]()):
		if json.Valid([]byte(text)) {
			return json.RawMessage(text), nil
		}
		return text, nil
	case implements[encoding.TextUnmarshaler](p), m == asOutput && implements[encoding.TextMarshaler](p),
		t.Kind() == reflect.String, isBytes(t) && m.isText():
		return text, nil
	case isBytes(t):
		return []byte(text), nil
	case t.Kind() == reflect.Bool:
		return strconv.ParseBool(strings.NewReplacer("on", "1", "yes", "1", "off", "0", "no", "0").Replace(strings.ToLower(text)))
	case zero.CanInt():
		return strconv.ParseInt(strings.TrimSpace(text), 10, t.Bits())
	case zero.CanUint():
		return strconv.ParseUint(strings.TrimSpace(text), 10, t.Bits())
	case isList(t) && !isRecursive(t) && !strings.HasPrefix(text, "["):
		list := []any{}
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
			v, err := literal(t.Elem(), item, m)
			if err != nil {
				return nil, err
			}
			list = append(list, v)
		}
		return list, nil
	case zero.CanFloat():
		n, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err == nil {
			_, err = json.Marshal(n) // not NaN
		}
		return n, err
	}
	return json.RawMessage(text), json.Unmarshal([]byte(text), reflect.New(t).Interface())
}
