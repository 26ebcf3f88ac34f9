package profiler

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/flint/flint"
)

// A request is taken to follow a redirect if the same client asks for its target soon
// after. A cookie would be surer, but would change the responses that are profiled.
const (
	maxRedirects    = 256
	followWithin    = 10 * time.Second
	followedByClick = 10 * time.Minute // an intercepted one
)

// redirects holds those that were sent and not yet followed, the oldest first.
type redirects struct {
	mu      sync.Mutex
	waiting []redirect
}

type redirect struct {
	visit
	host    string // "" if the Location has none
	method  string // that is to be repeated; "" for GET
	token   string
	expires time.Time
}

// A visit is a client's request for a path and query.
type visit struct {
	ip            netip.Addr
	agent, target string
}

// An arrival is a request as it came, before listeners changed it.
type arrival struct {
	visit
	host, method string
}

func arrivalOf(r *flint.Request) arrival {
	return arrival{visit{r.ClientIP(), r.UserAgent(), flint.BasePath(r) + r.URL.RequestURI()}, r.Host, r.Method}
}

// sent notes that the request with this token was answered with a redirect.
func (rs *redirects) sent(from arrival, token string, status int, location string, within time.Duration) {
	base, err := url.ParseRequestURI(from.target)
	if err != nil {
		return
	}
	to, err := base.Parse(location)
	if err != nil {
		return
	}
	next := redirect{visit{from.ip, from.agent, to.RequestURI()}, to.Host, "", token, time.Now().Add(within)}
	if status == http.StatusTemporaryRedirect || status == http.StatusPermanentRedirect {
		next.method = from.method
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if len(rs.waiting) == maxRedirects {
		rs.waiting = slices.Delete(rs.waiting, 0, 1)
	}
	rs.waiting = append(rs.waiting, next)
}

// followed returns the token of the request that redirected to this one, or "".
func (rs *redirects) followed(a arrival) string {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	now := time.Now()
	rs.waiting = slices.DeleteFunc(rs.waiting, func(r redirect) bool { return now.After(r.expires) })
	for i, r := range slices.Backward(rs.waiting) {
		if r.visit == a.visit && (r.host == "" || r.host == a.host) && (a.method == http.MethodGet || a.method == r.method) {
			rs.waiting = slices.Delete(rs.waiting, i, i+1)
			return r.token
		}
	}
	return ""
}
