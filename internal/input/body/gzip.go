package body

import (
	"compress/gzip"
	"io"
	"net/http"

	"github.com/flint/flint/kernel"
)

// Gunzip returns a reader of what the gzip data in source holds. It fails with a 413 past limit
// bytes, and with a 400 if the data is damaged. Empty data holds nothing.
func Gunzip(source io.Reader, limit int64) io.Reader {
	return &inflater{source: source, limit: limit}
}

type inflater struct {
	source      io.Reader
	plain       *gzip.Reader
	limit, read int64
}

func (z *inflater) Read(p []byte) (n int, err error) {
	if z.plain == nil {
		z.plain, err = gzip.NewReader(z.source)
	}
	if err == nil {
		n, err = z.plain.Read(p)
	}
	z.read += int64(n)
	switch {
	case z.read > z.limit:
		return 0, readError(&http.MaxBytesError{Limit: z.limit})
	case err == nil || err == io.EOF || kernel.ErrorOf(err) != nil: //nolint:errorlint // Readers return io.EOF itself.
		return n, err
	}
	const detail = "the body has the Content-Encoding gzip, but is not gzip data, or is damaged or cut off"
	return n, &kernel.Error{Status: http.StatusBadRequest, Detail: detail, Err: err}
}
