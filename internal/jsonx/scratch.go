package jsonx

import (
	"bytes"
	"sync"

	goccy "github.com/goccy/go-json"
)

// maxScratch keeps one huge result from holding on to its memory.
const maxScratch = 1 << 20

// A Scratch is a pooled buffer with an encoded result in it.
type Scratch struct {
	buf bytes.Buffer
	enc *goccy.Encoder
}

var scratches = sync.Pool{New: func() any {
	s := &Scratch{}
	s.enc = goccy.NewEncoder(&s.buf)
	return s
}}

// Borrow is MarshalResult into a pooled buffer. If the Scratch is not nil, the data is
// valid until its Release, which may be left out.
func Borrow(v any) ([]byte, *Scratch, error) {
	if plainValue(v, 0) {
		s := scratches.Get().(*Scratch)
		s.buf.Reset()
		if s.enc.Encode(v) == nil && engineAgrees(s.buf.Bytes()) && !bytes.Equal(s.buf.Bytes(), []byte("null\n")) {
			return s.buf.Bytes()[:s.buf.Len()-1], s, nil
		}
		s.Release()
	}
	data, err := MarshalResult(v)
	return data, nil, err
}

// Leave gives up the data to whoever holds it, and the rest back.
func (s *Scratch) Leave() {
	s.buf = bytes.Buffer{}
	s.Release()
}

// Release gives the buffer back.
func (s *Scratch) Release() {
	if s.buf.Cap() <= maxScratch {
		scratches.Put(s)
	}
}
