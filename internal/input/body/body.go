// Package body owns the bytes of a request's body: its limit, and reading it more than once.
//
// The App calls [Limit], which puts a [Body] in the place of r.Body. If a hook then checks a signature
// with Of(r).Bytes(), the binder gets the same bytes, and the controller can still read r.Body.
package body

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/flint/flint/kernel"
)

// A Body is a request's body under a limit. Once it has been read whole, it can
// be read again: by the controller, by a second input, or after a forward.
type Body struct {
	Limit    int64
	Form     any // what the binder has made of a multipart body, for the next input
	source   io.ReadCloser
	declared int64        // the Content-Length, or -1
	read     int64        // the bytes that have come from source
	kept     []byte       // what Bytes has read
	whole    bool         // kept is the whole body
	again    bytes.Reader // reads kept, once it is whole
	failure  error        // set by Fail
	toLimit  bool         // set by ReadToLimit
	form     bool         // keep whatever is read, as FormValue drops what it cannot parse
}

const formType = "application/x-www-form-urlencoded"

// ErrSpent is the error for a body that somebody else has read.
var ErrSpent = errors.New("the request's body was read before the input was bound; " +
	"a hook can use flint.RawBody, and middleware must put it back, " +
	"with r.Body = io.NopCloser(bytes.NewReader(data))")

// A Slot is the part of a request's state that this package owns. The request's scope embeds it.
type Slot struct{ held *Body }

func (s *Slot) slot() *Slot { return s }

type holder interface{ slot() *Slot }

// Of returns the body that Limit has last put in place, or nil.
func Of(r *kernel.Request) *Body {
	if scope, ok := r.Scope().(holder); ok {
		return scope.slot().held
	}
	return nil
}

// IsSent reports whether there may be something to read.
func IsSent(r *kernel.Request) bool { return r.Body != nil && r.Body != http.NoBody }

// CheckLimit refuses a limit that no body could keep.
func CheckLimit(n int64) error {
	if n <= 0 {
		return fmt.Errorf("%d is no size; pass a number of bytes, or math.MaxInt64 for no limit", n)
	}
	return nil
}

// Limit puts the body of r, if it has one, under a limit. r is a request of an App.
func Limit(r *kernel.Request, limit int64) {
	if !IsSent(r) {
		return
	}
	slot := r.Scope().(holder).slot()
	b, limited := r.Body.(*Body)
	// A forward goes on with its parent's Body, but a mounted App has a limit of its own.
	if !limited || b != slot.held && r.IsMain() {
		// net/http looks at the body of its own request to see whether the rest is worth
		// waiting for. That matters unless the body is small and on its way. It also removes
		// the uploads of its own request, which Finish hooks may still need.
		onItsWay := r.ContentLength >= 0 && r.ContentLength <= maxAdvance && r.Header["Expect"] == nil
		mediaType := r.Header["Content-Type"]
		if slot.held == nil && (!onItsWay || begins(mediaType, "multipart/")) {
			r.SetContext(r.Context())
		}
		b = &Body{source: r.Body, declared: r.ContentLength, form: begins(mediaType, formType)}
		b.toLimit = slot.held != nil && slot.held.toLimit
		r.Body = b
	}
	b.Limit = limit
	slot.held = b
}

// begins reports whether a header that was sent begins with prefix.
func begins(sent []string, prefix string) bool {
	return len(sent) > 0 && len(sent[0]) >= len(prefix) && strings.EqualFold(sent[0][:len(prefix)], prefix)
}

// Fail keeps the error of a first reading for every later one.
func (b *Body) Fail(err error) {
	if b != nil {
		b.failure = err
	}
}

// Check refuses a body whose declared length is past the limit, or that has failed.
func (b *Body) Check() error {
	switch {
	case b == nil:
		return nil
	case b.failure == nil && max(b.declared, b.read) > b.Limit:
		return tooLarge(b.Limit)
	}
	return b.failure
}

func tooLarge(limit int64) error {
	detail := fmt.Sprintf("the body is larger than the limit of %d bytes", limit)
	return &kernel.Error{Status: http.StatusRequestEntityTooLarge, Detail: detail, Err: &http.MaxBytesError{Limit: limit}}
}

// ReadToLimit lets a body whose declared length is too large be read as far as the limit.
func (b *Body) ReadToLimit() { b.toLimit = true }

// Arrived returns what Bytes has read, also if it failed.
func (b *Body) Arrived() []byte { return b.kept }

func (b *Body) Read(p []byte) (int, error) {
	if b.whole {
		return b.again.Read(p)
	}
	if err := b.Check(); err != nil && (!b.toLimit || b.failure != nil || b.read > b.Limit) {
		return 0, err
	}
	// One byte more than is allowed tells a body at the limit from one past it.
	if left := b.Limit - b.read; left < math.MaxInt32 && int64(len(p)) > left+1 {
		p = p[:left+1]
	}
	n, err := b.source.Read(p)
	b.read += int64(n)
	if b.read > b.Limit {
		return n - 1, b.Check()
	}
	if b.form {
		b.kept = append(b.kept, p[:n]...)
	}
	if err != nil && err != io.EOF { //nolint:errorlint // Readers return io.EOF itself.
		err = readError(err)
	}
	return n, err
}

// Close closes the source, unless the body is kept.
func (b *Body) Close() error {
	if b.whole {
		return nil
	}
	return b.source.Close()
}

// readError blames the client for a body that does not arrive.
func readError(err error) error {
	if exceeded, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return tooLarge(exceeded.Limit)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return &kernel.Error{Status: http.StatusRequestTimeout, Detail: "the body arrived too slowly", Err: err}
	}
	return &kernel.Error{Status: http.StatusBadRequest, Detail: "the body ended early or could not be read", Err: err}
}

// maxAdvance bounds the memory that a declared length alone can claim.
const maxAdvance = 64 << 10

// Bytes reads the whole body and keeps it.
func (b *Body) Bytes() ([]byte, error) {
	if b.whole {
		b.declared = int64(len(b.kept))
		return b.kept, b.Check()
	}
	if b.failure == nil && b.read > 0 && b.read <= b.Limit && !b.form {
		return nil, ErrSpent
	}
	size := int64(512)
	if b.declared > 0 {
		size = min(b.declared+1, maxAdvance)
	}
	data := append(make([]byte, 0, int(size)+len(b.kept)), b.kept...)
	b.form = false
	for {
		n, err := b.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if err == io.EOF { //nolint:errorlint // Readers return io.EOF itself.
			if len(data) == 0 && b.declared > 0 {
				return nil, ErrSpent
			}
			b.kept, b.whole = data, true
			b.again.Reset(data)
			return data, nil
		}
		if err != nil {
			b.kept = data
			return nil, err
		}
		if len(data) == cap(data) {
			more := int64(len(data))
			if left := b.declared - b.read; left > 0 {
				more = min(3*more, left+1)
			}
			data = slices.Grow(data, int(more))
		}
	}
}

// Replay returns the body for a forward: from its start if it is kept.
func (b *Body) Replay() *Body {
	if !b.whole {
		return b
	}
	return &Body{Limit: b.Limit, declared: int64(len(b.kept)), kept: b.kept, whole: true, again: *bytes.NewReader(b.kept)}
}

// RemoveUploads removes the temporary files of a form that was parsed on r.
func RemoveUploads(r *http.Request) {
	if r.MultipartForm != nil {
		_ = r.MultipartForm.RemoveAll() // a file that is gone already is fine
	}
}
