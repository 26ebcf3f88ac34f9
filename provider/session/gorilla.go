package session

import (
	"reflect"
	"slices"

	"github.com/gorilla/securecookie"
	"github.com/gorilla/sessions"
)

// gorillaMaxAge is the age, in seconds, from which securecookie refuses a value by default.
const gorillaMaxAge = 30 * 24 * 60 * 60

// reader returns the store to load from. The stores of gorilla/sessions would end every
// session after 30 days, although its record says when it expires. They are copied, as
// the app may use them for other cookies too.
func reader(store sessions.Store) sessions.Store {
	switch store := store.(type) {
	case *sessions.CookieStore:
		lifted := *store
		lifted.Codecs = withoutDefaultAge(store.Codecs)
		return &lifted
	case *sessions.FilesystemStore:
		lifted := *store
		lifted.Codecs = withoutDefaultAge(store.Codecs)
		return &lifted
	}
	return store
}

// withoutDefaultAge leaves alone a limit that the app has chosen.
func withoutDefaultAge(codecs []securecookie.Codec) []securecookie.Codec {
	codecs = slices.Clone(codecs)
	for i, codec := range codecs {
		original, ok := codec.(*securecookie.SecureCookie)
		if !ok {
			continue
		}
		lifted := *original
		// No method tells the limit.
		if age := reflect.ValueOf(lifted).FieldByName("maxAge"); age.CanInt() && age.Int() == gorillaMaxAge {
			codecs[i] = lifted.MaxAge(0)
		}
	}
	return codecs
}
