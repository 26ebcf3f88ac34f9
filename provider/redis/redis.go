// Package redis keeps sessions and profiles in Redis, so that any instance of an app
// can serve any request and show any profile.
//
// It connects on demand. While Redis is down, a request that needs its session gets a
// 503 and keeps its cookie, and all others are served.
package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/flint/flint"
)

// Config says which Redis to use, and how.
type Config struct {
	// URL names the server, as in "redis://:password@host:6379/0", with rediss:// for
	// TLS, or "unix:///run/redis.sock". The default is "redis://localhost:6379".
	URL string
	// Client takes the place of URL, for a cluster or Sentinel. Give it
	// ContextTimeoutEnabled, and no timeouts of its own that are shorter, or Timeout
	// does not hold. You close it yourself.
	Client goredis.UniversalClient
	// Prefix begins every key. Apps that share a Redis but not their users need one
	// each. The default is "flint:".
	Prefix string
	// Timeout bounds each read, write or removal. The default is 500 ms.
	Timeout time.Duration

	// ProfileMaxAge is how long a profile is kept. The default is a day.
	ProfileMaxAge time.Duration
	// MaxProfiles is how many are kept, so that they cannot crowd sessions out. The
	// default is 1000.
	MaxProfiles int
}

// Stores is the provider of the stores in one Redis.
type Stores struct {
	config Config
	client goredis.UniversalClient
	fault  error
}

// New returns the stores. Register them too: that reports a wrong Config at boot, and
// closes the connections at shutdown.
func New(c Config) *Stores {
	c.Prefix, c.Timeout = cmp.Or(c.Prefix, "flint:"), cmp.Or(c.Timeout, 500*time.Millisecond)
	c.ProfileMaxAge, c.MaxProfiles = cmp.Or(c.ProfileMaxAge, 24*time.Hour), cmp.Or(c.MaxProfiles, 1000)
	s := &Stores{config: c, client: c.Client}
	switch {
	case c.Timeout < time.Millisecond:
		s.fault = fmt.Errorf("redis: Config.Timeout is %s; give at least a millisecond, or 0 for the default", c.Timeout)
	case c.ProfileMaxAge < time.Second:
		s.fault = fmt.Errorf("redis: Config.ProfileMaxAge is %s; give at least a second, or 0 for the default", c.ProfileMaxAge)
	case c.MaxProfiles < 0:
		s.fault = fmt.Errorf("redis: Config.MaxProfiles is %d; give a positive number, or 0 for the default", c.MaxProfiles)
	case c.Client != nil && c.URL != "":
		s.fault = errors.New("redis: Config has both a URL and a Client; set one")
	case c.Client == nil:
		s.client, s.fault = newClient(c)
	}
	return s
}

func newClient(c Config) (goredis.UniversalClient, error) {
	opts, err := goredis.ParseURL(cmp.Or(c.URL, "redis://localhost:6379"))
	if _, quotesURL := errors.AsType[*url.Error](err); quotesURL { // with its password
		err = errors.New("it is no URL")
	}
	if err != nil {
		return nil, fmt.Errorf("redis: Config.URL: %w; write it as redis://:password@host:6379/0, with the password escaped", err)
	}
	opts.ContextTimeoutEnabled = true
	opts.DialTimeout = cmp.Or(opts.DialTimeout, c.Timeout)
	// The defaults of go-redis would end a call ahead of a long Timeout.
	later := c.Timeout + time.Second
	opts.ReadTimeout, opts.PoolTimeout = cmp.Or(opts.ReadTimeout, later), cmp.Or(opts.PoolTimeout, later)
	opts.WriteTimeout = cmp.Or(opts.WriteTimeout, later)
	// One more try replaces a connection that a restart has closed. More would only
	// keep clients waiting for their 503.
	opts.MaxRetries, opts.DialerRetries = cmp.Or(opts.MaxRetries, 1), cmp.Or(opts.DialerRetries, 1)
	opts.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled} // they lift timeouts
	return goredis.NewClient(opts), nil
}

// Register implements [flint.Provider]. It does not connect, so an App starts while
// Redis is down.
func (s *Stores) Register(app *flint.App) error {
	if s.fault == nil && s.config.Client == nil {
		// Last, as other listeners may still have something to save.
		app.On(flint.OnShutdown.Do(func(context.Context, *flint.App) error {
			if err := s.client.Close(); !errors.Is(err, goredis.ErrClosed) {
				return err
			}
			return nil
		}).Priority(math.MinInt32))
	}
	return s.fault
}

// do runs one load or save, within the timeout.
func (s *Stores) do(ctx context.Context, fn func(context.Context) error) error {
	if s.fault != nil {
		return s.fault
	}
	ctx, cancel := context.WithTimeout(ctx, s.config.Timeout)
	defer cancel()
	if err := fn(ctx); err != nil {
		return fmt.Errorf("redis: %w", err)
	}
	return nil
}
