package redis_test

import (
	"context"
	"fmt"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/redis"
	"github.com/flint/flint/provider/session"
)

func ExampleNew() {
	stores := redis.New(redis.Config{URL: "redis://cache.example.com:6379/0", Prefix: "shop:"})
	app := flint.New()
	app.Register(stores, session.New(session.Config{Store: stores.Sessions()}))

	// Nothing connects until a request brings a session.
	fmt.Println(app.Boot(), app.Shutdown(context.Background()))
	// Output: <nil> <nil>
}
