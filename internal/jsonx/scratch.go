package jsonx

import (
	"bytes"
	"sync"

	goccy "github.com/goccy/go-json"
)

// A pool keeps a buffer for as long as requests reuse it, however small they are. These limits
// keep one huge body from holding on to its memory.
const (
	// maxScratch is the largest buffer that goes back into this package's pool.
	maxScratch = 1 << 20
	// maxGoccyBuffer is the largest that goes back into one of goccy's. It is higher, because
	// goccy grows a new buffer in many steps.
	maxGoccyBuffer = 8 << 20
)

// A Scratch is a pooled buffer with an encoded result in it.
type Scratch struct {
	data    []byte
	encoder *goccy.Encoder // writes to data
	aborted bool           // scratchWriter has panicked on purpose
}

var scratches = sync.Pool{New: func() any {
	s := &Scratch{}
	s.encoder = goccy.NewEncoder(scratchWriter{s})
	return s
}}

// Release gives the buffer back to the pool. The data is no longer valid.
func (s *Scratch) Release() {
	if cap(s.data) <= maxScratch {
		scratches.Put(s)
	}
}

// Leave is Release for a caller that cannot tell who still holds the data, which stays valid.
func (s *Scratch) Leave() {
	s.data = nil
	s.Release()
}

func (s *Scratch) encode(v any) error {
	defer func() {
		if s.aborted { // any other panic is a marshaler's, and goes on with its stack
			s.aborted = false
			_ = recover()
		}
	}()
	return s.encoder.Encode(v)
}

// A scratchWriter receives the whole of an encoded value in one call, in goccy's own buffer.
type scratchWriter struct{ s *Scratch }

func (w scratchWriter) Write(p []byte) (int, error) {
	w.s.data = append(w.s.data[:0], bytes.TrimSuffix(p, []byte("\n"))...)
	if cap(p) > maxGoccyBuffer {
		// Once Write returns, goccy pools its buffer, whatever the size. It has no option
		// against that, so the only way to free the buffer is not to return.
		w.s.aborted = true
		panic("jsonx: dropping a large buffer")
	}
	return len(p), nil
}
