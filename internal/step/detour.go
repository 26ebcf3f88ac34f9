package step

// A route's middleware goes around the rest of a request's way, so the kernel.request event is
// dispatched in two halves. The step Middleware pauses the first. The kernel then calls the
// middleware, and from inside it dispatches the event again, from the listener after that step.

// Pause notes that the request goes on inside its route's middleware.
func (g *Gate) Pause() {
	g.Close(Middleware)
	g.Open(Paused)
}

// Resume makes the next dispatch pass over the listeners up to the step Middleware.
func (g *Gate) Resume() { g.Open(resuming) }

// skip passes over a listener that was called before the pause.
func (g *Gate) skip(l Marked) {
	if l.step == Middleware {
		g.Close(resuming)
	}
}
