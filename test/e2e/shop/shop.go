package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"time"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

// A Product is for sale.
type Product struct {
	ID    int
	Name  string
	Euros float64
	Stock int
	Tags  []string
}

var catalog = []Product{
	{1, "Fire steel", 14.5, 3, []string{"outdoor", "steel"}},
	{2, "Tinder box", 9, 41, []string{"outdoor", "tin"}},
	{3, "Storm lantern", 32, 12, []string{"light"}},
}

// DB plays a database for one request, and remembers its queries.
type DB struct {
	log     *slog.Logger
	queries []query
}

type query struct {
	SQL  string
	Rows int
	Time time.Duration
}

func (db *DB) run(ctx context.Context, name, sql string, rows int, takes time.Duration) {
	defer profiler.Span(ctx, name)()
	time.Sleep(takes)
	db.log.DebugContext(ctx, "query", "sql", sql)
	db.queries = append(db.queries, query{sql, rows, takes})
}

// Product returns one product, or a 404.
func (db *DB) Product(ctx context.Context, id int) (Product, error) {
	db.run(ctx, "load product", "SELECT * FROM products WHERE id = $1", 1, 4*time.Millisecond)
	if id < 1 || id > len(catalog) {
		return Product{}, fmt.Errorf("loading product %d: %w", id, flint.Abort(404, "there is no such product"))
	}
	db.run(ctx, "load stock", "SELECT sum(quantity) FROM stock WHERE product = $1", 1, 2*time.Millisecond)
	return catalog[id-1], nil
}

// Bestsellers returns the products that sell best.
func (db *DB) Bestsellers(ctx context.Context) []Product {
	db.run(ctx, "rank products", "SELECT * FROM products ORDER BY sold DESC LIMIT 3", len(catalog), 6*time.Millisecond)
	return catalog
}

// collectQueries makes the Queries panel. A list of structs is shown as a table.
func collectQueries(r *flint.Request, _ *flint.Response) (data any, badge string) {
	db, err := flint.Value[*DB](r)
	if err != nil || len(db.queries) == 0 {
		return nil, ""
	}
	return db.queries, strconv.Itoa(len(db.queries))
}

// Rates asks another service for exchange rates.
type Rates struct {
	url    string
	client *http.Client
}

// Dollar returns what a euro costs.
func (r *Rates) Dollar(ctx context.Context) (float64, error) {
	req, err := http.NewRequestWithContext(ctx, "GET", r.url+"/rates?base=EUR&api_key=example-key", nil)
	if err != nil {
		return 0, err
	}
	res, err := r.client.Do(req)
	if err != nil {
		return 0, err
	}
	defer res.Body.Close()
	var answer struct{ Rates map[string]float64 }
	err = json.NewDecoder(res.Body).Decode(&answer)
	return answer.Rates["USD"], err
}

// startRatesService stands in for that service, on a loopback port.
func startRatesService() *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		time.Sleep(8 * time.Millisecond)
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"base":"EUR","rates":{"USD":1.08,"GBP":0.85}}`)
	}))
}
