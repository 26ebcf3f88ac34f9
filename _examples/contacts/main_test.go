package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

const password = "flint and steel"

func newSite(t *testing.T) *flint.App {
	app, err := newApp(Config{Database: filepath.Join(t.TempDir(), "test.db"), Secret: bytes.Repeat([]byte("s"), 32)})
	require.NoError(t, err)
	return app
}

func visitor(t *testing.T, app *flint.App) *flinttest.Client {
	return flinttest.New(t, app, flinttest.Header("Accept", "text/html"))
}

func member(t *testing.T, app *flint.App, email string) *flinttest.Client {
	c := visitor(t, app)
	t.Cleanup(c.Shutdown)
	c.Post("/en/register", form("email", email, "password", password), flinttest.FollowRedirects()).Contains("Welcome.")
	return c
}

func form(pairs ...string) flinttest.Option {
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		values.Add(pair[0], pair[1])
	}
	return flinttest.Form(values)
}

func TestWiring(t *testing.T) {
	app := newSite(t)
	flinttest.Check(t, app)
	require.NoError(t, app.Shutdown(t.Context()))
}

func TestBothLanguagesHaveEveryMessage(t *testing.T) {
	ids := func(name string) []string {
		data, err := files.ReadFile(name)
		require.NoError(t, err)
		var messages map[string]any
		require.NoError(t, json.Unmarshal(data, &messages))
		return slices.Sorted(maps.Keys(messages))
	}
	assert.Equal(t, ids("locales/en.json"), ids("locales/fr.json"))
}

func TestAccounts(t *testing.T) {
	app := newSite(t)
	c := member(t, app, "ann@example.com")
	c.Post("/fr/logout", flinttest.FollowRedirects()).Contains("Votre session est fermée.")
	c.Post("/en/register", form("email", "ANN@example.com", "password", password)).
		Status(422).Contains("has an account already").NotContains(password)

	const login = "/fr/login?next=%2Ffr%2Fcontacts%2Fnew"
	c.Get("/fr/contacts/new").Status(302).Header("Location", login)
	c.Post(login, form("email", "ann@example.com", "password", "wrong")).Status(422).Contains("est incorrect")
	for remember, lasts := range map[string]int{"false": 0, "true": 90 * 24 * 3600} {
		res := c.Post(login, form("email", "ann@example.com", "password", password, "remember", remember))
		res.Status(303).Header("Location", "/fr/contacts/new")
		assert.InDelta(t, lasts, res.HTTP().Cookies()[0].MaxAge, 5)
	}
}

func TestCreateEditAndDelete(t *testing.T) {
	app := newSite(t)
	c := member(t, app, "ann@example.com")
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 2, 2))))
	c.Post("/en/contacts/new", form(
		"name", "Élise", "email", "e@example.com", "birthday", "1990-02-03", "call_at", "18:30", "call_every", "14",
		"favorite", "true", "circles", "family", "circles", "work", "notes", "Likes tea",
		"phones[0].number", "", "phones[1].kind", "home", "phones[1].number", "01 99 00 12 34",
	), flinttest.File("avatar", "e.png", picture.Bytes()), flinttest.FollowRedirects()).
		Contains("The contact is saved.").Contains("01 99 00 12 34")

	page := c.Get("/en/contacts/1").Status(200)
	for _, part := range []string{
		`value="1990-02-03"`, `value="18:30"`, `value="14"`, `value="true" checked`, `value="family" selected`,
		`value="home" selected`, "Likes tea", `name="phones[0].number" value="01 99 00 12 34"`, `name="phones[1].number" value=""`,
	} {
		page.Contains(part)
	}
	c.Post("/en/contacts/new", form("name", " ", "email", "x@example.com")).Status(422).Contains("Fill in this field.")
	c.Post("/en/contacts/new", form("name", "Twin", "email", "E@example.com")).Status(422).Contains("Another contact has")
	c.Post("/en/contacts/1", form("name", "Élise", "email", "e@example.com"), flinttest.File("avatar", "e.png", []byte("<svg/>"))).
		Status(422).Contains("Choose a PNG")
	c.Post("/en/contacts/1", form("name", "Lise", "email", "e@example.com"), flinttest.FollowRedirects()).
		Contains("Lise").NotContains("01 99").Contains("1 contact<")
	c.Get("/en/contacts/1/avatar").Header("Content-Type", "image/png").Body(picture.String())

	other := member(t, app, "bob@example.com")
	other.Get("/en/contacts").NotContains("Lise")
	other.Get("/en/contacts/1/avatar").Status(404)
	other.Post("/en/contacts/1", form("_method", "DELETE")).Status(404)

	c.Post("/en/contacts/1", form("_method", "DELETE"), flinttest.Header("Sec-Fetch-Site", "cross-site")).Status(403)
	c.Post("/en/contacts/1", form("_method", "DELETE"), flinttest.FollowRedirects()).Contains("is deleted").Contains("no contacts yet")
}

func TestSearchAndPages(t *testing.T) {
	c := member(t, newSite(t), "ann@example.com")
	for i := range 12 {
		c.Post("/en/contacts/new", form("name", fmt.Sprintf("Émile %02d", i), "email", fmt.Sprint(i, "@example.com"))).Status(303)
	}
	c.Get("/en/contacts?q=émile").Contains("12 contacts").Contains("Émile 09").NotContains("Émile 10").Contains("page=2")
	c.Get("/fr/contacts?page=99").Contains("Page 2 sur 2").Contains("Émile 11").NotContains(`rel="next"`)
	c.Get("/en/contacts/rows?q=11@").Contains("Émile 11").NotContains("Émile 01").NotContains("<html")
	c.Get("/en/contacts/rows?q=%25").Contains("No contact matches")
	c.Get("/en/contacts?page=0").Status(422).Contains("That did not work")
}

func TestExportKeepsCellsAsText(t *testing.T) {
	c := member(t, newSite(t), "ann@example.com")
	c.Post("/en/contacts/new", form("name", "=1+1", "email", "e@example.com", "birthday", "1990-02-03",
		"phones[0].number", "0639981234", "notes", "Said \"hi\",\ntwice")).Status(303)
	text, marked := strings.CutPrefix(c.Get("/fr/contacts.csv").Status(200).Text(), "\ufeff")
	assert.True(t, marked)
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, [][]string{
		{"Nom", "Adresse e-mail", "Téléphones", "Date de naissance", "Notes"},
		{"'=1+1", "e@example.com", "'0639981234", "1990-02-03", "Said \"hi\",\ntwice"},
	}, rows)
}

func TestLanguagesAndAssets(t *testing.T) {
	c := visitor(t, newSite(t))
	t.Cleanup(c.Shutdown)
	c.Get("/", flinttest.Header("Accept-Language", "fr-CH")).Header("Location", "/fr/contacts")
	page := c.Get("/fr/nope").Status(404).Contains("Cette page n’existe pas").Contains(`href="/en/nope"`)
	style := regexp.MustCompile(`/assets/site\.css\?v=\w+`).FindString(page.Text())
	c.Get(style).Status(200).Header("Cache-Control", "public, max-age=31536000, immutable")
}
