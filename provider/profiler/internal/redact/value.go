package redact

import (
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/jsonx"
)

const (
	maxDepth = 12
	maxValue = 32 << 10 // bytes of JSON, after which lists and objects are closed
)

// Value returns v as redacted JSON. Unlike encoding/json it takes any value, and ends
// a cycle or a huge one with "…". What encoding/json would not read may be guarded by a
// lock, so it is left alone; only private adds the unexported fields.
func (r *Redactor) Value(v any, private bool) string { return r.Named("", v, private) }

// Named is Value for a value that has a name.
func (r *Redactor) Named(name string, v any, private bool) (text string) {
	defer func() {
		if failure := recover(); failure != nil {
			text = quote(fmt.Sprintf("(a method of this %T panicked)", v))
		}
	}()
	d := dumper{r: r, private: private}
	d.member(member{name: name, value: reflect.ValueOf(v)}, 0)
	return d.String()
}

// Plain is Named, but puts no quotes around text.
func (r *Redactor) Plain(name string, v any) string {
	text := r.Named(name, v, false)
	if text[0] == '"' {
		return unquote(text)
	}
	return text
}

func (r *Redactor) hideValue(name string, v reflect.Value) string {
	if v = bare(v); v.Kind() == reflect.String {
		return r.hideAs(name, v.String())
	}
	if r.remember(v) || v.Kind() != reflect.Slice && v.Kind() != reflect.Map || jsonx.HasMarshaler(v.Type()) {
		return Mask
	}
	for _, item := range v.Seq2() {
		r.remember(bare(item))
	}
	return Mask
}

func bare(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return reflect.Indirect(v)
}

// remember hides v, and reports true, if it is a text or a whole number.
func (r *Redactor) remember(v reflect.Value) bool {
	switch {
	case v.Kind() == reflect.String:
		r.Hide(v.String())
	case v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		r.Hide(string(v.Bytes()))
	case v.CanInt():
		r.Hide(strconv.FormatInt(v.Int(), 10))
	case v.CanUint():
		r.Hide(strconv.FormatUint(v.Uint(), 10))
	default:
		return false
	}
	return true
}

type dumper struct {
	strings.Builder
	r       *Redactor
	private bool
	faults  bool // the value in hand stands under a name such as "errors"
}

func (d *dumper) text(s string) {
	if s = d.r.Text(s); len(s) > maxValue {
		s = s[:maxValue] + "…"
	}
	d.WriteString(quote(s))
}

func (d *dumper) value(v reflect.Value, depth int) {
	switch kind := v.Kind(); {
	case !v.IsValid(), (kind == reflect.Pointer || kind == reflect.Interface || kind == reflect.Map || kind == reflect.Slice) && v.IsNil():
		d.WriteString("null")
	case depth > 2*maxDepth:
		d.text("…")
	case kind == reflect.Interface:
		d.value(v.Elem(), depth+1)
	case v.CanAddr() && v.CanInterface() && jsonx.HasMarshaler(v.Type()) && d.byMethod(v.Addr().Interface(), depth):
	case v.CanInterface() && (v.NumMethod() > 0 || v.Type() == reflect.TypeFor[http.Cookie]()) && d.byMethod(receiver(v), depth):
	case kind == reflect.Pointer && !v.CanInterface() && v.Elem().Kind() == reflect.Struct:
		d.text("(" + v.Type().String() + ")") // like fmt: it may lead to state that others are changing
	case kind == reflect.Pointer:
		d.value(v.Elem(), depth+1)
	case kind == reflect.String:
		d.text(v.String())
	case kind == reflect.Bool:
		d.WriteString(strconv.FormatBool(v.Bool()))
	case v.CanInt():
		d.WriteString(strconv.FormatInt(v.Int(), 10))
	case v.CanUint():
		d.WriteString(strconv.FormatUint(v.Uint(), 10))
	case v.CanFloat() && !math.IsNaN(v.Float()) && !math.IsInf(v.Float(), 0):
		d.WriteString(strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()))
	case v.CanFloat(), v.CanComplex():
		d.text(fmt.Sprint(v))
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		if text, ok := asText(v.Bytes()); ok {
			d.text(text)
		} else {
			d.text(fmt.Sprintf("(%d bytes)", v.Len()))
		}
	case kind == reflect.Slice, kind == reflect.Array:
		d.list(v, depth)
	case kind == reflect.Map:
		d.object(entries(v), depth)
	case kind == reflect.Struct:
		d.object(d.fields(v, d.private), depth)
	default:
		d.text("(" + v.Type().String() + ")")
	}
}

