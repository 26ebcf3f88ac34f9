package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob(filepath.Join(checkout, "docs", "*.md"))
	require.NoError(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(checkout, "README.md")) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		pages[path] = string(text)
	}
	return pages
}

// Each Go block of the manual is a whole file, and is checked as a package of its own.
func TestSnippetsCompile(t *testing.T) {
	dir, err := os.MkdirTemp(".", "_snippets") // inside this module, for its dependencies
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	args := []string{"go", "vet"}
	for path, text := range manual(t) {
		if filepath.Base(path) == "tutorial.md" { // its files make one program, which TestTutorial builds
			continue
		}
		for i, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(text, -1) {
			pkg := fmt.Sprintf("./%s/%s%d", filepath.Base(dir), strings.TrimSuffix(filepath.Base(path), ".md"), i+1)
			writeFile(t, pkg+"/snippet.go", block[1])
			args = append(args, pkg)
		}
	}
	require.Greater(t, len(args), 20)
	runIn(t, ".", nil, args...)
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for path, text := range pages {
		prose := regexp.MustCompile("(?s)```.*?```|`[^`]*`").ReplaceAllString(text, "")
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(prose, -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(path), link[1]))
			assert.NoError(t, err, path)
		}
		if name := filepath.Base(path); name != "README.md" {
			assert.Contains(t, pages[filepath.Join(checkout, "README.md")], "docs/"+name, "the README lists every page")
		}
	}
}
