package httpx_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/flint/flint/internal/httpx"
)

func TestOnlyARangeThatFitsCanLowerAType(t *testing.T) {
	for header, want := range map[string]int{
		"application/xhtml+xml;q=0, */*":                              0,
		"application/xhtml+xml;q=0.1, text/*, application/json;q=0.5": 0,
		"application/xhtml+xml, application/json;q=0.5":               0,
		"application/xhtml+xml, text/html;q=0, */*;q=0.1":             1,
		"text/html;level=1;q=0.1, text/*, application/json;q=0.5":     0,
		"text/html;charset=iso-8859-1;q=0, */*":                       0,
		"text/html;charset=iso-8859-1":                                0,
		"text/html, text/html;charset=UTF-8;q=0, */*;q=0.1":           1,
		"text/html;q=0\t, application/json;q=0.5":                     1,
	} {
		assert.Equal(t, want, httpx.BestType([]string{header}, offers...), header)
	}
}

func TestLanguageFollowsTheClientBeforeItGuesses(t *testing.T) {
	for _, c := range []struct{ header, offered, want string }{
		{"zh-HK,zh-TW;q=0.9,zh;q=0.8", "en zh-CN zh-TW", "zh-TW"},
		{"en-AU,en-GB;q=0.9,en;q=0.8", "en-US en-GB", "en-GB"},
		{"pt-PT, en;q=0.5", "pt-BR en", "en"},
		{"de-CH, en;q=0.5", "en de", "de"},
		{"de-CH", "de-CH-1996 de", "de"},

		// The longest range gives the weight.
		{"en, en-GB;q=0.5", "en-GB en-US", "en-US"},
		{"en, fr;q=0.8, en-GB;q=0.5", "en-GB fr", "fr"},
		{"en, en-GB", "en-US en-GB", "en-GB"},
		{"en;q=0, en-GB", "fr en-GB-oxendict", "en-GB-oxendict"},
		{"en;q=0, en-GB", "en fr", "fr"},
		{"en;q=0", "en", "en"},

		// A wildcard stands for what is not named.
		{"*, en;q=0.5", "en fr", "fr"},
		{"*, fr", "en fr", "fr"},
		{"de-CH, *;q=0.5", "en de-DE", "de-DE"},

		// A guess keeps to the script.
		{"zh-HK", "en zh-CN zh-TW", "zh-TW"},
		{"zh-HK,zh;q=0.9", "zh-CN zh-TW", "zh-TW"},
		{"zh-TW", "zh-Hans zh-Hant", "zh-Hant"},
		{"sr-Latn-ME", "sr-Cyrl-ME sr-Latn-RS", "sr-Latn-RS"},
		{"ja, de-CH;q=0.9, fr-CA;q=0.8", "en fr-FR de-DE", "de-DE"},
	} {
		assert.Equal(t, c.want, httpx.BestLanguage([]string{c.header}, strings.Fields(c.offered)), "%s of %s", c.header, c.offered)
	}
}
