// Login is a site with accounts: a login form, a guarded page, a page for one role,
// flash messages, and an API that also takes a token. Sign in as demo or as admin, with
// the name as the password.
//
// It keeps sessions in a cookie, sealed with the secret in SESSION_SECRET. With -redis
// it keeps them there, and any number of instances can serve behind one proxy.
package main

import (
	"embed"
	"flag"
	"io/fs"
	"log"
	"net/http"
	"os"
	"strings"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/redis"
	"github.com/flint/flint/provider/security"
	"github.com/flint/flint/provider/session"
)

//go:embed templates
var files embed.FS

// Auth guards the routes, and signs users in and out.
type Auth = security.Auth[*User]

// Credentials is the login form.
type Credentials struct {
	Name     string `form:"name"`
	Password string `form:"password"`
}

// LoginPage is the data of login.html.
type LoginPage struct{ Name, Problem string }

// Client is what the app makes of a request, to check a proxy's settings with.
type Client struct {
	IP     string `json:"ip"`
	Scheme string `json:"scheme"`
}

func newApp(sessions session.Config, opts ...flint.Option) *flint.App {
	templates, err := fs.Sub(files, "templates")
	if err != nil {
		log.Fatal(err)
	}
	app := flint.New(append(opts, flint.WithTemplates(templates))...)
	users := NewUsers()
	auth := security.New(security.Config[*User]{Session: users.ByID, Bearer: users.ByToken})
	app.Provide(users)
	app.Register(session.New(sessions), auth)

	app.Get("/", func() struct{} { return struct{}{} }).Name("home").Template("home.html")
	app.Get("/login", func() LoginPage { return LoginPage{} }).Name("login").Template("login.html")
	app.Post("/login", login)
	app.Post("/logout", logout).Name("logout")
	app.Get("/client", func(r *flint.Request) Client { return Client{r.ClientIP().String(), r.Scheme()} })

	me := func(u *User) *User { return u }
	auth.GuardRoute(app.Get("/account", me), security.Session).Name("account").Template("account.html")
	auth.GuardRoute(app.Get("/admin", (*Users).All), security.Session, "admin").Name("admin").Template("admin.html")
	api := auth.GuardGroup(app.Group("/api"), security.Bearer|security.Session)
	api.Get("/me", me)
	return app
}

func login(r *flint.Request, c Credentials, users *Users, auth *Auth, s *session.Session) (*flint.Response, error) {
	user := users.ByPassword(c.Name, c.Password)
	if user == nil {
		return flint.Render(http.StatusUnprocessableEntity, "login.html", LoginPage{c.Name, "The name or the password is wrong."}), nil
	}
	if err := auth.Login(r, user); err != nil {
		return nil, err
	}
	s.AddFlash("notice", "Welcome, "+user.Name+".")
	return flint.Redirect(security.ReturnTo(r, "/")), nil
}

func logout(r *flint.Request, auth *Auth, s *session.Session) (*flint.Response, error) {
	if err := auth.Logout(r); err != nil {
		return nil, err
	}
	s.AddFlash("notice", "You are signed out.")
	return flint.Redirect("/"), nil
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	redisURL := flag.String("redis", "", "keep sessions in this Redis, such as redis://localhost:6379")
	proxies := flag.String("proxies", "", "the networks of trusted proxies, separated by spaces")
	flag.Parse()

	sessions := session.Config{Secret: []byte(os.Getenv("SESSION_SECRET"))}
	var providers []flint.Provider
	if *redisURL != "" {
		stores := redis.New(redis.Config{URL: *redisURL})
		sessions, providers = session.Config{Store: stores.Sessions()}, append(providers, stores)
	}
	app := newApp(sessions, flint.WithTrustedProxies(strings.Fields(*proxies)...))
	app.Register(providers...)
	if err := app.Run(*addr); err != nil {
		log.Fatal(err)
	}
}
