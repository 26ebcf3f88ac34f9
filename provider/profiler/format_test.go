package profiler_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/provider/profiler"
)

// The golden files are never made anew: each release must open them whole.
const goldenToken = "golden0000001"

func golden(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/export-v1.json")
	require.NoError(t, err)
	return data
}

func TestExportVersion1OpensWhole(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	imported, err := f.Import(golden(t))
	require.NoError(t, err)
	assert.Equal(t, 500, imported.Status)
	assert.Equal(t, "Café", imported.Children[0].Response.Body)
	loaded, err := f.Load(goldenToken)
	require.NoError(t, err)
	again, err := f.Export(loaded)
	require.NoError(t, err)
	assert.JSONEq(t, string(golden(t)), string(again))
	assert.Equal(t, 200, f.get("/_profiler/"+goldenToken).Code)
}

func TestVersion2OpensWhole(t *testing.T) {
	want, err := os.ReadFile("testdata/export-v2.json")
	require.NoError(t, err)
	store, err := profiler.NewDirStore("testdata/dir-v2", profiler.Limits{})
	require.NoError(t, err)
	importer := newFixture(t, profiler.Config{})
	_, err = importer.Import(want)
	require.NoError(t, err)
	for _, f := range []fixture{importer, newFixture(t, profiler.Config{Store: store})} {
		assert.JSONEq(t, string(want), f.get("/_profiler/golden0000002/export").Body.String())
		assert.Contains(t, f.get("/_profiler/golden0000002").Body.String(), "3 similar queries from orders.go:60")
	}
}

func TestDirStoreVersion1OpensWhole(t *testing.T) {
	store, err := profiler.NewDirStore("testdata/dir-v1", profiler.Limits{})
	require.NoError(t, err)
	p := profiler.New(profiler.Config{Store: store})
	found, err := p.Find(profiler.Query{Method: "POST", Status: 500})
	require.NoError(t, err)
	require.Len(t, found, 1)
	data, err := p.Export(found[0])
	require.NoError(t, err)
	assert.JSONEq(t, string(golden(t)), string(data))
}

func TestImportSaysWhatIsWrong(t *testing.T) {
	p, good := profiler.New(profiler.Config{}), string(golden(t))
	for data, want := range map[string]string{
		"":                 "not the JSON that Export writes",
		good[:len(good)/2]: "not all of it",
		`{"a":1}`:          `lacks "format"`,
		strings.Replace(good, `"version": 1`, `"version": 3`, 1):        "upgrade Flint",
		strings.Replace(good, goldenToken, "../../outside", 1):          "the token",
		strings.Replace(good, `"logs"`, `"logz"`, 1):                    `unknown field "logz"`,
		strings.Replace(good, `"children": [`, `"children": [null,`, 1): "is nil",
	} {
		_, err := p.Import([]byte(data))
		assert.ErrorContains(t, err, want)
	}
	_, err := p.Export(nil)
	assert.Error(t, err)
}

func TestImportPage(t *testing.T) {
	f, data := newFixture(t, profiler.Config{}), string(golden(t))
	assert.Equal(t, 403, f.do(request("POST", "/_profiler/import", data, "Sec-Fetch-Site", "cross-site")).Code)
	assert.Equal(t, 403, f.do(request("POST", "/_profiler/import", data, "Origin", "http://example.com")).Code)
	assert.Equal(t, 404, f.get("/_profiler/"+goldenToken).Code)
	assert.Equal(t, 400, f.do(request("POST", "/_profiler/import", "{")).Code)
	assert.Equal(t, 400, f.do(request("POST", "/_profiler/import", "--b--\r\n", "Content-Type", "multipart/form-data; boundary=b")).Code)
	assert.Equal(t, "/_profiler/"+goldenToken, f.do(request("POST", "/_profiler/import", data)).Header().Get("Location"))
	assert.JSONEq(t, data, f.get("/_profiler/"+goldenToken+"/export").Body.String())
}

// Whatever Import takes, it can export again and show.
func FuzzImport(f *testing.F) {
	f.Add(golden(f))
	second, err := os.ReadFile("testdata/export-v2.json")
	require.NoError(f, err)
	f.Add(second)
	f.Add([]byte(`{"format":"flint-profile","version":1,"profile":{"token":"aaaaaaaaaaaaa","duration":9223372036854775807,"status":-1,` +
		`"timeline":[{"start":-5,"duration":-9,"depth":-1},{"depth":99999999,"child":"aaaaaaaaaaaaa"}],"panels":[{"json":"[{\"a\":1},2]"}]}}`))
	app := newFixture(f, profiler.Config{Store: profiler.NewMemoryStore(profiler.Limits{Count: 1})})
	f.Fuzz(func(t *testing.T, data []byte) {
		app := fixture{app.App, app.Profiler, t}
		p, err := app.Import(data)
		if err != nil {
			return
		}
		first, err := app.Export(p)
		require.NoError(t, err)
		p, err = app.Import(first)
		require.NoError(t, err)
		second, err := app.Export(p)
		require.NoError(t, err)
		p, err = app.Import(second)
		require.NoError(t, err)
		third, err := app.Export(p)
		require.NoError(t, err)
		require.Equal(t, string(second), string(third)) // the first may still have empty lists
		for _, path := range []string{"", "/" + p.Token, "/" + p.Token + "/toolbar"} {
			require.Equal(t, 200, app.get("/_profiler"+path).Code)
		}
	})
}
