package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestEveryPeerAnswersEveryCase(t *testing.T) {
	for _, c := range cases() {
		for _, p := range c.peers() {
			assert.NoError(t, c.check(p.build(c.setup)), p.name)
		}
		assert.Error(t, c.check(http.RedirectHandler("/", http.StatusFound)))
	}
}

// A peer that left out part of the work would look faster than it is.
func TestEveryServiceDoesTheSameWork(t *testing.T) {
	for _, p := range servicePeers {
		logged := make(chan struct{}, 1)
		h := p.build(setup{service: true, logged: logged})
		for _, c := range serviceCases() {
			stranger, invalid := c.request(), c
			stranger.Header.Set("Authorization", "Bearer wrong")
			invalid.path = strings.Replace(c.path, "limit=100", "limit=101", 1)
			invalid.body = strings.Replace(c.body, "@", "", 1)
			statuses := map[*http.Request]int{c.request(): 200, stranger: 401}
			if invalid != c {
				statuses[invalid.request()] = 422
			}
			for r, status := range statuses {
				w := httptest.NewRecorder()
				h.ServeHTTP(w, r)
				assert.Equal(t, status, w.Code, "%s: %s", p.name, c.name)
				assert.Equal(t, "DENY", w.Header().Get("X-Frame-Options"), p.name)
				select {
				case <-logged:
				case <-time.After(5 * time.Second):
					t.Fatalf("%s logs nothing", p.name)
				}
			}
		}
	}
}
