package routelint

import (
	"encoding"
	"fmt"
	"reflect"
	"regexp/syntax"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/flint/flint/internal/routing"
)

// Pattern returns the warnings about a route's pattern.
func Pattern(e *routing.Endpoint) []string {
	var warnings []string
	if strings.HasSuffix(e.Pattern, "/*") {
		warnings = append(warnings, "a * matches only itself; for the rest of the path write <path...>")
	}
	for _, p := range e.Params[:e.PathCount] {
		re, err := syntax.Parse(p.Regexp, syntax.Perl)
		if p.CatchAll || err != nil {
			continue
		}
		// In <name:.+>.<ext>, the dot is not meant to leave its segment.
		before, after, _ := strings.Cut(e.Path, "<"+p.Name+":")
		_, after, _ = strings.Cut(after, ">")
		alone := strings.HasSuffix(before, "/") && (after == "" || after[0] == '/')
		expects := alone && takesAll(re) || strings.Contains(p.Regexp, "/") && namesSlash(re)
		if !expects {
			continue
		}
		fix := "give each segment a placeholder, or end the pattern with <" + p.Name + "...>"
		if !takesAll(re) {
			fix += `. For a slash that is sent as %2F, write \x2F`
		} else if after == "" {
			fix = "for the rest of the path write <" + p.Name + "...>"
		}
		warnings = append(warnings, fmt.Sprintf("the regexp of <%s:%s> expects a slash, but it sees only one segment; %s",
			p.Name, p.Regexp, fix))
	}
	return warnings
}

// takesAll reports whether re is .+ or .*, which says nothing unless it is meant to take slashes.
func takesAll(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpCapture:
		return takesAll(re.Sub[0])
	case syntax.OpStar, syntax.OpPlus:
		return re.Sub[0].Op == syntax.OpAnyCharNotNL || re.Sub[0].Op == syntax.OpAnyChar
	default:
		return false
	}
}

// namesSlash reports whether re asks for a slash. A class such as [^.] only fails to forbid it, and
// the alphabet of base64 expects it as %2F.
func namesSlash(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpLiteral:
		return slices.Contains(re.Rune, '/')
	case syntax.OpCharClass:
		class := syntax.Inst{Rune: re.Rune}
		return class.MatchRune('/') && !class.MatchRune(unicode.MaxRune) && !class.MatchRune('+')
	default:
		return slices.ContainsFunc(re.Sub, namesSlash)
	}
}

// Type returns a warning if no text that the named placeholder matches can be read as a t.
func Type(e *routing.Endpoint, name string, t reflect.Type) []string {
	slot := slices.Index(e.Names, name)
	if slot < 0 {
		return nil
	}
	expr, spelling := e.Params[slot].Regexp, spellings(t)
	if expr == "" || spelling == "" || intersect(expr, spelling) {
		return nil
	}
	return []string{fmt.Sprintf("nothing that <%s:%s> matches can be read as %s, so the route always answers 404; "+
		"change the regexp or the type", name, expr, t)}
}

// spellings returns a regexp that matches at least each text that is read as a t, or "" for any text.
func spellings(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return `\d{4}-\d\d-\d\d.*|[A-Za-z]{3}.*:.*`
	case t == reflect.TypeFor[time.Duration]():
		return `.*[hms]` // a bare 0 is one too, but no route is made for that alone
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return ""
	case t.Kind() == reflect.Bool:
		return `(?i)true|t|1|on|yes|false|f|0|off|no`
	case zero.CanInt():
		return `[-+]?\d+`
	case zero.CanUint():
		return `\+?\d+`
	case zero.CanFloat():
		return `[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`
	}
	return ""
}

// intersect reports whether some ASCII text may match both regexps whole. It runs their programs side
// by side, and lets every assertion such as \b hold.
func intersect(a, b string) bool {
	progA, progB := program(a), program(b)
	if progA == nil || progB == nil {
		return true
	}
	seen := map[[2]uint32]bool{}
	var reach func(i, j uint32) bool
	reach = func(i, j uint32) bool {
		if seen[[2]uint32{i, j}] {
			return false
		}
		seen[[2]uint32{i, j}] = true
		x, y := &progA.Inst[i], &progB.Inst[j]
		if next := skips(x); next != nil {
			return slices.ContainsFunc(next, func(i uint32) bool { return reach(i, j) })
		}
		if next := skips(y); next != nil {
			return slices.ContainsFunc(next, func(j uint32) bool { return reach(i, j) })
		}
		for r := range rune(unicode.MaxASCII) {
			if x.MatchRune(r) && y.MatchRune(r) {
				return reach(x.Out, y.Out)
			}
		}
		return x.Op == syntax.InstMatch && y.Op == syntax.InstMatch
	}
	return reach(uint32(progA.Start), uint32(progB.Start))
}

func program(expr string) *syntax.Prog {
	re, err := syntax.Parse(expr, syntax.Perl)
	if err != nil {
		return nil
	}
	prog, _ := syntax.Compile(re.Simplify()) // it never fails
	return prog
}

// skips returns where an instruction leads without reading a character.
func skips(inst *syntax.Inst) []uint32 {
	switch inst.Op {
	case syntax.InstAlt, syntax.InstAltMatch:
		return []uint32{inst.Out, inst.Arg}
	case syntax.InstCapture, syntax.InstEmptyWidth, syntax.InstNop:
		return []uint32{inst.Out}
	default:
		return nil
	}
}
