package session_test

import (
	"fmt"
	"net/http/httptest"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

func ExampleNew() {
	app := flint.New()
	app.Register(session.New(session.Config{Secret: []byte("in production, 32 or more random bytes")}))
	app.Get("/", func(s *session.Session) string {
		visits, _ := session.Value[int](s, "visits")
		s.Set("visits", visits+1)
		return fmt.Sprint("visit ", visits+1)
	})

	r := httptest.NewRequest("GET", "/", nil)
	for range 2 {
		w := httptest.NewRecorder()
		app.ServeHTTP(w, r)
		fmt.Println(w.Body)
		r.AddCookie(w.Result().Cookies()[0])
	}
	// Output:
	// visit 1
	// visit 2
}
