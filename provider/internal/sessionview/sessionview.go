// Package sessionview lets the profiler look at a session. Neither provider imports the
// other, so a program links only the one that it uses.
package sessionview

// Attr is the attribute of a request that has asked for its session. It holds a [Source].
const Attr = "session.opened"

// A Source is the session of a request.
type Source interface {
	// Entries lists what the session has, and what the request took from it. It neither
	// loads the session nor counts as a use of it.
	Entries() []Entry
}

// An Entry is a value of a session, or a flash message.
type Entry struct {
	Name   string // the key, or the kind of a flash message
	Value  any    // an error, if it cannot be decoded
	Flash  bool
	Change string // empty if the request left it alone
}

// What a request can have done to an entry.
const (
	Added   = "added"
	Changed = "changed"
	Removed = "removed"
)
