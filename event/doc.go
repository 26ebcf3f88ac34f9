// Package event is a typed event dispatcher. It knows nothing of HTTP.
//
// A [Key] names an event and fixes the type of its value. Listeners are made
// from the key and added to a [Dispatcher]:
//
//	var OrderPlaced = event.New[*Order]("store.order_placed")
//
//	d := event.NewDispatcher()
//	d.On(OrderPlaced.Do(sendReceipt).Priority(10))
//	err := OrderPlaced.Notify(ctx, d, order)
//
// There are three ways to call listeners. [Key.Dispatch] goes on until one
// stops the event or fails. [Key.Notify] calls them all, whatever they return.
// [Filter.Apply] hands each the value that the one before returned.
//
// A dispatch runs on a snapshot of the listeners and holds no lock, so a
// listener may add, remove and dispatch. It allocates nothing.
package event
