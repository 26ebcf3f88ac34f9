// Package charset turns text as clients really send it into UTF-8, or says why
// it cannot. It never puts U+FFFD in place of what it does not understand.
//
// A file that Windows PowerShell has saved begins with the bytes FF FE. [ToUTF8] takes that for the mark
// of UTF-16, whatever the Content-Type says, and returns the text as UTF-8.
package charset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// ErrUnknown is wrapped by the error for a charset that is not supported.
var ErrUnknown = errors.New("is not supported; send UTF-8")

// An Encoding is a way to write text as bytes.
type Encoding int

// The supported encodings.
const (
	UTF8        Encoding = iota
	Windows1252          // also for Latin-1, which is how browsers read that label
	UTF16LE
	UTF16BE
	UTF32LE
	UTF32BE
)

// Lookup returns the encoding that a charset parameter names. None is UTF-8.
func Lookup(label string) (Encoding, error) {
	if label == "" {
		return UTF8, nil
	}
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(label)) {
	case "utf8", "usascii", "ascii":
		return UTF8, nil
	case "iso88591", "latin1", "l1", "windows1252", "cp1252":
		return Windows1252, nil
	case "utf16", "utf16le":
		return UTF16LE, nil
	case "utf16be":
		return UTF16BE, nil
	case "utf32", "utf32le":
		return UTF32LE, nil
	case "utf32be":
		return UTF32BE, nil
	}
	return UTF8, fmt.Errorf("the charset %.40q %w, UTF-16 or Windows-1252", label, ErrUnknown)
}

const byteOrderMark = '\uFEFF'

// Detect returns the encoding of a document that begins with ASCII, as JSON and
// forms do, and the document without its byte-order mark. The bytes are believed
// before the label.
func Detect(data []byte, label string) (Encoding, []byte, error) {
	if rest, ok := bytes.CutPrefix(data, []byte(string(byteOrderMark))); ok {
		return UTF8, rest, nil
	}
	// Only the right encoding makes a byte-order mark or a small number of the first bytes.
	for _, e := range []Encoding{UTF32BE, UTF32LE, UTF16BE, UTF16LE} {
		switch first := e.unit(data); {
		case first == byteOrderMark:
			return e, data[e.width():], nil
		case 0 <= first && first <= 0xff:
			return e, data, nil
		}
	}
	e, err := Lookup(label)
	return e, data, err
}

// ToUTF8 returns a document in UTF-8, whatever encoding [Detect] finds it to have.
func ToUTF8(data []byte, label string) ([]byte, error) {
	encoding, data, err := Detect(data, label)
	if err != nil {
		return nil, err
	}
	return encoding.Decode(data)
}

// Wide reports whether ASCII takes more than one byte in e.
func (e Encoding) Wide() bool { return e >= UTF16LE }

// Decode returns data as UTF-8. The error completes a sentence about the data.
func (e Encoding) Decode(data []byte) ([]byte, error) {
	switch {
	case e.Wide():
		return e.decodeWide(data)
	case e == Windows1252:
		return decode1252(data), nil
	case utf8.Valid(data):
		return data, nil
	}
	at := 0
	for {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size <= 1 {
			return nil, fmt.Errorf("is not valid UTF-8 (byte 0x%02X at offset %d); send UTF-8, "+
				"or name the encoding in Content-Type, as in charset=windows-1252", data[at], at)
		}
		at += size
	}
}

// high1252 holds the characters from 0x80 to 0x9F. The rest equal Unicode's.
var high1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

func decode1252(data []byte) []byte {
	out := make([]byte, 0, 3*len(data))
	for _, b := range data {
		r := rune(b)
		if b >= 0x80 && b <= 0x9f {
			r = high1252[b-0x80]
		}
		out = utf8.AppendRune(out, r)
	}
	return out
}

// width returns the bytes in a code unit of a wide encoding.
func (e Encoding) width() int {
	if e >= UTF32LE {
		return 4
	}
	return 2
}

// unit returns the first code unit of data in a wide encoding, or -1 if data is too short.
func (e Encoding) unit(data []byte) rune {
	switch {
	case len(data) < e.width():
		return -1
	case e == UTF16LE:
		return rune(binary.LittleEndian.Uint16(data))
	case e == UTF16BE:
		return rune(binary.BigEndian.Uint16(data))
	case e == UTF32LE:
		return rune(binary.LittleEndian.Uint32(data))
	}
	return rune(binary.BigEndian.Uint32(data))
}

func (e Encoding) decodeWide(data []byte) ([]byte, error) {
	width := e.width()
	if len(data)%width != 0 {
		return nil, fmt.Errorf("is not valid UTF-%d: it ends in the middle of a character; send UTF-8", 8*width)
	}
	out := make([]byte, 0, len(data)/width)
	for i := 0; i < len(data); i += width {
		r := e.unit(data[i:])
		if pair := utf16.DecodeRune(r, e.unit(data[i+width:])); width == 2 && pair != utf8.RuneError {
			r, i = pair, i+width
		}
		if !utf8.ValidRune(r) {
			return nil, fmt.Errorf("is not valid UTF-%d (at offset %d); send UTF-8", 8*width, i)
		}
		out = utf8.AppendRune(out, r)
	}
	return out, nil
}
