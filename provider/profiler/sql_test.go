package profiler_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

// profileOf runs a controller in a request, and returns its profile.
func profileOf(t testing.TB, controller func(context.Context)) *profiler.Profile {
	f := newFixture(t, profiler.Config{})
	f.Get("/run", controller)
	p := f.profile(f.get("/run"))
	require.Empty(t, p.Errors)
	return p
}

func TestRecordSQL(t *testing.T) {
	var line int
	p := profileOf(t, func(ctx context.Context) {
		_, _, line, _ = runtime.Caller(0)
		end := profiler.RecordSQL(ctx, " SELECT ?, ?, ?, :n ", 1, sql.NullString{}, []byte{0xff, 0}, sql.Named("n", new("a")))
		end(errors.New("no such table"))
		end(nil)
		profiler.RecordSQL(ctx, "never ended")
	})
	require.Len(t, p.SQL, 2)
	s := p.SQL[0]
	assert.Equal(t, []any{"SELECT ?, ?, ?, :n", "no such table", int64(-1)}, []any{s.Text, s.Error, s.Rows})
	assert.Equal(t, `[{1 1} {2 null} {3 "(2 bytes)"} {n "a"}]`, fmt.Sprint(s.Args))
	assert.Equal(t, fmt.Sprint("sql_test.go:", line+1), s.Location)
	assert.Contains(t, outline(p), "\n sql SELECT ?, ?, ?, :n\n sql never ended\n")
}

func TestRedactionOfSQL(t *testing.T) {
	const hash = "$2a$10$Zq9Zq9Zq9Zq9Zq9Zq9Zq9Zq9"
	for _, c := range [][]any{
		{"SELECT 1 FROM users WHERE name = ? AND password = ?", "keepme", "Zq9"},
		{"SELECT 1 FROM users u WHERE (? = u.api_key OR u.name = ?) LIMIT 1", "Zq9", "keepme"},
		{`UPDATE users SET "password_hash" = crypt($2, gen_salt('bf')), name = $1::text`, "keepme", []byte("Zq9")},
		{"SELECT 1 FROM t WHERE lower(token) IN (?, ?) AND name = ?", "Zq9", sql.NullString{String: "Zq9", Valid: true}, "keepme"},
		{"INSERT INTO users(name, `pin`) VALUES (?, ?), (?, upper(?))", "keepme", "Zq9", "b", "Zq9"},
		{"INSERT INTO users (secret, name) SELECT ?, ? FROM dual", "Zq9", "keepme"},
		{`INSERT INTO users (name, password, pin) VALUES ('keepme', 'it''s Zq9', "Zq9")`},
		{"INSERT INTO users VALUES (?, ?, '" + hash + "')", "keepme", hash},
		{"UPDATE users SET password = :a WHERE name = :b", sql.Named("b", "keepme"), sql.Named("a", "Zq9")},
		{"UPDATE users SET password = @p2 WHERE name = @p1", "keepme", "Zq9"},
		{"CALL sign_in(@name, @password)", sql.Named("name", "keepme"), sql.Named("password", "Zq9")},
		{"SELECT 1 FROM t WHERE tags ? 'a' AND name = $1 AND token = $2", "keepme", "Zq9"},
		{"SELECT '?' /* ? */ FROM t -- it's ?\nWHERE token = ? AND name = ?", "Zq9", "keepme"},
		{`UPDATE keepme SET token = 'a\'Zq9'`},
		{`UPDATE keepme SET token = E'a\'Zq9', secret = $x$Zq9$x$, pass = "Zq9", pw = 'Zq9`},
		{"CREATE USER keepme IDENTIFIED BY 'Zq9'; ALTER ROLE a PASSWORD 'Zq9'"},
		{"SELECT keepme FROM app.sessions WHERE id = ? OR id = 'Zq9'", "Zq9"},
		{"UPDATE keepme SET password = $1", "an option of the driver", "Zq9"},
		{"UPDATE t SET settings = ?, url = 'postgres://app:Zq9@db/keepme'", `{"token":"Zq9"}`},
		{"SELECT keepme FROM t WHERE " + strings.Repeat("(", 1000) + "token = ?", "Zq9"},
	} {
		f := newFixture(t, profiler.Config{})
		f.Get("/run", func(ctx context.Context) { profiler.RecordSQL(ctx, c[0].(string), c[1:]...)(nil) })
		f.assertRedacted(f.get("/run"), c[0].(string))
	}

	const text = "SELECT token FROM t WHERE password = ? AND b = ?"
	p := profileOf(t, func(ctx context.Context) {
		profiler.RecordSQL(ctx, text, "Zq9Zq9", "also Zq9Zq9")(errors.New("Zq9Zq9 is wrong"))
	})
	assert.Equal(t, []string{text, `"also [redacted]"`, "[redacted] is wrong"}, []string{p.SQL[0].Text, p.SQL[0].Args[1].Value, p.SQL[0].Error})
}

