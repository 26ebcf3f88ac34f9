package main

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEveryPeerAnswersEveryCase(t *testing.T) {
	for _, c := range cases() {
		for _, p := range peers() {
			assert.NoError(t, c.check(p.build(c.setup)), p.name)
		}
		assert.Error(t, c.check(http.RedirectHandler("/", http.StatusFound)))
	}
}
