// Kernel is a framework of one's own in three listeners, without package flint.
package main

import (
	"context"
	"flag"
	"log"
	"net/http"
	"time"

	"github.com/flint/flint/event"
	"github.com/flint/flint/kernel"
)

// newFramework serves controllers by their exact path.
func newFramework(routes map[string]any) http.Handler {
	d := event.NewDispatcher()
	d.On(
		kernel.OnRequest.Do(func(_ context.Context, e *kernel.RequestEvent) error {
			e.Request().Set(kernel.ControllerAttr, routes[e.Request().URL.Path])
			return nil
		}),
		kernel.OnView.Do(func(_ context.Context, e *kernel.ViewEvent) error {
			if text, ok := e.Result().(string); ok {
				e.SetResponse(kernel.NewResponse(http.StatusOK, []byte(text)))
			}
			return nil
		}),
		kernel.OnException.Do(func(_ context.Context, e *kernel.ExceptionEvent) error {
			log.Print(e.Err())
			status := kernel.StatusOf(e.Err())
			e.SetResponse(kernel.NewResponse(status, []byte("Sorry: "+http.StatusText(status))))
			return nil
		}),
	)
	k := kernel.New(d)
	return http.HandlerFunc(func(w http.ResponseWriter, hr *http.Request) {
		r := kernel.NewRequest(hr)
		r.SetWriter(w)
		res, err := k.Handle(r)
		if err == nil {
			err = res.Send(w, r)
		}
		if late := k.Terminate(r, res); err != nil || late != nil {
			log.Print(err, late)
			panic(http.ErrAbortHandler)
		}
	})
}

func newApp() http.Handler {
	return newFramework(map[string]any{
		"/hello": func(r *kernel.Request) string { return "Hello " + r.Query("name") },
		"/tea":   func() error { return &kernel.Error{Status: http.StatusTeapot} },
	})
}

func main() {
	addr := flag.String("addr", ":8080", "the address to listen on")
	flag.Parse()
	server := &http.Server{Addr: *addr, Handler: newApp(), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}
