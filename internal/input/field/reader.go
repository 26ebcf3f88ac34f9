package field

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// A Reader fills fields from one request, and notes in its Report what is wrong with them.
type Reader struct {
	fault.Report
	Fields  Fields // of the input
	Request *kernel.Request
	Query   []formdata.Pair
	Form    *formdata.Form // nil unless a form was sent
	Strict  bool           // JSON may have no unknown keys

	// NothingRequired lets every field be missing, as in a form that is shown for the first time.
	NothingRequired bool

	// Status is 404 once a path value has been refused, 400 once a text was not UTF-8, and else 0.
	Status int

	// If KeepTexts is set, Typed lists each text that was read, so that a page can show it again.
	KeepTexts bool
	Typed     []Typed
}

// Typed is what the client sent for one value, with the source and the name that a fault of it would have.
type Typed struct {
	In, Name string
	Texts    []string
}

// Read fills dst, a field of the input, from one of its sources. It reports whether that
// had a value or a fault. JSON is not read here.
func (rd *Reader) Read(source *Source, dst reflect.Value) bool {
	r, m := rd.Request, source.Model
	rd.In, rd.Field = source.In, source.Name
	texts := make([]string, 0, 4)
	switch source.In {
	case tags.Attr:
		return rd.readAttr(source, dst)
	case tags.Query:
		return rd.readPairs(source, rd.Query, dst)
	case tags.FormTag:
		return rd.Form != nil && !source.Ignored && rd.readPairs(source, rd.Form.Pairs, dst)
	case tags.Path:
		if v := r.PathValue(source.Name); m.parse == nil && routing.IsRest(r, source.Name) {
			texts = routing.Rest(r)
		} else if v != "" {
			texts = rd.appendItems(texts, m, v)
		}
	case tags.Header:
		texts = m.appendHeader(texts, r.Request, source.Key)
	case tags.Cookie:
		if value, ok := cookieValue(r.Request, source.Name); ok {
			texts = rd.appendItems(texts, m, m.headerText(value))
		}
	}
	return rd.setTexts(m, dst, texts)
}

// NotSent deals with a field of the input that no source has filled. It gives dst its default, or
// notes that the field is missing from source.
func (rd *Reader) NotSent(source *Source, dst reflect.Value) {
	rd.In, rd.Field = source.FaultIn(), source.Name
	rd.notSent(source, dst)
}

// FaultIn returns the word for the source in a fault.
func (s *Source) FaultIn() string {
	if s.In == tags.JSON {
		return fault.InBody
	}
	return s.In
}

// readPairs fills dst from the pairs that are meant for source, and reports whether there was a value.
func (rd *Reader) readPairs(source *Source, pairs []formdata.Pair, dst reflect.Value) bool {
	entries := make([]entry, 0, 4)
	for i := range pairs {
		p := &pairs[i]
		rest, ok := Below(p.Key, source.Key)
		switch {
		case !ok || rest != "" && rd.isOtherParameter(source, p.Key, rest):
		case p.Err != nil:
			rd.Err = p.Err
			return false
		default:
			entries = append(entries, entry{Pair: p, rest: rest})
		}
	}
	return len(entries) > 0 && rd.value(source.Model, dst, entries)
}

// isOtherParameter reports whether a key that continues that of source with rest is no part of it. For a
// value without named parts, that is so if a dot and a name follow, as in page.size beside page, or if
// the input has a field for the longer key.
func (rd *Reader) isOtherParameter(source *Source, key, rest string) bool {
	if !source.Model.takesTexts() && !source.Model.takesFiles() {
		return false
	}
	return rest[0] == '.' && startsWithName(rest) || slices.ContainsFunc(rd.Fields, func(f *Field) bool {
		other := f.Source(source.In)
		if other == nil || len(other.Key) <= len(source.Key) {
			return false
		}
		_, isForOther := Below(key, other.Key)
		return isForOther && startsWithName(other.Key[len(source.Key):])
	})
}

// readAttr stores an attribute that a hook has set. If it does not fit, that is the app's mistake and no fault.
func (rd *Reader) readAttr(source *Source, dst reflect.Value) (present bool) {
	f, value := source.Field, rd.Request.Get(source.Name)
	if value == nil {
		return false
	}
	v := reflect.ValueOf(value)
	// The value may be of the field's type, or of any type inside its pointers and Optionals.
	for t, depth := f.Type, 0; t != nil; depth++ {
		if v.Type().AssignableTo(t) {
			for range depth {
				dst = openOnce(dst)
			}
			dst.Set(v)
			return true
		}
		if t.Kind() == reflect.Pointer && t.Name() == "" {
			t = t.Elem()
		} else {
			t = tags.Optional(t)
		}
	}
	s, isText := value.(string)
	if !isText || source.Model == nil {
		rd.Err = fmt.Errorf("the attribute %q holds a %T, but the field %s is a %s; make the two agree", source.Name, value, f.Name, f.Type)
		return false
	}
	present, _, err := source.Model.set(dst, []string{s})
	if err != nil {
		rd.Err = fmt.Errorf("the attribute %q, for the field %s, %w", source.Name, f.Name, err)
	}
	return present
}

// appendHeader appends the texts of a header. By RFC 9110, repeated lines are one list with commas.
func (m *Model) appendHeader(texts []string, r *http.Request, key string) []string {
	if key == "Host" {
		return append(texts, r.Host)
	}
	for _, line := range r.Header[key] {
		if m.parse != nil {
			texts = append(texts, m.headerText(line))
			continue
		}
		texts = slices.Grow(texts, strings.Count(line, ",")+1)
		for item := range strings.SplitSeq(m.headerText(line), ",") {
			texts = append(texts, strings.TrimSpace(item))
		}
	}
	if m.verbatim && len(texts) > 1 {
		return []string{strings.Join(texts, ", ")}
	}
	return texts
}

// headerText reads a value that is not UTF-8 as Latin-1, in which fetch and Python send headers.
// A []byte gets it as it is.
func (m *Model) headerText(s string) string {
	if utf8.ValidString(s) || m.verbatim && m.Type.Kind() == reflect.Slice {
		return s
	}
	decoded, _ := charset.Windows1252.Decode([]byte(s)) // every byte is a character
	return string(decoded)
}

// cookieValue returns the first cookie of that name, whose path is the most specific.
// Request.Cookie would drop what browsers do send, such as JSON or UTF-8 from a script.
func cookieValue(r *http.Request, name string) (string, bool) {
	for pair := range strings.SplitSeq(strings.Join(r.Header["Cookie"], ";"), ";") {
		key, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		if strings.TrimSpace(key) != name {
			continue
		}
		if len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
			value = value[1 : len(value)-1]
		}
		return value, true
	}
	return "", false
}
