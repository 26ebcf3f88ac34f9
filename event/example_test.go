package event_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/flint/flint/event"
)

func Example() {
	type Order struct{ Item string }
	placed := event.New[Order]("store.order_placed")

	d := event.NewDispatcher()
	d.On(
		placed.Do(func(_ context.Context, o Order) error { fmt.Println("ship", o.Item); return nil }),
		placed.Do(func(_ context.Context, o Order) error { fmt.Println("bill", o.Item); return nil }).Priority(10),
	)
	fmt.Println(placed.Notify(context.Background(), d, Order{"flint"}))
	// Output:
	// bill flint
	// ship flint
	// <nil>
}

func ExampleFilter_Apply() {
	title := event.NewFilter[string]("post.title")
	d := event.NewDispatcher()
	d.On(title.Do(func(_ context.Context, s string) (string, error) { return strings.TrimSpace(s), nil }))
	fmt.Println(title.Apply(context.Background(), d, "  Sparks "))
	// Output: Sparks <nil>
}
