package profiler_test

import (
	"context"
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
