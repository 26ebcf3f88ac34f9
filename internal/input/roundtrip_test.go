package input_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/flint/flint/internal/apptest"
)

type branch struct {
	Name  string            `json:"name"`
	Sizes []*int            `json:"sizes"`
	Kids  []branch          `json:"kids"`
	Named map[string]branch `json:"named"`
	Next  *branch           `json:"next"`
}

// A speller makes a random branch, and spells it in a random mix of the ways that keys can be written.
type speller struct {
	*rand.Rand
	pairs [][2]string
}

func (s *speller) word(letters string) string {
	all := []rune(letters)
	word := make([]rune, s.IntN(5))
	for i := range word {
		word[i] = all[s.IntN(len(all))]
	}
	return string(word)
}

func (s *speller) key(outer string, segment any) string {
	return fmt.Sprintf([]string{"%s[%v]", "%s.%v"}[s.IntN(2)], outer, segment)
}

// indexes returns up to three rising numbers with gaps between them.
func (s *speller) indexes() []int {
	all, at := make([]int, s.IntN(4)), 0
	for i := range all {
		all[i] = at + s.IntN(2)*s.IntN(1000)
		at = all[i] + 1
	}
	return all
}

func (s *speller) branch(key string, depth int) branch {
	b := branch{Name: s.word("a é€&=%;+,[]{}\".")}
	s.pairs = append(s.pairs, [2]string{s.key(key, "name"), b.Name})
	for _, i := range s.indexes() {
		size, text := (*int)(nil), ""
		if s.IntN(3) > 0 {
			size = new(s.IntN(200) - 100)
			text = fmt.Sprint(*size)
		}
		b.Sizes = append(b.Sizes, size)
		s.pairs = append(s.pairs, [2]string{s.key(s.key(key, "sizes"), i), text})
	}
	if depth == 0 {
		return b
	}
	for _, i := range s.indexes() {
		b.Kids = append(b.Kids, s.branch(s.key(s.key(key, "kids"), i), depth-1))
	}
	if s.IntN(2) == 0 {
		name := "k" + s.word("a0é .&=")
		b.Named = map[string]branch{name: s.branch(s.key(key, "named")+"["+name+"]", depth-1)}
	}
	if s.IntN(2) == 0 {
		b.Next = new(s.branch(s.key(key, "next"), depth-1))
	}
	return b
}

func TestNestedFormsRoundTrip(t *testing.T) {
	var got branch
	app := Quiet()
	app.Match("/", func(in struct {
		Root branch `query:"root" form:"root"`
	}) {
		got = in.Root
	})
	for seed := range uint64(200) {
		s := speller{Rand: rand.New(rand.NewPCG(seed, 14))}
		want := s.branch("root", s.IntN(4))
		s.Shuffle(len(s.pairs), func(i, j int) { s.pairs[i], s.pairs[j] = s.pairs[j], s.pairs[i] })
		var encoded, parts strings.Builder
		for _, p := range s.pairs {
			encoded.WriteString(url.QueryEscape(p[0]) + "=" + url.QueryEscape(p[1]) + "&")
			parts.WriteString(textPart(p[0], p[1]))
		}
		for _, way := range [][3]string{
			{"GET /?" + encoded.String(), "", ""},
			{"POST /", FormType, encoded.String()},
			{"POST /", multipartType, parts.String() + "--b--"},
		} {
			got = branch{}
			Send(app, way[0], way[1], way[2]).Has(t, 204)
			require.Equal(t, want, got, "seed %d, %s", seed, way[1])
		}
	}
}

// A fuzzer that changes bytes seldom makes a key that leads far, so this one joins whole segments.
func TestNoMixOfKeysIsTheServersFault(t *testing.T) {
	app := taking[everything]()
	names := strings.Fields("c c c rows m")
	segments := strings.Fields("[] [] [0] [1] .0 [x] [ ] . {} .items [by] .tree [kids] .next [any] [grid] [pos] .qty .tags [filter] .file [age] .at")
	values := strings.Split(`|1|1,2,3|x|{}|[]|[{}]|[null]|{"qty":null}|{"a":{}}|[[1]]|{|09:30|null|`+"\xff", "|")
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	bound := 0
	for range 3000 {
		encoded, parts, key := "text=", textPart("text", ""), pick(names)
		for range 1 + random.IntN(4) {
			if random.IntN(3) == 0 {
				key = pick(names)
			}
			for range random.IntN(3) {
				key += pick(segments)
			}
			encoded += "&" + key + "=" + url.QueryEscape(pick(values))
			parts += []string{textPart(key, pick(values)), filePart(key, "blob", JSONType, pick(values))}[random.IntN(2)]
		}
		for contentType, body := range map[string]string{FormType: encoded, multipartType: parts + "--b--"} {
			res := Send(app, "POST /", contentType, body)
			require.Contains(t, []int{204, 400, 422}, res.Code, body)
			if res.Code == 204 {
				bound++
			}
		}
	}
	require.Greater(t, bound, 300)
}
