package redis

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/flint/flint/provider/profiler"
)

// Profiles returns the store for [profiler.Config].
func (s *Stores) Profiles() profiler.Store { return profileStore{s} }

// A profileStore has two keys for each profile, and a sorted set of the tokens in the
// order of saving. No command names two keys, so it works in a cluster.
type profileStore struct{ *Stores }

func (s profileStore) index() string               { return s.config.Prefix + "profiles" }
func (s profileStore) data(token string) string    { return s.config.Prefix + "profile:" + token }
func (s profileStore) summary(token string) string { return s.config.Prefix + "summary:" + token }

func (s profileStore) Save(ctx context.Context, summary profiler.Summary, data []byte) error {
	line, err := json.Marshal(summary)
	if err != nil {
		return fmt.Errorf("redis: the summary of profile %s: %w", summary.Token, err)
	}
	return s.do(ctx, func(ctx context.Context) error {
		p := s.client.Pipeline()
		p.Set(ctx, s.data(summary.Token), data, s.config.ProfileMaxAge)
		p.Set(ctx, s.summary(summary.Token), line, s.config.ProfileMaxAge)
		p.ZAdd(ctx, s.index(), goredis.Z{Score: float64(time.Now().UnixMicro()), Member: summary.Token})
		p.PExpire(ctx, s.index(), s.config.ProfileMaxAge)
		surplus := p.ZRange(ctx, s.index(), 0, -int64(s.config.MaxProfiles)-1)
		if _, err := p.Exec(ctx); err != nil {
			return err
		}
		for _, token := range surplus.Val() {
			p.Del(ctx, s.data(token))
			p.Del(ctx, s.summary(token))
			p.ZRem(ctx, s.index(), token)
		}
		_, err := p.Exec(ctx)
		return err
	})
}

func (s profileStore) Load(ctx context.Context, token string) (data []byte, err error) {
	err = s.do(ctx, func(ctx context.Context) error {
		data, err = s.client.Get(ctx, s.data(token)).Bytes()
		return err
	})
	if errors.Is(err, goredis.Nil) {
		return nil, fmt.Errorf("%w: %q", profiler.ErrNotFound, token)
	}
	return data, err
}

func (s profileStore) Find(ctx context.Context, q profiler.Query) ([]profiler.Summary, error) {
	var found []profiler.Summary
	err := s.do(ctx, func(ctx context.Context) error {
		tokens, err := s.client.ZRange(ctx, s.index(), 0, -1).Result()
		if err != nil {
			return err
		}
		p, lines := s.client.Pipeline(), make([]*goredis.StringCmd, len(tokens))
		for i, token := range tokens {
			lines[i] = p.Get(ctx, s.summary(token))
		}
		if _, err := p.Exec(ctx); err != nil && !errors.Is(err, goredis.Nil) {
			return err
		}
		for i, line := range lines {
			text, err := line.Bytes()
			if errors.Is(err, goredis.Nil) { // it has expired
				continue
			}
			var summary profiler.Summary
			if err == nil {
				err = json.Unmarshal(text, &summary)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", s.summary(tokens[i]), err)
			}
			if q.Match(summary) {
				found = append(found, summary)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(found, func(a, b profiler.Summary) int { return b.Time.Compare(a.Time) })
	return found[:min(len(found), q.Limit)], nil
}
