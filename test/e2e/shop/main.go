// Shop has something in every panel of the profiler, for the browser test to look at.
package main

import (
	"context"
	"embed"
	"flag"
	"io/fs"
	"log"
	"net/http"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

//go:embed templates static
var files embed.FS

// Order is what the form and the JSON API take. Its card number never reaches a profile.
type Order struct {
	Product    int    `form:"product" json:"product"`
	Quantity   int    `form:"quantity" json:"quantity"`
	CardNumber string `form:"card_number" json:"card_number"`
}

func newApp(ratesURL string) (*flint.App, *profiler.Profiler) {
	templates, _ := fs.Sub(files, "templates")
	static, _ := fs.Sub(files, "static")
	app := flint.New(flint.WithDebug(true), flint.WithTemplates(templates))

	p := profiler.New(profiler.Config{
		InterceptRedirects: true,
		Collectors:         []profiler.Collector{{Name: "Queries", Collect: collectQueries}},
	})
	app.Register(p)

	app.PerRequest(func() *DB { return &DB{log: app.Logger()} })
	app.Provide(&Rates{url: ratesURL, client: &http.Client{Transport: profiler.Transport(nil)}})
	app.After(strictPolicy)

	app.Get("/", func() *flint.Response { return flint.Render(200, "home.html", nil) }).Name("home")
	app.Get(`/products/<id:\d+>`, showProduct).Name("product").Template("product.html")
	app.Get("/bestsellers", bestsellers).Name("bestsellers").Template("bestsellers.html")
	app.Post("/orders", placeOrder).Name("order")
	app.Get("/api/stock/<id>", stock).Name("stock")
	app.Get("/report", report).Name("report")
	app.Static("/static", static)
	return app, p
}

// strictPolicy shows that the toolbar needs no exception.
func strictPolicy(_ *flint.Request, res *flint.Response) error {
	if res.Status() < 400 {
		res.Header().Set("Content-Security-Policy", "default-src 'self'")
	}
	return nil
}

func showProduct(ctx context.Context, id int, db *DB, rates *Rates, app *flint.App) (map[string]any, error) {
	product, err := db.Product(ctx, id)
	if err != nil {
		return nil, err
	}
	profiler.Dump(ctx, "product", product)
	if product.Stock < 5 {
		app.Logger().WarnContext(ctx, "stock is low", "product", product.Name, "left", product.Stock)
	}
	rate, err := rates.Dollar(ctx)
	if err != nil {
		return nil, err
	}
	app.Logger().InfoContext(ctx, "price converted", "currency", "USD", "rate", rate)
	return map[string]any{"Product": product, "Dollars": product.Euros * rate}, nil
}

func bestsellers(ctx context.Context, db *DB) []Product { return db.Bestsellers(ctx) }

func stock(ctx context.Context, id int, db *DB) (map[string]int, error) {
	product, err := db.Product(ctx, id)
	return map[string]int{"stock": product.Stock}, err
}

func placeOrder(ctx context.Context, order Order, app *flint.App) (*flint.Response, error) {
	app.Logger().InfoContext(ctx, "order placed", "order", order)
	url, err := app.URL("product", "id", order.Product)
	return flint.Redirect(url), err
}

// report has a bug, to show a panic with its stack.
func report(ctx context.Context, db *DB) Product { return db.Bestsellers(ctx)[len(catalog)] }

func main() {
	addr := flag.String("addr", "localhost:8080", "the address to listen on")
	flag.Parse()
	rates := startRatesService()
	app, _ := newApp(rates.URL)
	err := app.Run(*addr)
	if rates.Close(); err != nil {
		log.Fatal(err)
	}
}
