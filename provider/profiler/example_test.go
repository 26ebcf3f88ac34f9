package profiler_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/profiler"
)

func Example() {
	app, p := flint.New(), profiler.New(profiler.Config{})
	app.Register(p)
	app.Get("/orders/<id>", func(ctx context.Context, id int) string {
		defer profiler.Span(ctx, "load order")()
		profiler.Dump(ctx, "order", map[string]int{"id": id})
		return "shipped"
	})

	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("GET", "/orders/7?token=abc", nil))
	profile, err := p.FromResponse(w.Result())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(profile.Status, profile.URL)
	fmt.Println(profile.Route.Pattern, profile.Dumps[0].JSON)
	// Output:
	// 200 http://example.com/orders/7?token=[redacted]
	// /orders/<id> {"id":7}
}

func ExampleCollector() {
	app, p := flint.New(), profiler.New(profiler.Config{Collectors: []profiler.Collector{{
		Name: "Answer",
		Collect: func(_ *flint.Request, res *flint.Response) (data any, badge string) {
			return map[string]int{"bytes": len(res.Body())}, "text"
		},
	}}})
	app.Register(p)
	app.Get("/", func() string { return "Hello" })

	app.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
	latest, err := p.Find(profiler.Query{Limit: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", latest[0].Panels[0])
	// Output: {Name:Answer Badge:text JSON:{"bytes":5}}
}

func ExampleRecordSQL() {
	app, p := flint.New(), profiler.New(profiler.Config{})
	app.Register(p)
	app.Post("/password", func(ctx context.Context) {
		end := profiler.RecordSQL(ctx, "UPDATE users SET password = $1 WHERE id = $2", "open sesame", 7)
		end(nil) // with the error of the client that ran it
	})

	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("POST", "/password", nil))
	profile, err := p.FromResponse(w.Result())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(profile.SQL[0].Text)
	fmt.Println(profile.SQL[0].Args)
	// Output:
	// UPDATE users SET password = $1 WHERE id = $2
	// [{1 "[redacted]"} {2 7}]
}

func ExampleConnector() {
	db := sql.OpenDB(profiler.Connector(fakeConnector{bareConn{}})) // or a real driver's connector
	defer db.Close()
	app, p := flint.New(), profiler.New(profiler.Config{})
	app.Register(p)
	app.Delete("/drafts", func(ctx context.Context) error {
		_, err := db.ExecContext(ctx, "DELETE FROM drafts")
		return err
	})

	w := httptest.NewRecorder()
	app.ServeHTTP(w, httptest.NewRequest("DELETE", "/drafts", nil))
	profile, err := p.FromResponse(w.Result())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(profile.SQL[0].Text, profile.SQL[0].Rows)
	// Output: DELETE FROM drafts 2
}
