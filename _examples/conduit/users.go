package main

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/crypto/bcrypt"

	"github.com/flint/flint"
)

// User is an account, as its owner sees it.
type User struct {
	Username string  `json:"username"`
	Email    string  `json:"email"`
	Bio      *string `json:"bio"`
	Image    *string `json:"image"`
	Token    string  `json:"token"`
	id       int
	hash     []byte
}

// UserID is "" for a stranger, who is a nil *User.
func (u *User) UserID() string {
	if u == nil {
		return ""
	}
	return strconv.Itoa(u.id)
}

// UserRoles returns none, as all users are equal.
func (*User) UserRoles() []string { return nil }

const selectUser = `SELECT id, username, email, bio, image, hash FROM users `

func (u *User) fields() []any { return []any{&u.id, &u.Username, &u.Email, &u.Bio, &u.Image, &u.hash} }

// UserBody is the answer that holds a user.
type UserBody struct {
	User User `json:"user"`
}

// Tokens issues and checks JSON Web Tokens.
type Tokens struct {
	db  *sql.DB
	key []byte
}

func (t *Tokens) issue(u User) (_ UserBody, err error) {
	claims := jwt.RegisteredClaims{Subject: u.UserID(), ExpiresAt: jwt.NewNumericDate(time.Now().AddDate(0, 0, 30))}
	u.Token, err = jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(t.key)
	return UserBody{u}, err
}

var errBadToken = refuse(401, "token", "is invalid")

func (t *Tokens) check(ctx context.Context, token string) (*User, error) {
	var claims jwt.RegisteredClaims
	key := func(*jwt.Token) (any, error) { return t.key, nil }
	if _, err := jwt.ParseWithClaims(token, &claims, key, jwt.WithValidMethods([]string{"HS256"})); err != nil {
		return nil, errBadToken
	}
	u := &User{Token: token}
	err := t.db.QueryRowContext(ctx, selectUser+`WHERE id = ?`, claims.Subject).Scan(u.fields()...)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, errBadToken
	}
	return u, err
}

// Login is the body that signs in.
type Login struct {
	User struct {
		Email    string `json:"email" validate:"required,email"`
		Password string `json:"password" validate:"required"`
	} `json:"user"`
}

// login only reads, so it takes the pool and leaves the write lock alone.
func login(ctx context.Context, in Login, db *sql.DB, tokens *Tokens) (UserBody, error) {
	var u User
	err := db.QueryRowContext(ctx, selectUser+`WHERE email = ?`, in.User.Email).Scan(u.fields()...)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return UserBody{}, err
	}
	if bcrypt.CompareHashAndPassword(u.hash, []byte(in.User.Password)) != nil {
		return UserBody{}, refuse(401, "credentials", "invalid")
	}
	return tokens.issue(u)
}

// Signup is the body that creates a user.
type Signup struct {
	User struct {
		Username string `json:"username" validate:"required,max=100"`
		Email    string `json:"email" validate:"required,email"`
		Password string `json:"password" validate:"required"`
	} `json:"user"`
}

func register(r *flint.Request, in Signup, tokens *Tokens) (UserBody, error) {
	hash, tx, err := hashAndBegin(r, in.User.Password)
	if err != nil {
		return UserBody{}, err
	}
	u := User{Username: in.User.Username, Email: in.User.Email}
	err = tx.row(`INSERT INTO users (username, email, hash) VALUES (?, ?, ?) RETURNING id`,
		u.Username, u.Email, hash).Scan(&u.id)
	if err != nil {
		return UserBody{}, orTaken(err)
	}
	return tokens.issue(u)
}

func getUser(me *User) UserBody { return UserBody{*me} }

// UserChanges is the body that updates a user. What is not sent stays, and null clears a bio or an image.
type UserChanges struct {
	User struct {
		Username flint.Optional[string]  `json:"username" validate:"required,max=100"`
		Email    flint.Optional[string]  `json:"email" validate:"required,email"`
		Password flint.Optional[string]  `json:"password" validate:"required"`
		Bio      flint.Optional[*string] `json:"bio"`
		Image    flint.Optional[*string] `json:"image"`
	} `json:"user" required:"true"`
}

func updateUser(r *flint.Request, in UserChanges, me *User) (UserBody, error) {
	hash, tx, err := hashAndBegin(r, in.User.Password.Value)
	if err != nil {
		return UserBody{}, err
	}
	// The guard read the user before the transaction began, and another request may have changed it since.
	if err := tx.row(selectUser+`WHERE id = ?`, me.id).Scan(me.fields()...); err != nil {
		return UserBody{}, err
	}
	me.Username, me.Email = in.User.Username.Or(me.Username), in.User.Email.Or(me.Email)
	me.Bio, me.Image = in.User.Bio.Or(me.Bio), in.User.Image.Or(me.Image)
	err = tx.exec(`UPDATE users SET username = ?, email = ?, bio = ?, image = ?, hash = coalesce(?, hash) WHERE id = ?`,
		me.Username, me.Email, me.Bio, me.Image, hash, me.id)
	return UserBody{*me}, orTaken(err)
}

// hashAndBegin asks for the transaction only after the slow hash, so that no other writer waits for that.
// The hash of no password is nil.
func hashAndBegin(r *flint.Request, password string) (hash []byte, tx *Tx, err error) {
	if password != "" {
		if hash, err = bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost); err != nil {
			return nil, nil, refuse(422, "password", "is too long") // for bcrypt, which reads 72 bytes
		}
	}
	tx, err = flint.Value[*Tx](r)
	return hash, tx, err
}
