package session

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// formatVersion marks what a store keeps. Every later release must still read
// version 1, as testdata holds it.
const formatVersion = 1

// A record is a session as every store keeps it:
//
//	{"version":1,"expires":1900000000,"values":{"visits":"int:3"},"flashes":[["notice","Saved."]]}
//
// Each value is encoded on its own, so one whose type is gone does not take the
// others with it.
type record struct {
	Version int               `json:"version"`
	Expires int64             `json:"expires"` // Unix time; a client can keep a cookie for longer
	MaxAge  ownAge            `json:"max_age,omitempty"`
	Values  map[string]string `json:"values,omitempty"`
	Flashes [][2]string       `json:"flashes,omitempty"`
}

// An ownAge is what SetMaxAge chose: a number of seconds, or untilBrowserCloses. Zero
// leaves it to Config.MaxAge.
type ownAge int32

const untilBrowserCloses ownAge = -1

func parseRecord(text string) (rec record, err error) {
	if err := json.Unmarshal([]byte(text), &rec); err != nil {
		return rec, err
	}
	if rec.Version != formatVersion {
		return rec, fmt.Errorf("it has format version %d, and this release reads version %d", rec.Version, formatVersion)
	}
	return rec, nil
}

func (rec record) String() string {
	rec.Version = formatVersion
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false) // a cookie has little room
	_ = enc.Encode(rec)      // strings and integers cannot fail
	return strings.TrimSuffix(b.String(), "\n")
}

// clone returns a copy whose Values are never nil.
func (rec record) clone() record {
	values := make(map[string]string, len(rec.Values))
	maps.Copy(values, rec.Values)
	rec.Values, rec.Flashes = values, slices.Clone(rec.Flashes)
	return rec
}

func (rec record) empty() bool { return len(rec.Values)+len(rec.Flashes) == 0 && rec.MaxAge == 0 }

func (rec record) equal(other record) bool {
	return rec.MaxAge == other.MaxAge && maps.Equal(rec.Values, other.Values) && slices.Equal(rec.Flashes, other.Flashes)
}

// largest names what takes the most room.
func (rec record) largest() string {
	name, size := "the flash messages", 0
	for _, f := range rec.Flashes {
		size += len(f[0]) + len(f[1])
	}
	for key, text := range rec.Values {
		if n := len(key) + len(text); n > size {
			name, size = fmt.Sprintf("the value of %.60q", key), n
		}
	}
	return fmt.Sprintf("%s (%d bytes)", name, size)
}
