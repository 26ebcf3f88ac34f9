package session_test

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/flint/flint/flinttest"
	"github.com/flint/flint/provider/session"
)

// The files in testdata are sessions in the wild: every release must open them, so they
// never change. They expire in the year 9999.
func golden(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	return strings.TrimSpace(string(data))
}

// documentedCipher follows docs/sessions.md, and shares no code with the store.
func documentedCipher(t *testing.T) cipher.AEAD {
	t.Helper()
	key, err := hkdf.Key(sha256.New, []byte(secret), nil, "flint session cookie 1", 32)
	require.NoError(t, err)
	block, err := aes.NewCipher(key)
	require.NoError(t, err)
	aead, err := cipher.NewGCM(block)
	require.NoError(t, err)
	return aead
}

func seal(t *testing.T, record string) flinttest.Option {
	nonce := make([]byte, 12)
	return flinttest.Cookie("session", "1."+base64.RawURLEncoding.EncodeToString(documentedCipher(t).Seal(nonce, nonce, []byte(record), []byte("session"))))
}

func unseal(t *testing.T, value string) string {
	t.Helper()
	sealed, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(value, "1."))
	require.NoError(t, err)
	record, err := documentedCipher(t).Open(nil, sealed[:12], sealed[12:], []byte("session"))
	require.NoError(t, err)
	return string(record)
}

func TestVersion1OpensWhole(t *testing.T) {
	cookie := golden(t, "v1.cookie")
	assert.Equal(t, golden(t, "v1.json"), unseal(t, cookie))

	app := newApp(session.Config{})
	app.Get("/", func(s *session.Session) {
		got := map[string]any{}
		for _, key := range s.Keys() {
			got[key] = s.Get(key)
		}
		assert.Equal(t, map[string]any{
			"security.user": "demo", "visits": 3, "big": int64(1) << 60, "dark": true, "ratio": 0.5, "binary": "\xff",
			"since": time.Unix(1e9, 0).UTC(), "prefs": map[string]any{"tags": []string{"é"}}, "cart": cart{Items: []string{"tea"}},
		}, got)
		assert.Equal(t, []session.Flash{{Kind: "notice", Message: "Saved <b>é</b>."}}, s.Flashes())
	})
	flinttest.New(t, app).Get("/", flinttest.Cookie("session", cookie)).Status(204)
}

func TestVersion1IsWritten(t *testing.T) {
	cookie := flinttest.New(t, newApp(session.Config{})).Get("/set/n").HTTP().Cookies()[0]
	var expires int64
	_, err := fmt.Sscanf(unseal(t, cookie.Value), `{"version":1,"expires":%d,"values":{"n":"int:1"}}`, &expires)
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(14*24*time.Hour), time.Unix(expires, 0), time.Minute)
}

func TestUnreadableRecordIsANewSession(t *testing.T) {
	c := flinttest.New(t, newApp(session.Config{}))
	for _, record := range []string{
		`{"version":2,"expires":253402300799,"values":{"n":"int:1"}}`,
		`{"version":1,"expires":1000000000,"values":{"n":"int:1"}}`,
		`{"version":1,"values":{"n":"int:1"}}`,
		`no JSON`,
	} {
		c.Get("/get/n", seal(t, record)).Status(200).Body("<nil> <nil>")
	}
}

func TestUnreadableValueIsKeptAndSparesTheOthers(t *testing.T) {
	cookie := seal(t, `{"version":1,"expires":253402300799,"values":{"n":"int:1","next":"gob:AAAA"}}`)
	c := flinttest.New(t, newApp(session.Config{}))
	c.Get("/get/next", cookie).Status(200).Body("<nil> <nil>")
	c.Get("/get/n", cookie).Body("int 1")
	assert.Contains(t, unseal(t, c.Get("/set/m", cookie).HTTP().Cookies()[0].Value), `"next":"gob:AAAA"`)
}
