package input_test

import (
	"encoding/json"
	"errors"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
)

func TestASyntaxErrorIsAtTheFirstByteThatCannotBe(t *testing.T) {
	for body, want := range map[string]string{
		`x`:                  "line 1, column 1: invalid character 'x' looking for beginning of value",
		`[1,  ]`:             "line 1, column 6: invalid character ']' looking for beginning of value",
		"{\"é\":1,\r\n\n  }": "line 3, column 3: invalid character '}' looking for beginning of object key string",
		`{"a" 1}`:            "line 1, column 6: invalid character '1' after object key",
		`{"a":1]`:            "line 1, column 7: invalid character ']' after object key:value pair",
		`[01]`:               "line 1, column 3: invalid character '1' after array element",
		`[1.e]`:              "line 1, column 4: invalid character 'e' after decimal point in numeric literal",
		`[1e-x]`:             "line 1, column 5: invalid character 'x' in exponent of numeric literal",
		`[-x]`:               "line 1, column 3: invalid character 'x' in numeric literal",
		`[\n]`:               `line 1, column 2: invalid character '\\' looking for beginning of value`,
		`["\u12`:             "line 1, column 7: unexpected end of JSON input",
		`[1.`:                "line 1, column 4: unexpected end of JSON input",
		`["a\ud83d\n"]`:      `line 1, column 4: \ud83d is half of a UTF-16 surrogate pair, and no character`,
		`[trux]`:             "line 1, column 5: invalid character 'x' in literal true (expecting 'e')",
		`["a\x"]`:            "line 1, column 5: invalid character 'x' in string escape code",
		`["\u12g4"]`:         `line 1, column 7: invalid character 'g' in \u hexadecimal character escape`,
		"[\"a\nb\"]":         `line 1, column 4: invalid character '\n' in string literal`,
		`[“a”]`:              "line 1, column 2: invalid character '“' looking for beginning of value",
		"[] \x00 ":           `line 1, column 4: invalid character '\x00' after top-level value`,
		`["a`:                "line 1, column 4: unexpected end of JSON input",
		"[1,\n":              "line 2, column 1: unexpected end of JSON input",
	} {
		detail, _ := post(t, taking[[]any](), jsonType, body).problem(t)
		assert.Equal(t, "the body is not valid JSON at "+want, detail, body)
	}
}

type (
	label  string
	varied struct {
		A any                   `json:"a"`
		B []byte                `json:"b"`
		C map[int8]*uint16      `json:"c"`
		D map[netip.Addr]label  `json:"d"`
		E json.Number           `json:"e"`
		F *float32              `json:"f,string"`
		G bool                  `json:"g,string"`
		H []*time.Time          `json:"h"`
		I json.RawMessage       `json:"i"`
		J *big.Int              `json:"j"`
		K []netip.Addr          `json:"k"`
		L map[label][]varied    `json:"l"`
		M **string              `json:"m"`
		N uint8                 `json:"n,string"`
		O map[string]maybe[int] `json:"o"`
	}
)

const variedJSON = `{"a":[1.5e1,{"k":"\u00e9\n\ud83d\ude00\/"},true,null,[]],"b":"YQ==","c":{"-1":2,"3":null},"d":{"::1":"x"},` +
	`"e":-12,"f":"1.5","g":"true","h":["2026-03-01T09:30:00Z",null],"i":[1, 2],"j":123,"k":["10.0.0.1",null],` +
	`"l":{"x":[{"b":[1],"e":"7","i":null,"j":null},{"b":""}],"y":[]},"M":"m","n":"12","o":{"a":1,"b":null}}`

// agree compares the walker, which reads every body of this type, with encoding/json.
func agree(t *testing.T) func(body string) {
	var got varied
	app := newApp()
	app.Post("/", func(in varied) { got = in })
	return func(body string) {
		var want varied
		err := json.Unmarshal([]byte(body), &want)
		res := post(t, app, jsonType, body)
		switch {
		case strings.Contains(res.Body.String(), "surrogate"):
		case !json.Valid([]byte(body)):
			require.Equal(t, 400, res.Code, strings.TrimSpace(body))
		case errors.As(err, new(*time.ParseError)): // Flint takes more spellings of a time
			require.Contains(t, []int{204, 422}, res.Code)
		case err != nil:
			require.Equal(t, 422, res.Code, "%s: %v", strings.TrimSpace(body), err)
		default:
			require.Equal(t, 204, res.Code, "%s: %s", strings.TrimSpace(body), res.Body)
			require.Equal(t, want, got, strings.TrimSpace(body))
		}
	}
}