// receiver returns v for a call of its methods. A struct is given by its address if it has
// one, as a copy would read all of its fields.
func receiver(v reflect.Value) any {
	if v.Kind() == reflect.Struct && v.CanAddr() {
		return v.Addr().Interface()
	}
	return v.Interface()
}

// byMethod lets a value say how it is shown, which is how a type masks itself.
func (d *dumper) byMethod(v any, depth int) bool {
	switch v := v.(type) {
	case slog.Value:
		if v = v.Resolve(); v.Kind() != slog.KindGroup {
			d.value(reflect.ValueOf(v.Any()), depth+1)
			break
		}
		var members []member
		for _, a := range v.Group() {
			members = append(members, member{name: a.Key, value: reflect.ValueOf(a.Value)})
		}
		d.object(members, depth)
	case *slog.Value:
		return d.byMethod(*v, depth)
	case slog.LogValuer:
		return d.byMethod(slog.AnyValue(v), depth)
	case context.Context:
		d.text("(context.Context)") // its String shows its values
	case http.Cookie:
		return d.byMethod(&v, depth)
	case *http.Cookie:
		d.WriteString(quote(d.r.setCookie(v.String())))
	case error:
		d.text(v.Error())
	case json.Marshaler, encoding.TextMarshaler:
		d.encoded(v)
	case fmt.Stringer:
		// The names of a struct's fields tell which are secret; its String does not.
		if s := reflect.Indirect(reflect.ValueOf(v)); s.Kind() == reflect.Struct && slices.ContainsFunc(d.fields(s, true), d.hides) {
			return false
		}
		d.text(v.String())
	default:
		if !jsonx.Encodes(reflect.TypeOf(v)) {
			return false
		}
		d.encoded(v)
	}
	return true
}

// encoded shows a value that encodes itself. Its fields are never read instead, as the
// method may be there to take their lock.
func (d *dumper) encoded(v any) {
	data, err := json.Marshal(v)
	switch {
	case err != nil:
		d.text(fmt.Sprintf("(a %T that cannot be encoded)", v))
	case data[0] == '"':
		d.text(unquote(string(data)))
	case len(data) > maxValue:
		d.text(d.r.json(string(data), reading{faults: d.faults}))
	default:
		d.WriteString(d.r.json(string(data), reading{faults: d.faults}))
	}
}

func (d *dumper) list(v reflect.Value, depth int) {
	d.WriteByte('[')
	for i := range v.Len() {
		if i > 0 {
			d.WriteByte(',')
		}
		if d.Len() > maxValue {
			d.text(fmt.Sprintf("… %d more", v.Len()-i))
			break
		}
		d.value(v.Index(i), depth+2)
	}
	d.WriteByte(']')
}

type member struct {
	name   string
	value  reflect.Value
	secret bool     // whatever its name
	fields []member // of an embedded struct, if the outer one hides some of them
}

func (d *dumper) hides(m member) bool { return m.secret || d.r.Secret(m.name) }

func (d *dumper) object(members []member, depth int) {
	d.WriteByte('{')
	for i, m := range members {
		if i > 0 {
			d.WriteByte(',')
		}
		if d.Len() > maxValue {
			fmt.Fprintf(d, `"…":"%d more"`, len(members)-i)
			break
		}
		d.WriteString(quote(m.name) + ":")
		d.member(m, depth+2)
	}
	d.WriteByte('}')
}

