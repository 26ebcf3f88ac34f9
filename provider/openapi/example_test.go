package openapi_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/flint/flint"
	"github.com/flint/flint/provider/openapi"
)

func Example() {
	type Pet struct {
		Name string `json:"name" doc:"What it answers to." example:"Rex"`
	}
	app := flint.New()
	docs := openapi.New(openapi.Config{Title: "Pets", Version: "1.0"})
	app.Register(docs) // serves /openapi.json and /docs
	app.Get("/pets/<id>", func(int) Pet { return Pet{"Rex"} }).Set(openapi.Summary, "Show a pet")

	data, err := docs.Document(app)
	if err != nil {
		log.Fatal(err)
	}
	var doc struct {
		Paths map[string]map[string]struct{ OperationID, Summary string }
	}
	if err := json.Unmarshal(data, &doc); err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.Paths)
	// Output: map[/pets/{id}:map[get:{getPetsById Show a pet}]]
}