func TestTheWalkerAgreesWithEncodingJSON(t *testing.T) {
	check := agree(t)
	check(variedJSON)
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"", "", "0", "9", "-", "+", ".", "e", "e999", `"`, `\`, " ", ",", "[", "]", "{", "}", "null", `"a"`}
	for range 3000 {
		at := 2 + random.IntN(len(variedJSON)-3)
		check(variedJSON[:at] + pieces[random.IntN(len(pieces))] + variedJSON[at+random.IntN(2):])
	}
	values := []string{"null", "true", "1", "-0", "1.0", "1e999", `""`, `"1"`, `"01"`, `"null"`, `"true"`, "[]", "[null]", "{}", `{"1":1}`}
	for _, key := range "abcdefghijklmno" {
		for _, value := range values {
			check(`{"` + string(key) + `":` + value + "}")
			check(variedJSON[:len(variedJSON)-1] + `,"` + string(key) + `":` + value + "}")
		}
	}
}

func TestTheFastDecoderTakesNothingThatTheWalkerRefuses(t *testing.T) {
	app := taking[[]any]()
	nested := func(depth int) string { return `["]]\"]",` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth) }
	assert.Equal(t, 204, post(t, app, jsonType, nested(100)).Code)
	assert.Contains(t, post(t, app, jsonType, nested(101)).Body.String(), "nested too deep")
	assert.Equal(t, 204, post(t, app, jsonType, `["\uD83D\ude00", "\\ud83d"]`).Code)
	for _, half := range []string{`["\ud83d"]`, `["\uDE00"]`, `["\uD83D\u0041"]`} {
		assert.Contains(t, post(t, app, jsonType, half).Body.String(), "half of a UTF-16 surrogate pair")
	}
}

func TestTheFaultsOfAMapComeInOrder(t *testing.T) {
	_, faults := post(t, taking[map[string]echoing](), jsonType, `{"d":{},"c":{},"b":{},"a":{}}`).problem(t)
	var names []string
	for _, f := range faults {
		names = append(names, f.Name)
	}
	assert.Equal(t, []string{"a", "b", "c", "d"}, names)
}

type (
	chain struct{ *Link }
	Link  struct {
		Name string `json:"name" default:"x"`
		Next chain  `json:"next"`
	}
)

func TestAStructMayHoldItselfThroughAnEmbeddedPointer(t *testing.T) {
	app := newApp()
	app.Post("/", func(in chain) string { return in.Name + in.Next.Name })
	assert.Equal(t, "xy", post(t, app, jsonType, `{"next":{"name":"y"}}`).Body.String())
}

func TestAFieldThatHidesAnotherAnswersForItsKey(t *testing.T) {
	type base struct {
		A string `json:"a" required:"true"`
		B string `json:"b" required:"true"`
	}
	app := taking[struct {
		base
		Page int    `query:"page"`
		A    string `json:"a" required:"true"`
	}]()
	assert.Equal(t, 204, post(t, app, jsonType, `{"a":"","b":""}`).Code)
	_, faults := post(t, app, jsonType, `{}`).problem(t)
	assert.Equal(t, []flint.Fault{{In: "body", Name: "b", Detail: "is required"}, {In: "body", Name: "a", Detail: "is required"}}, faults)
}

func TestALargeBodyIsCheckedToItsEnd(t *testing.T) {
	app, large := taking[user](flint.WithStrictJSON()), repeat(2<<20, `{"id":1,"name":"`, "a", `"} `)
	assert.Equal(t, 204, post(t, app, jsonType, large).Code)
	assert.Contains(t, post(t, app, jsonType, large+"}").Body.String(), "after top-level value")
}