// member writes the value of m, or the mask.
func (d *dumper) member(m member, depth int) {
	outer := d.faults
	d.faults = outer || namesFaults(m.name)
	defer func() { d.faults = outer }()

	// That a credential is missing, or a flag is set, is worth seeing.
	hidden := d.hides(m) && m.value.IsValid() && !m.value.IsZero() && bare(m.value).Kind() != reflect.Bool
	switch {
	case hidden && d.faults:
		plain := dumper{r: d.r, private: d.private, faults: true}
		plain.value(m.value, depth)
		d.WriteString(d.r.hideJSON(m.name, plain.String(), true))
	case hidden:
		d.WriteString(quote(d.r.hideValue(m.name, m.value)))
	case m.fields != nil:
		d.object(m.fields, depth)
	default:
		d.value(m.value, depth)
	}
}

func entries(v reflect.Value) []member {
	members := make([]member, 0, v.Len())
	for key, value := range v.Seq2() {
		members = append(members, member{name: keyName(key), value: value})
	}
	slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return members
}

// keyName spells a map's key. fmt would follow a pointer, and print all that it finds.
func keyName(key reflect.Value) string {
	if key.Kind() == reflect.Interface && !key.IsNil() {
		key = key.Elem()
	}
	if key.Kind() != reflect.Pointer {
		return fmt.Sprint(key)
	}
	if key.CanInterface() && !key.IsNil() {
		switch v := key.Interface().(type) {
		case encoding.TextMarshaler:
			if text, err := v.MarshalText(); err == nil {
				return string(text)
			}
		case fmt.Stringer:
			return v.String()
		}
	}
	return fmt.Sprintf("(%s)(%#x)", key.Type(), key.Pointer())
}

// fields names each field as the client does, if a tag says how.
func (d *dumper) fields(v reflect.Value, private bool) []member {
	if private {
		return d.fieldsBut(v, true, nil)
	}
	hidden, ok := hiddenFields.Load(v.Type())
	if !ok {
		hidden = jsonx.Hidden(v.Type())
		hiddenFields.Store(v.Type(), hidden)
	}
	return d.fieldsBut(v, false, hidden.([][]int))
}

var hiddenFields sync.Map // reflect.Type to the result of jsonx.Hidden

// fieldsBut is fields without those at the indexes hidden.
func (d *dumper) fieldsBut(v reflect.Value, private bool, hidden [][]int) []member {
	members := []member{}
	for f, value := range v.Fields() {
		var below [][]int
		for _, index := range hidden {
			if index[0] == f.Index[0] {
				below = append(below, index[1:])
			}
		}
		embedded := f.Anonymous && f.Type.Kind() == reflect.Struct
		outranked := len(below) > 0 && len(below[0]) == 0
		if !f.IsExported() && !private && !embedded || outranked && !tags.FromRequest(f) ||
			f.Tag.Get("json") == "-" && tags.AppOnly(f) || omitsItself(f, value) {
			continue
		}
		m := member{name: f.Name, value: value, secret: d.r.Secret(f.Name) || f.Tag.Get("cookie") != ""}
		if inner := reflect.Indirect(value); below != nil && !outranked && inner.IsValid() {
			m.fields = d.fieldsBut(inner, private, below)
		}
		for _, source := range [...]string{"attr", "cookie", "header", "path", "query", "form", "json"} {
			if name, _, _ := strings.Cut(f.Tag.Get(source), ","); name != "" && name != "-" {
				m.name, m.secret = name, m.secret || d.r.Secret(name)
			}
		}
		members = append(members, m)
	}
	return members
}

// omitsItself reports whether the IsZero method of a field keeps encoding/json out of it.
// One that is plainly zero is still shown.
func omitsItself(f reflect.StructField, v reflect.Value) bool {
	if !v.CanInterface() || !(jsonx.Field{StructField: f}).OmitsItself() || v.IsZero() {
		return false
	}
	zeroer, ok := receiver(v).(interface{ IsZero() bool })
	return ok && zeroer.IsZero()
}