// Any text can be recorded and shown, and one without literals or comments stays as it is.
func FuzzRecordSQL(f *testing.F) {
	for _, seed := range []string{"", "$", "$$", "'", `E'\`, "/*", ") ( VALUES (", "(token) VALUES", "FROM a.", "pin = $99999999999999999999 ?0 :"} {
		f.Add(seed)
	}
	app, text := newFixture(f, profiler.Config{Store: profiler.NewMemoryStore(profiler.Limits{Count: 1})}), ""
	app.Get("/run", func(ctx context.Context) { profiler.RecordSQL(ctx, text, "a")(nil) })
	f.Fuzz(func(t *testing.T, input string) {
		app := fixture{app.App, app.Profiler, t}
		text = input
		p := app.profile(app.get("/run"))
		require.Empty(t, p.Errors)
		if len(text) < 1000 && !strings.ContainsAny(text, `'"$-/0123456789`) && text == strings.ToValidUTF8(text, "") {
			require.Equal(t, strings.TrimSpace(text), p.SQL[0].Text)
		}
		require.Equal(t, 200, app.get("/_profiler/"+p.Token+"/toolbar").Code)
	})
}

func TestSimilarStatementsAreGrouped(t *testing.T) {
	f := newFixture(t, profiler.Config{})
	f.Get("/fragment", func(ctx context.Context) { profiler.RecordSQL(ctx, "SELECT '<b>'")(nil) })
	f.Get("/run", func(r *flint.Request) {
		for i := range 5 {
			profiler.RecordSQL(r.Context(), "begin")(nil)
			profiler.RecordSQL(r.Context(), fmt.Sprintf("SELECT a FROM t WHERE b = %d AND c IN (?%s)", i, strings.Repeat(", ?", i)))(nil)
			profiler.RecordSQL(r.Context(), fmt.Sprint("SELECT a FROM table", i/2))(nil)
		}
		for range 3 {
			_, err := f.Forward(r, "/fragment")
			assert.NoError(t, err)
		}
	})
	p := f.profile(f.get("/run"))
	assert.Len(t, p.SQL, 15)
	assert.Len(t, p.Children[0].SQL, 1)
	for _, path := range []string{"", "/toolbar"} {
		body := f.get("/_profiler/" + p.Token + path).Body.String()
		assert.Regexp(t, `(?s)5 similar queries from sql_test\.go:\d+.*3 similar queries from sql_test\.go:\d+`, body)
		assert.Equal(t, 2, strings.Count(body, "similar queries"))
		assert.Regexp(t, `>18<`, body)
		assert.NotContains(t, body, "'<b>")
	}
}

func TestSQLHasLimits(t *testing.T) {
	p := profileOf(t, func(ctx context.Context) {
		args := make([]any, 5000)
		args[0] = strings.Repeat("é", 1<<20)
		profiler.RecordSQL(ctx, strings.Repeat("é", 1<<20), args...)(nil)
		for range 1000 {
			profiler.RecordSQL(ctx, "SELECT 1")(nil)
		}
	})
	assert.Len(t, p.SQL, 1000)
	assert.Equal(t, []string{"Only the first 1000 of 1001 SQL statements were kept."}, p.Notes)
	assert.Less(t, len(fmt.Sprint(p.SQL[0])), 32<<10)
	assert.Regexp(t, `^\d+ more$`, p.SQL[0].Args[len(p.SQL[0].Args)-1].Value)
}

// A transaction may outlast a request, as in tests that roll everything back.
func TestATransactionThatRequestsShare(t *testing.T) {
	db := sql.OpenDB(profiler.Connector(fakeConnector{directConn{}}))
	defer db.Close()
	tx, err := db.Begin()
	require.NoError(t, err)
	for range 2 {
		p := profileOf(t, func(ctx context.Context) {
			_, _ = tx.ExecContext(ctx, "DELETE FROM a")
			_, _ = tx.Exec("DELETE FROM b")
		})
		require.Len(t, p.SQL, 2)
		assert.Equal(t, 1, p.SQL[1].Transaction)
	}
	assert.NoError(t, tx.Rollback())
}
