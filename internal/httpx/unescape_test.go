package httpx_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/httpx"
)

func TestUnescapeAgreesWithNetURLOnEveryEscape(t *testing.T) {
	for pair := range 1 << 16 {
		sent := string([]byte{'%', byte(pair >> 8), byte(pair)})
		want, err := url.QueryUnescape(sent)
		require.Equal(t, err != nil, httpx.HasStrays(sent), "%q", sent)
		if err != nil {
			want = "%" + httpx.Unescape(sent[1:])
		}
		require.Equal(t, want, httpx.Unescape(sent), "%q", sent)
	}
}
