package session_test

import (
	"encoding/base64"
	"encoding/gob"
	"encoding/json"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/session"
)

type trip struct {
	Start time.Time
	End   *time.Time
	Stops map[int][1]time.Time
}

func init() { gob.RegisterName("travel.Trip", trip{}) }

func winterIn(t *testing.T, name string) time.Time {
	t.Helper()
	loc, err := time.LoadLocation(name)
	require.NoError(t, err)
	return time.Date(2030, 1, 1, 12, 0, 0, 0, loc)
}

func TestTimeKeepsItsLocation(t *testing.T) {
	berlin, paris := winterIn(t, "Europe/Berlin"), winterIn(t, "Europe/Paris")
	for _, v := range []any{
		berlin, berlin.UTC(), berlin.Local(), winterIn(t, "Europe/London"), winterIn(t, "Etc/GMT+5"),
		berlin.In(time.FixedZone("CET", 3600)), berlin.In(time.FixedZone("", 0)),
		[]time.Time{berlin, berlin}, []time.Time{berlin, {}, paris, paris.UTC()},
		map[string]any{"a": berlin, "b": []any{nil, paris, 1}},
		trip{Start: berlin, End: &paris, Stops: map[int][1]time.Time{1: {paris}, 2: {berlin}}},
	} {
		app := newApp(session.Config{})
		app.Get("/set", func(s *session.Session) { s.Set("v", v) })
		app.Get("/check", func(s *session.Session) { assert.Equal(t, v, s.Get("v")) })
		c := flinttest.New(t, app)
		cookieOf(t, c.Get("/set"))
		c.Get("/check").Status(204)
		c.Get("/set").Header("Set-Cookie", "")
	}
}

// Instances of an older release read the same sessions during a deployment.
func TestTimeWithALocationIsStillVersion1(t *testing.T) {
	berlin := winterIn(t, "Europe/Berlin")
	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) { s.Set("v", berlin) })
	var record struct{ Values map[string]string }
	require.NoError(t, json.Unmarshal([]byte(unseal(t, flinttest.New(t, app).Get("/").HTTP().Cookies()[0].Value)), &record))

	var v any
	text := strings.NewReader(strings.TrimPrefix(record.Values["v"], "gob:"))
	require.NoError(t, gob.NewDecoder(base64.NewDecoder(base64.RawStdEncoding, text)).Decode(&v))
	assert.True(t, berlin.Equal(v.(time.Time)))
}
