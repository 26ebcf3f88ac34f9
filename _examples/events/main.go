// Events is a shop with events of its own: a filter prices an order, a subscriber keeps
// the books, and a page shows each order as it comes.
package main

import (
	"context"
	_ "embed"
	"flag"
	"iter"
	"log"
	"net/http"
	"strconv"
	"sync/atomic"

	"github.com/flint/flint"
	"github.com/flint/flint/event"
)

// Order is what a customer buys.
type Order struct {
	ID    int64  `json:"id"`
	Item  string `json:"item"`
	Cents int64  `json:"cents"`
}

// The shop's events.
var (
	Price       = event.NewFilter[Order]("shop.price")
	OrderPlaced = event.New[Order]("shop.order_placed")
)

// Books is a subscriber: one value with several listeners.
type Books struct{ orders, cents atomic.Int64 }

// Listeners implements event.Subscriber.
func (b *Books) Listeners() []event.Listener {
	return []event.Listener{
		Price.Do(func(_ context.Context, o Order) (Order, error) {
			if o.ID%3 == 0 { // every third order is half price
				o.Cents /= 2
			}
			return o, nil
		}),
		OrderPlaced.Do(func(_ context.Context, o Order) error {
			b.cents.Add(o.Cents)
			return nil
		}).Priority(10),
	}
}

type newOrder struct {
	Item string `json:"item"`
}

func place(ctx context.Context, in newOrder, books *Books, app *flint.App) (Order, error) {
	order, err := Price.Apply(ctx, app.Events(), Order{books.orders.Add(1), in.Item, 1000})
	if err != nil {
		return order, err
	}
	return order, OrderPlaced.Notify(ctx, app.Events(), order)
}

// live listens for as long as its client does.
func live(ctx context.Context, app *flint.App) iter.Seq[flint.ServerEvent] {
	return func(yield func(flint.ServerEvent) bool) {
		// A client that falls this far behind is dropped, and its browser connects again.
		ctx, drop := context.WithCancel(ctx)
		defer drop()
		orders := make(chan Order, 64)
		defer app.On(OrderPlaced.Do(func(_ context.Context, o Order) error {
			select {
			case orders <- o:
			default:
				drop()
			}
			return nil
		})).Remove()
		for {
			select {
			case <-ctx.Done():
				return
			case o := <-orders:
				if !yield(flint.ServerEvent{Name: "order", ID: strconv.FormatInt(o.ID, 10), Data: o}) {
					return
				}
			}
		}
	}
}

//go:embed index.html
var page string

func newApp() *flint.App {
	app := flint.New()
	books := &Books{}
	app.Provide(books)
	app.Subscribe(books)
	app.Get("/", func() flint.HTML { return flint.HTML(page) })
	app.Post("/orders", place).Status(http.StatusCreated)
	app.Get("/orders/live", live)
	app.Get("/revenue", func(b *Books) map[string]int64 { return map[string]int64{"cents": b.cents.Load()} })
	return app
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	flag.Parse()
	if err := newApp().Run(*addr); err != nil {
		log.Fatal(err)
	}
}
