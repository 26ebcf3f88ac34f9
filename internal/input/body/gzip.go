package body

import (
	"compress/gzip"
	"io"
	"net/http"
	"strings"

	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/kernel"
)

func coding(h http.Header) string { return strings.ToLower(strings.Join(h["Content-Encoding"], ", ")) }

// IsGzipped reports whether the body of a request with the header h is compressed with gzip.
func IsGzipped(h http.Header) bool {
	c := coding(h)
	return c == "gzip" || c == "x-gzip"
}

// CheckCoding returns the 415 for a Content-Encoding other than gzip.
func CheckCoding(h http.Header) error {
	c := coding(h)
	if c == "" || c == "identity" || IsGzipped(h) {
		return nil
	}
	err := fault.Unreadable(http.StatusUnsupportedMediaType, fault.InBody,
		"the body has the Content-Encoding %.40q, which is not supported; send it uncompressed, or as gzip", c)
	err.Header = http.Header{"Accept-Encoding": {"gzip"}} // RFC 9110 asks for it here, and forbids it in any other 415
	return err
}

// Decompress returns sent, or if h says that it is gzip data, a reader of what that holds. The reader
// fails with a 413 past limit bytes, and with a 400 if the data is damaged. Empty data holds nothing.
func Decompress(h http.Header, sent io.Reader, limit int64) io.Reader {
	if !IsGzipped(h) {
		return sent
	}
	return &inflater{source: sent, limit: limit}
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
		return 0, tooLarge(z.limit)
	case err == nil || err == io.EOF || kernel.ErrorOf(err) != nil: //nolint:errorlint // Readers return io.EOF itself.
		return n, err
	}
	const detail = "the body has the Content-Encoding gzip, but is not gzip data, or is damaged or cut off"
	return n, &kernel.Error{Status: http.StatusBadRequest, Detail: detail, Err: err}
}
