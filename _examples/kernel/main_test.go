package main

import (
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheThreeListeners(t *testing.T) {
	for _, c := range []struct {
		target string
		status int
		body   string
	}{
		{"/hello?name=Ada", 200, "Hello Ada"},
		{"/tea", 418, "Sorry: I'm a teapot"},
		{"/nowhere", 404, "Sorry: Not Found"},
	} {
		w := httptest.NewRecorder()
		newApp().ServeHTTP(w, httptest.NewRequest("GET", c.target, nil))
		assert.Equal(t, c.status, w.Code, c.target)
		assert.Equal(t, c.body, w.Body.String(), c.target)
	}
}
