package jsonx_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/jsonx"
)

type byPointer struct{ N int }

func (p *byPointer) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "n=%d", p.N), nil }

type byValue int

func (v byValue) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, "[ %d ]", int(v)), nil }

type evenIsZero int

func (v evenIsZero) IsZero() bool { return v%2 == 0 }

type (
	tree struct {
		Kids []tree
		V    big.Int
	}
	list struct {
		Next *list
		V    any
	}
	inner  struct{ A, B int }
	Other  struct{ B, C string }
	simple struct {
		inner
		D bool
	}
	pointed struct {
		*Other
		E *int `json:",omitempty"`
	}
	rivals struct {
		inner
		*Other
	}
	dated struct {
		time.Time
		N int
	}
	name string
)

var leaves = []reflect.Type{
	reflect.TypeFor[bool](), reflect.TypeFor[int8](), reflect.TypeFor[int](), reflect.TypeFor[uint16](), reflect.TypeFor[uint64](),
	reflect.TypeFor[float32](), reflect.TypeFor[float64](), reflect.TypeFor[string](), reflect.TypeFor[name](), reflect.TypeFor[[]byte](),
	reflect.TypeFor[any](), reflect.TypeFor[time.Time](), reflect.TypeFor[time.Duration](), reflect.TypeFor[json.Number](),
	reflect.TypeFor[byPointer](), reflect.TypeFor[byValue](), reflect.TypeFor[evenIsZero](), reflect.TypeFor[netip.Addr](),
	reflect.TypeFor[tree](), reflect.TypeFor[list](), reflect.TypeFor[simple](), reflect.TypeFor[pointed](),
	reflect.TypeFor[rivals](), reflect.TypeFor[dated](), reflect.TypeFor[struct{}](), reflect.TypeFor[uint8](),
}

var rounds = flag.Int("rounds", 1500, "how many random types to try")

type generator struct{ *rand.Rand }

func pick[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) typ(depth int) reflect.Type {
	switch n := g.IntN(9); {
	case depth == 0 || n < 2:
		return pick(g, leaves...)
	case n == 2:
		return reflect.PointerTo(g.typ(depth - 1))
	case n == 3:
		return reflect.SliceOf(g.typ(depth - 1))
	case n == 4:
		return reflect.ArrayOf(g.IntN(3), g.typ(depth-1))
	case n == 5:
		return reflect.MapOf(pick(g, leaves[7], leaves[7], leaves[8], leaves[1], leaves[4], leaves[17]), g.typ(depth-1))
	}
	fields := make([]reflect.StructField, g.IntN(5))
	for i := range fields {
		tag := pick(g, "", "", fmt.Sprint("f", i), "same", "SAME", "-", "-,", "é<", "a b") + pick(g, "", "", ",omitempty", ",omitzero", ",string", ",omitempty,string")
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: g.typ(depth - 1), Tag: reflect.StructTag(`json:"` + tag + `"`)}
	}
	return reflect.StructOf(fields)
}

