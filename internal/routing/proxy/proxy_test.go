package proxy_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/routing/proxy"
	"github.com/flint/flint/kernel"
)

// Whatever a client writes, the proxy's own entries decide.
func FuzzForwardingHeaders(f *testing.F) {
	f.Add(`10.0.0.2, "[::1]:80", unknown`, "https, ws")
	f.Fuzz(func(t *testing.T, forged, forgedProto string) {
		var trusted proxy.Trusted
		require.NoError(t, trusted.Add("10.0.0.0/8"))
		apply := func(addresses, schemes string) *kernel.Request {
			r := kernel.NewRequest(&http.Request{RemoteAddr: "10.0.0.1:9", Header: http.Header{"X-Forwarded-For": {addresses}, "X-Forwarded-Proto": {schemes}}})
			trusted.Apply(r)
			return r
		}
		r := apply(forged+", 203.0.113.7", forgedProto+", http")
		require.Equal(t, "203.0.113.7 http", r.ClientIP().String()+" "+r.Scheme())
		r = apply(forged, forgedProto)
		require.True(t, r.ClientIP().IsValid())
		require.Contains(t, []string{"http", "https"}, r.Scheme())
	})
}
