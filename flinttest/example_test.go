package flinttest_test

import (
	"fmt"
	"io"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

func Example() {
	t := new(fakeT) // in a test, its *testing.T
	defer t.end()

	type Pet struct {
		Name string `json:"name"`
	}
	app := flint.New()
	app.Post("/pets", func(p Pet) Pet { return p }).Status(201)

	c := flinttest.New(t, app)
	var pet Pet
	c.Post("/pets", flinttest.JSON(Pet{"Rex"})).Status(201).JSON(`{"name": "Rex"}`).Decode(&pet)
	fmt.Println(pet.Name, t.Failed())
	// Output: Rex false
}

func ExampleClient_HTTPClient() {
	t := new(fakeT) // in a test, its *testing.T
	defer t.end()

	rates := flint.New()
	rates.Get("/rates/<currency>", func(currency string) string { return currency + " 1.25" })

	res, err := flinttest.New(t, rates).HTTPClient().Get("https://bank.test/rates/EUR")
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, _ := io.ReadAll(res.Body)
	fmt.Println(string(body))
	// Output: EUR 1.25
}
