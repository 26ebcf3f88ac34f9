package httpx_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/internal/httpx"
)

var (
	offers = [][]string{{"text/html", "application/xhtml+xml"}, {"application/json"}}
	tags   = []string{"en", "de-DE", "pt", "pt-BR"}
)

func TestType(t *testing.T) {
	for header, want := range map[string]int{
		"": 0, "*/*": 0, "garbage": 0, "application/json": 1, "APPLICATION/JSON; charset=utf-8": 1,
		"application/json, text/plain, */*":        1,
		"text/html;q=0.5, application/json;q=0.6":  1,
		"text/html;q=0, */*":                       1,
		"text/*;q=0.1, */*;q=0.5":                  1,
		"text/html;level=1;q=0, */*":               0,
		"application/*":                            1,
		"image/gif, *; q=.2":                       0,
		`text/plain;x="a,application/json", x/y`:   -1,
		"text/html;q=oops, application/json;q=0.9": 0,
		"*/*;q=0":   -1,
		"image/png": -1,
	} {
		assert.Equal(t, want, httpx.BestType([]string{header}, offers...), header)
	}
}

func TestLanguage(t *testing.T) {
	for header, want := range map[string]string{
		"": "en", "ja": "en", "de": "de-DE", "de-CH": "de-DE", "pt-br": "pt-BR", "pt_BR": "pt-BR", "pt-PT": "pt",
		"ja, de;q=0.5, pt;q=0.8": "pt", "en;q=0, *": "de-DE", "en;q=0": "de-DE", "pt-BR;q=0, pt-BR-x": "pt",
	} {
		assert.Equal(t, want, httpx.BestLanguage([]string{header}, tags), header)
	}
}

func FuzzAccept(f *testing.F) {
	f.Add(`text/html;a="b,\"c";q=0.5, de-CH, *`)
	f.Fuzz(func(t *testing.T, header string) {
		assert.Contains(t, []int{-1, 0, 1}, httpx.BestType([]string{header}, offers...))
		assert.Contains(t, tags, httpx.BestLanguage([]string{header}, tags))
	})
}
