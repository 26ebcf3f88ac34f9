package openapi

import (
	"reflect"
	"regexp"
	"strings"
	"unicode"

	"github.com/flint/flint/internal/wiring"
)

var (
	// word finds the parts of listArticles, articles.list, list_articles and getHTTPStatus,
	// once wordStart has parted the acronym from the next word.
	word      = regexp.MustCompile(`\p{Lu}+[^\p{Lu}\pP\pS\pZ]*|[^\p{Lu}\pP\pS\pZ]+`)
	wordStart = regexp.MustCompile(`(\p{Lu})(\p{Lu}\p{Ll}{2})`)
	// ownName finds the name of a function or a method, and not the number of a closure.
	ownName = regexp.MustCompile(`\.([\pL_][\pL\d_]*)(?:\[\.\.\.\])?(?:-fm)?$`)
	closure = regexp.MustCompile(`^func\d+$`)
)

// sentence turns a name such as listArticles into "List articles".
func sentence(name string) string {
	words := word.FindAllString(wordStart.ReplaceAllString(name, "$1 $2"), -1)
	if words == nil {
		return name
	}
	for i, w := range words {
		if isAcronym := strings.ContainsFunc(string([]rune(w)[1:]), unicode.IsUpper); !isAcronym {
			words[i] = strings.ToLower(w)
		}
	}
	return capital(strings.Join(words, " "))
}

// controllerName returns the name that a controller has in the source, or "" for a closure or a handler.
func controllerName(controller any) string {
	match := ownName.FindStringSubmatch(wiring.FuncName(controller))
	if reflect.ValueOf(controller).Kind() != reflect.Func || match == nil || closure.MatchString(match[1]) {
		return ""
	}
	return match[1]
}
