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
// A controller is the function that answers a route. Its parameters say what it needs.
// What is passed by value comes from the client: strings and numbers from the path, in
// the order of its placeholders, and structs from the query, the headers or the body,
// as their tags say. Pointers, interfaces and funcs come from the app: the request, its
// context, and the services of [App.Provide] and [App.PerRequest].
//
//	type Rename struct {
//		Name   string `json:"name"`
//		Notify bool   `query:"notify"`
//	}
//	app.Put("/users/<id>", func(id int, in Rename, db *Store) (User, error) {
//		return db.Rename(id, in.Name, in.Notify)
//	})
//
// Input with faults gets a 4xx, and the controller does not run. To show an HTML form
// again with its faults, take a [Form]. For a partial update, use [Optional] fields.
//
// The controller's result is the answer. A string is text, an [HTML] is a page, an
// iterator is a stream, and most other values are JSON. An error becomes a problem
// document (RFC 9457) or an error page; [Abort] makes one with a status.
//
// # Hooks and middleware
//
// [App.Before], [App.After] and [App.Finish] run functions around controllers, and
// [App.Use] takes ordinary net/http middleware. A [Group] and a [Route] have their own
// Before, After and Use, and a Timeout.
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
//
// # Other packages
//
// Package flinttest tests an App without a socket. The packages under provider add
// validation, sessions, security, OpenAPI, Redis and a profiler; pass them to
// [App.Register]. The manual is in the folder docs, and begins with tutorial.md.
package flint
