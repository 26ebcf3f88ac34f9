package security_test

import (
	"context"
	"fmt"
	"net/http/httptest"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/security"
)

type Account struct {
	Name  string
	Roles []string
}

func (a *Account) UserID() string      { return a.Name }
func (a *Account) UserRoles() []string { return a.Roles }

func ExampleNew() {
	auth := security.New(security.Config[*Account]{
		Bearer: func(_ context.Context, token string) (*Account, error) {
			if security.Equal(token, "right") {
				return &Account{Name: "demo", Roles: []string{"reader"}}, nil
			}
			return nil, nil
		},
	})
	app := flint.New()
	app.Register(auth)
	api := auth.GuardGroup(app.Group("/api"), security.Bearer, "reader")
	api.Get("/me", func(a *Account) string { return a.Name })

	for _, token := range []string{"right", "wrong"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest("GET", "/api/me", nil)
		r.Header.Set("Authorization", "Bearer "+token)
		app.ServeHTTP(w, r)
		fmt.Println(w.Code, w.Header()["Www-Authenticate"])
	}
	// Output:
	// 200 []
	// 401 [Bearer realm="restricted", error="invalid_token"]
}
