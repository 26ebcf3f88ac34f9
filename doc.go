// Package flint is a micro-framework for HTTP services, in the style of Silex.
//
//	app := flint.New()
//	app.Get("/hello/<name>", func(name string) string { return "Hello " + name })
//	if err := app.Run(":8080"); err != nil {
//		log.Fatal(err)
//	}
//
// # Controllers
//
// A controller is any function. Its parameters say what it needs, in any order.
// Values come from the client: strings and numbers from the path, and structs from
// the query, the headers or the body, as their tags say. Pointers, interfaces and
// funcs come from the app: the request, its context, and what [App.Provide] was
// given.
//
//	type Rename struct {
//		Name   string `json:"name"`
//		Notify bool   `query:"notify"`
//	}
//	app.Put("/users/<id>", func(id int, in Rename, db *Store) (User, error) {
//		return db.Rename(id, in.Name, in.Notify)
//	})
//
// Its result is the answer. A string is text, an [HTML] is a page, an iterator is a
// stream, and most other values are JSON. An error becomes a problem document
// (RFC 9457) or an error page; [Abort] makes one with a status.
//
// # Boot
//
// [App.Boot] reads every pattern, signature, service and template once, and reports
// all faults together, each with the file and line that registered it. Serving
// boots the App, so such a mistake does not wait for traffic.
//
// # The kernel
//
// An App is an [net/http.Handler] around a [kernel.Kernel]. Routing, views, error
// pages and hooks are listeners on the kernel's events, and [App.On] adds your own
// beside them. The Priority constants say where the built-in ones run.
package flint
