package profiler_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/provider/profiler"
	"github.com/flint/flint/provider/profiler/storetest"
)

func dirStore(t *testing.T, dir string, l profiler.Limits) profiler.Store {
	store, err := profiler.NewDirStore(dir, l)
	require.NoError(t, err)
	return store
}

func token(n int) string { return fmt.Sprintf("%013d", n) }

func put(store profiler.Store, n, size int) error {
	return store.Save(context.Background(), profiler.Summary{Token: token(n), Time: time.Unix(int64(n), 0)}, make([]byte, size))
}

func tokens(t *testing.T, store profiler.Store) (all []string) {
	found, err := store.Find(t.Context(), profiler.Query{Limit: 1000})
	require.NoError(t, err)
	for _, s := range found {
		all = append(all, s.Token)
	}
	return all
}

func TestStores(t *testing.T) {
	for name, open := range map[string]func(*testing.T, profiler.Limits) profiler.Store{
		"memory": func(_ *testing.T, l profiler.Limits) profiler.Store { return profiler.NewMemoryStore(l) },
		"dir":    func(t *testing.T, l profiler.Limits) profiler.Store { return dirStore(t, t.TempDir(), l) },
	} {
		t.Run(name, func(t *testing.T) {
			storetest.Run(t, func(t *testing.T) profiler.Store { return open(t, profiler.Limits{}) })
			for _, l := range []profiler.Limits{{Count: 2}, {Bytes: 29000}} {
				store := open(t, l)
				for n := range 5 {
					require.NoError(t, put(store, n, 10000))
				}
				assert.Equal(t, []string{token(4), token(3)}, tokens(t, store))
			}
			assert.ErrorContains(t, put(open(t, profiler.Limits{Bytes: 10}), 1, 11), "Limits.Bytes")
		})
	}
}

func TestDirStoreSkipsDamageAndSparesOtherFiles(t *testing.T) {
	dir := t.TempDir()
	store := dirStore(t, dir, profiler.Limits{})
	for n := range 3 {
		require.NoError(t, put(store, n, 1000))
	}
	require.NoError(t, os.Truncate(filepath.Join(dir, token(1)+".profile"), 500))
	require.NoError(t, os.Truncate(filepath.Join(dir, token(2)+".profile"), 5))
	for _, name := range []string{"notes.profile", "1.profile-tmp"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
		require.NoError(t, os.Chtimes(filepath.Join(dir, name), time.Time{}, time.Now().Add(-time.Hour)))
	}
	assert.Equal(t, []string{token(0)}, tokens(t, store))
	_, err := store.Load(t.Context(), token(1))
	assert.ErrorContains(t, err, "is damaged")

	dirStore(t, dir, profiler.Limits{Count: 1})
	assert.FileExists(t, filepath.Join(dir, "notes.profile"))
	assert.NoFileExists(t, filepath.Join(dir, "1.profile-tmp"))
	_, err = profiler.NewDirStore(filepath.Join(dir, "notes.profile"), profiler.Limits{})
	assert.ErrorContains(t, err, "needs a folder")
}

func TestDirStoreSurvivesAKill(t *testing.T) {
	if dir := os.Getenv("PROFILER_TEST_WRITE_TO"); dir != "" {
		store := dirStore(t, dir, profiler.Limits{})
		for n := range 2000 {
			require.NoError(t, put(store, n%4, 1<<20))
			fmt.Println("saved")
		}
		return
	}
	dir := t.TempDir()
	writer := exec.Command(os.Args[0], "-test.run=^TestDirStoreSurvivesAKill$")
	writer.Env = append(os.Environ(), "PROFILER_TEST_WRITE_TO="+dir)
	out, err := writer.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, writer.Start())
	lines := bufio.NewScanner(out)
	for range 10 {
		lines.Scan()
	}
	require.NoError(t, writer.Process.Kill())
	require.Error(t, writer.Wait())
	assert.Len(t, tokens(t, dirStore(t, dir, profiler.Limits{})), 4)
}
