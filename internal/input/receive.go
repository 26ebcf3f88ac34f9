package input

import (
	"errors"
	"slices"

	"github.com/flint/flint/internal/input/body"
	"github.com/flint/flint/kernel"
)

// Receive waits for the body that one of the inputs will be bound from, so that a slow client
// holds no transaction open. A failure stays with the body, and is told when that is bound.
func (b *Binder) Receive(r *kernel.Request, specs []*Spec) {
	if !body.IsSent(r) {
		return
	}
	mediaType, _ := parseMediaType(contentType(r.Header))
	isUpload := mediaType == multipartForm
	i := slices.IndexFunc(specs, func(s *Spec) bool { return s.form || s.JSON != nil && !isUpload })
	if i < 0 {
		return
	}
	_ = Admit(r, specs) // reading fails in the same way
	var err error
	if isUpload { // its files go to disk
		c := binding{Binder: b, spec: specs[i], r: r}
		err = c.readBody()
	} else {
		_, err = b.limitedBody(r).Bytes()
	}
	if err != nil && !errors.Is(err, body.ErrSpent) {
		body.Of(r).Fail(err)
	}
}
