package security

import "strings"

// A Scheme is a way for a client to tell who it is. Join alternatives with |.
type Scheme uint8

// The schemes. Each but Anonymous needs the lookup of the same name in [Config].
const (
	Basic Scheme = 1 << iota
	Bearer
	Session
	APIKey
	// Anonymous lets in a client without credentials, whose user is nil. Wrong credentials
	// are still refused, and so is a stranger where the guard names roles.
	Anonymous
)

// inHeader are the schemes whose credentials a client puts in a header of the request.
const inHeader = Basic | Bearer | APIKey

// String returns the names of the schemes, such as "bearer|session".
func (s Scheme) String() string { return strings.Join(s.names(), "|") }

func (s Scheme) names() []string {
	var names []string
	for i, name := range []string{"basic", "bearer", "session", "apikey", "anonymous"} {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}
