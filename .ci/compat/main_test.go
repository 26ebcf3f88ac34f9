package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// files are sources without their package clauses, by folder.
type files map[string]string

func (f files) write(t *testing.T) string {
	root := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(root, "go.mod"), []byte("module m\ngo 1.26\n"), 0o600))
	for dir, source := range f {
		require.NoError(t, os.MkdirAll(filepath.Join(root, dir), 0o700))
		source = "package " + filepath.Base(filepath.Join("m", dir)) + ";" + source
		require.NoError(t, os.WriteFile(filepath.Join(root, dir, "a.go"), []byte(source), 0o600))
	}
	return root
}

func TestCompare(t *testing.T) {
	const (
		whole = "type T struct{ F int }; func (T) M() {}; type G[E any] struct{ V E };"
		uses  = "func New(G[int]) *T { return nil };"
		user  = `import "m"; func Use(m.T) {}`
	)
	defined := files{".": whole + uses, "user": user}
	aliased := func(pkg, source string) files {
		facade := `import x "m/internal/` + pkg + `"; type T = x.T; type G[E any] = x.G[E];`
		return files{".": facade + uses, "user": user, "internal/" + pkg: source}
	}
	hidden := func(pkg, source string) files {
		return files{".": `import x "m/internal/` + pkg + `"; func New() (_ x.T) { return }`, "internal/" + pkg: source}
	}
	without := func(part string) string { return strings.Replace(whole, part, "", 1) }
	for name, c := range map[string]struct {
		before, after files
		want          string
	}{
		"a type becomes an alias":  {defined, aliased("a", whole), ""},
		"an alias becomes a type":  {aliased("a", whole), defined, ""},
		"an aliased type moves":    {aliased("a", whole), aliased("b", whole+"func (T) More() {}"), ""},
		"it loses a method":        {aliased("a", whole), aliased("a", without("func (T) M() {};")), "T.M: removed"},
		"it moves without a field": {aliased("a", whole), aliased("b", without("F int")), "T.F: removed"},
		"a generic one does":       {defined, aliased("b", without("V E")), ".V: removed"},
		"it is not comparable":     {defined, aliased("b", strings.Replace(whole, "F int", "F int; s []int", 1)), "comparable"},
		"a hidden type moves":      {hidden("a", whole), hidden("b", whole), ""},
		"it loses a field":         {hidden("a", whole), hidden("b", without("F int")), "T.F: removed"},
		"a function goes":          {defined, files{".": whole, "user": user}, "New: removed"},
		"a package goes":           {defined, files{".": whole + uses}, "m/user: removed"},
		"a type with two names moves": {
			files{".": `import "m/k"; type T = k.T`, "k": "type T struct{ F int }"},
			files{
				".": `import "m/k"; type T = k.T`, "k": `import "m/internal/a"; type T = a.U`,
				"internal/a": "type U struct{ F int }",
			},
			"",
		},
	} {
		t.Run(name, func(t *testing.T) {
			breaks, err := compare(c.before.write(t), c.after.write(t))
			require.NoError(t, err)
			if c.want == "" {
				assert.Empty(t, breaks)
			} else {
				assert.Contains(t, strings.Join(breaks, "\n"), c.want)
			}
		})
	}
}
