package session

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/gorilla/sessions"
)

// cookiePrefix is the version of the cookie's format. What follows it is unpadded
// base64url of a nonce, the record under AES-256-GCM, and the tag. The cookie's name
// is authenticated too, so a value is worth nothing under another name.
const cookiePrefix = "1."

// keyPurpose keeps the key apart from others that an app makes of the same secret.
const keyPurpose = "flint session cookie 1"

// cookieStore is the default store. The one of gorilla/sessions encodes its payload
// twice, which leaves a quarter less room.
type cookieStore struct{ keys []cipher.AEAD }

func newCookieStore(secrets [][]byte) (*cookieStore, error) {
	store := &cookieStore{}
	for _, secret := range secrets {
		key, err := hkdf.Key(sha256.New, secret, nil, keyPurpose, 32)
		if err != nil {
			return nil, err
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return nil, err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, err
		}
		store.keys = append(store.keys, aead)
	}
	return store, nil
}

func (c *cookieStore) Get(r *http.Request, name string) (*sessions.Session, error) {
	return sessions.GetRegistry(r).Get(c, name)
}

func (c *cookieStore) New(r *http.Request, name string) (*sessions.Session, error) {
	s := sessions.NewSession(c, name)
	// Another app on the domain may have set a cookie of the same name.
	for _, cookie := range r.CookiesNamed(name) {
		if text, ok := c.open(name, cookie.Value); ok {
			s.Values[StoreKey] = text
			return s, nil
		}
	}
	s.IsNew = true
	return s, nil
}

func (c *cookieStore) open(name, value string) (string, bool) {
	value, ok := strings.CutPrefix(value, cookiePrefix)
	sealed, err := base64.RawURLEncoding.Strict().DecodeString(value)
	if !ok || err != nil {
		return "", false
	}
	for _, key := range c.keys {
		if text, err := key.Open(nil, nil, sealed, []byte(name)); err == nil {
			return string(text), true
		}
	}
	return "", false
}

func (c *cookieStore) Save(_ *http.Request, w http.ResponseWriter, s *sessions.Session) error {
	var value string
	if text, ok := s.Values[StoreKey].(string); ok {
		value = cookiePrefix + base64.RawURLEncoding.EncodeToString(c.keys[0].Seal(nil, nil, []byte(text), []byte(s.Name())))
	}
	http.SetCookie(w, sessions.NewCookie(s.Name(), value, s.Options))
	return nil
}
