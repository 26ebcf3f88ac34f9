// Package profiler records what happens in each request, and shows it.
//
//	app.Register(profiler.New(profiler.Config{}))
//
// Each response then has an X-Debug-Token, and an X-Debug-Token-Link to its profile:
// request and response, route, a timeline of events, listeners, controllers and
// templates, SQL, errors, logs, the session, outgoing calls and sub-requests. Recent
// requests are listed at /_profiler, and in debug, HTML pages get a toolbar.
//
// Credentials are redacted before anything is stored, and the pages are closed to
// all but loopback clients unless [Config.Allow] opens them.
//
// Open the database with [OpenDB] to see its statements. Add more to a profile with
// [RecordSQL], [Span], [Dump], [Transport], [LogHandler] and a [Collector].
// Read one in a test with [Profiler.FromResponse].
package profiler
