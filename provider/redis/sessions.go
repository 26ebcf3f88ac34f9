package redis

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gorilla/sessions"
	goredis "github.com/redis/go-redis/v9"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/session"
)

const idBytes = 32

// goneKey tells package session that a session had ended before it was removed.
const goneKey = "flint.gone"

// Sessions returns the store for [session.Config]. The cookie holds a random ID, so no
// secret is needed, and a session that is destroyed is gone for every copy of it.
func (s *Stores) Sessions() sessions.Store { return sessionStore{s} }

type sessionStore struct{ *Stores }

// key hashes the ID, so that neither a dump of Redis nor a log of its commands holds a
// cookie that works.
func (s sessionStore) key(name, id string) string {
	return fmt.Sprintf("%ssession:%x", s.config.Prefix, sha256.Sum256([]byte(name+"="+id)))
}

func (s sessionStore) Get(r *http.Request, name string) (*sessions.Session, error) {
	return sessions.GetRegistry(r).Get(s, name)
}

// New never adopts an ID that Redis does not know, so a client cannot choose its own.
func (s sessionStore) New(r *http.Request, name string) (*sessions.Session, error) {
	found := sessions.NewSession(s, name)
	found.IsNew = true
	return found, s.do(r.Context(), func(ctx context.Context) error {
		for _, id := range ids(r, name) {
			text, err := s.client.Get(ctx, s.key(name, id)).Result()
			if errors.Is(err, goredis.Nil) {
				continue
			}
			if err == nil {
				found.ID, found.IsNew, found.Values[session.StoreKey] = id, false, text
			}
			return err
		}
		return nil
	})
}

// ids returns the first few cookies that look like an ID. Another app on the domain may
// have set one of the same name.
func ids(r *http.Request, name string) []string {
	var ids []string
	for _, c := range r.CookiesNamed(name) {
		if len(c.Value) == base64.RawURLEncoding.EncodedLen(idBytes) && len(ids) < 3 {
			ids = append(ids, c.Value)
		}
	}
	return ids
}

func (s sessionStore) Save(r *http.Request, w http.ResponseWriter, sess *sessions.Session) error {
	if sess.Options.MaxAge < 0 {
		return s.remove(r.Context(), w, sess)
	}
	delete(sess.Values, goneKey)
	text, ok := sess.Values[session.StoreKey].(string)
	if !ok || len(sess.Values) > 1 || sess.Options.MaxAge == 0 {
		return errors.New("redis: this store keeps only the sessions of provider/session; pass it as session.Config.Store")
	}

	// XX keeps a slow request from bringing back a session that a logout has ended.
	id, args := sess.ID, goredis.SetArgs{Mode: "XX", TTL: time.Duration(sess.Options.MaxAge) * time.Second}
	if id == "" {
		random := make([]byte, idBytes)
		rand.Read(random)
		id, args.Mode = base64.RawURLEncoding.EncodeToString(random), ""
	}
	err := s.do(r.Context(), func(ctx context.Context) error {
		return s.client.SetArgs(ctx, s.key(sess.Name(), id), text, args).Err()
	})
	if errors.Is(err, goredis.Nil) {
		return &flint.Error{Status: http.StatusConflict, Detail: "the session ended while this request was running"}
	}
	if err == nil {
		sess.ID = id
		http.SetCookie(w, sessions.NewCookie(sess.Name(), id, sess.Options))
	}
	return err
}

func (s sessionStore) remove(ctx context.Context, w http.ResponseWriter, sess *sessions.Session) error {
	del := goredis.NewIntCmd(ctx, "del", s.key(sess.Name(), sess.ID))
	err := s.do(ctx, func(ctx context.Context) error {
		err := s.client.Process(ctx, once{del})
		if err == nil && del.Val() == 0 && sess.Values != nil {
			sess.Values[goneKey] = true
		}
		if err != nil && ctx.Err() == nil {
			// The first try may have got through, so the count of this one says nothing.
			return s.client.Del(ctx, s.key(sess.Name(), sess.ID)).Err()
		}
		return err
	})
	if err == nil {
		http.SetCookie(w, sessions.NewCookie(sess.Name(), "", sess.Options))
	}
	return err
}

// once is a command that go-redis does not repeat by itself.
type once struct{ *goredis.IntCmd }

func (once) NoRetry() bool { return true }