func (g generator) fill(v reflect.Value, depth int) {
	if depth == 0 || g.IntN(6) == 0 || !v.CanSet() {
		return
	}
	switch v.Interface().(type) {
	case time.Time:
		v.Set(reflect.ValueOf(time.Unix(g.Int64N(4e9), pick[int64](g, 0, 5e8, 1)).In(pick(g, time.UTC, time.FixedZone("", 3600)))))
		return
	case big.Int:
		v.Set(reflect.ValueOf(*big.NewInt(g.Int64())))
		return
	}
	switch {
	case v.CanInt():
		v.SetInt(pick(g, -1, 2, 127, g.Int64()))
	case v.CanUint():
		v.SetUint(pick(g, 1, math.MaxUint64, g.Uint64()))
	case v.CanFloat():
		v.SetFloat(pick(g, 1.5, 1e21, 1e20, 1e-7, 1e-6, math.Copysign(0, -1), g.NormFloat64(), 3, 1e-9, pick(g, 2, 4, math.Inf(1))))
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString(pick(g, "12", "a", "a b", "a!", "a\"", "<é>&\u2028", "\xff\x00\b\f\n\x7f", "😀", `\`))
	case reflect.Interface:
		item := reflect.New(g.typ(2)).Elem()
		g.fill(item, depth-1)
		v.Set(item)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		g.fill(v.Elem(), depth-1)
	case reflect.Slice, reflect.Array:
		if n := g.IntN(3); v.Kind() == reflect.Slice {
			v.Set(reflect.MakeSlice(v.Type(), n, n))
		}
		for i := range v.Len() {
			g.fill(v.Index(i), depth-1)
		}
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range g.IntN(4) {
			key, item := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			g.fill(key, 1)
			g.fill(item, depth-1)
			v.SetMapIndex(key, item)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			g.fill(v.Field(i), depth-1)
		}
	default:
	}
}

func sameEncoding(t *testing.T, v any) []byte {
	t.Helper()
	want, wantErr := json.Marshal(v)
	got, err := jsonx.Marshal(v)
	require.Equal(t, fmt.Sprint(wantErr), fmt.Sprint(err), "%T", v)
	require.Equal(t, string(want), string(got), "%T", v)
	if borrowed, scratch, _ := jsonx.Borrow(v); scratch != nil {
		require.Equal(t, string(want), string(borrowed), "%T", v)
		scratch.Release()
	}
	return want
}

func sameDecoding(t *testing.T, typ reflect.Type, data []byte) {
	t.Helper()
	want, got := reflect.New(typ).Interface(), reflect.New(typ).Interface()
	wantErr, err := json.Unmarshal(data, want), jsonx.NewDecoder(typ).Try(data, got)
	require.Equal(t, wantErr == nil, err == nil, "%s into %s: %v, %v", data, typ, wantErr, err)
	if err == nil {
		require.Equal(t, want, got, "%s into %s", data, typ)
	}
}

func TestAgreesWithEncodingJSON(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 2))}
	mutations := []*strings.Replacer{
		strings.NewReplacer(), strings.NewReplacer(`"f`, `"F`, `"F`, `"f`), strings.NewReplacer("true", "null", `"a"`, "null", "[]", "null"),
		strings.NewReplacer("1", "1.0"), strings.NewReplacer("2", "2e2"), strings.NewReplacer("-1", "-0"), strings.NewReplacer("127", "128"),
		strings.NewReplacer("[", "[0,"), strings.NewReplacer("{", `{"f0":null,"F1":{},`), strings.NewReplacer(":0", ":00"), strings.NewReplacer("}", ",}"),
		strings.NewReplacer(`"-1"`, `"+1"`, `"2"`, `"02"`, `"1"`, `" 1"`), strings.NewReplacer("T", "t", "Z", "z"),
	}
	for range *rounds {
		typ := g.typ(3)
		for range 3 {
			v := reflect.New(typ)
			g.fill(v.Elem(), 5)
			sameEncoding(t, v.Interface())
			if data := sameEncoding(t, v.Elem().Interface()); data != nil {
				sameDecoding(t, typ, data)
				sameDecoding(t, typ, []byte(pick(g, mutations...).Replace(string(data))))
			}
		}
	}
}

func TestKnownFaultsOfTheFastEncoder(t *testing.T) {
	p := &byPointer{7}
	var deep any
	for range 20000 {
		deep = []any{deep}
	}
	cyclicMap, cyclicList := map[string]any{}, &list{}
	cyclicMap["a"], cyclicMap["b"], cyclicList.Next = cyclicMap, cyclicMap, cyclicList
	type ring struct{ Next *ring }
	cyclicRing := &ring{}
	cyclicRing.Next = cyclicRing
	for _, v := range []any{
		struct{ P **byPointer }{&p}, map[string]any{"x": []any{struct{ P **byPointer }{&p}}},
		tree{Kids: []tree{{V: *big.NewInt(5)}}}, [1]byPointer{{1}}, deep, cyclicMap, cyclicList, cyclicRing,
		time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC),
	} {
		sameEncoding(t, v)
	}
}

func TestMarshalResult(t *testing.T) {
	for want, v := range map[string]any{"[]": []int(nil), "{}": map[string]int(nil), `{"A":null}`: struct{ A []int }{}, "null": json.RawMessage(nil)} {
		got, err := jsonx.MarshalResult(v)
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}
}
