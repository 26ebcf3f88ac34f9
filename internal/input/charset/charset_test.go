package charset_test

import (
	"encoding/binary"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint/internal/input/charset"
)

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfe{\x00=\xd8"), "")
	f.Add([]byte("caf\xe9 \x80"), "ISO_8859-1")
	f.Add([]byte("é😀"), "utf-8")
	f.Fuzz(func(t *testing.T, data []byte, label string) {
		if e, rest, err := charset.Detect(data, label); err == nil {
			out, err := e.Decode(rest)
			require.True(t, err != nil || utf8.Valid(out))
		}
		if !utf8.Valid(data) {
			return
		}
		var wide []byte
		for _, unit := range utf16.Encode([]rune("\ufeff{" + string(data))) {
			wide = binary.BigEndian.AppendUint16(wide, unit)
		}
		e, rest, err := charset.Detect(wide, label)
		require.NoError(t, err)
		out, err := e.Decode(rest)
		require.NoError(t, err)
		require.Equal(t, "{"+string(data), string(out))
	})
}
