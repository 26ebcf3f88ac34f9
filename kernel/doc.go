// Package kernel turns a request into a response by dispatching events, after
// the design of Symfony's HttpKernel.
//
//	kernel.request               a listener may answer at once
//	resolve the controller       from the attribute ControllerAttr
//	kernel.controller            a listener may swap it
//	resolve the arguments
//	kernel.controller_arguments  a listener may swap them
//	call the controller
//	kernel.view                  only for a result that is no Response
//	kernel.response              a listener may change or replace it
//	kernel.finish_request        always, exactly once
//	Response.Send
//	kernel.terminate             after the client has its answer
//
// An error or a panic goes to kernel.exception, and the response that a
// listener makes of it goes to kernel.response.
//
// The kernel knows no routes, JSON or templates. Package flint adds those as
// listeners, and a framework of your own can do the same.
package kernel
