package body

import (
	"bytes"
	"io"
	"math"
	"net/http"

	"github.com/flint/flint/kernel"
)

// Peek returns a reader of the decompressed body of r, which fails after limit bytes. Reading from
// it uses nothing up: the next reader of r.Body gets the whole body, and any error in its place.
func Peek(r *kernel.Request, limit int64) io.Reader {
	var ahead bytes.Buffer
	// A MaxBytesReader repeats its source's error, which net/http's own body reports only once.
	source := http.MaxBytesReader(nil, r.Body, math.MaxInt64)
	r.Body = readCloser{io.MultiReader(&ahead, source), source}
	peeked := readCloser{io.TeeReader(source, &ahead), source}
	return Decompress(r.Header, http.MaxBytesReader(nil, peeked, limit), limit)
}

type readCloser struct {
	io.Reader
	io.Closer
}
