package field

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// This file fills the values that have no named parts: single texts, files, and lists of those.

var (
	errNotUTF8 = errors.New("is not valid UTF-8; send the text in that encoding")
	errFile    = errors.New("must be text, not a file")
)

// leaves fills a value without parts, or a list of those. It reports whether entries amount to a value or to a fault.
func (rd *Reader) leaves(m *Model, dst reflect.Value, entries []entry) (present bool, err error) {
	takeIndexes(entries)
	if i := slices.IndexFunc(entries, entry.goesOn); i >= 0 {
		return true, fmt.Errorf("has no part that the key %q could fill", text.CutKey(entries[i].Key))
	}
	slices.SortStableFunc(entries, byIndex)
	if m.takesFiles() {
		return m.setFiles(dst, entries)
	}
	texts := make([]string, 0, 4)
	for _, e := range entries {
		switch {
		case e.File != nil:
			return true, errFile
		case e.Bare && rd.In == tags.Query && m.isBool():
			texts = append(texts, "true")
		case e.segment == "":
			texts = rd.appendItems(texts, m, e.Value)
		default:
			texts = append(texts, e.Value)
		}
	}
	return rd.setTexts(m, dst, texts), nil
}

func (m *Model) setFiles(dst reflect.Value, entries []entry) (present bool, err error) {
	if allBlank(entries) {
		return false, nil
	}
	files := slices.DeleteFunc(entries, func(e entry) bool { return e.File == nil })
	switch {
	case len(files) == 0:
		return true, errors.New(`must be a file; send it with a file name, in a form with enctype="multipart/form-data"`)
	case m.Kind == File && len(files) > 1:
		return true, fmt.Errorf("takes one file, and %d were sent", len(files))
	case m.Kind == File:
		m.open(dst).Set(reflect.ValueOf(files[0].File))
		return true, nil
	}
	items := m.open(dst)
	err = makeItems(items, len(files))
	for i := 0; i < len(files) && err == nil; i++ {
		m.Elem.open(items.Index(i)).Set(reflect.ValueOf(files[i].File))
	}
	return true, err
}

// appendItems appends s, or the items that it joins with commas if m takes that.
func (rd *Reader) appendItems(texts []string, m *Model, s string) []string {
	switch {
	case !m.comma:
		return append(texts, s)
	case m.Elem.verbatim && s == "":
		return texts
	}
	n := strings.Count(s, ",") + 1
	if len(texts)+n > cap(texts) {
		room := 2*len(texts) + n
		if !rd.Spend(int64(room) * budget.Header) {
			return texts
		}
		texts = append(make([]string, 0, room), texts...)
	}
	for item := range strings.SplitSeq(s, ",") {
		texts = append(texts, item)
	}
	return texts
}

// setTexts is [Model.set] for texts that the client has sent.
func (rd *Reader) setTexts(m *Model, dst reflect.Value, texts []string) bool {
	if len(texts) == 0 || !rd.Spend(m.textsCost(len(texts))) {
		return false
	}
	if rd.KeepTexts {
		rd.Typed = append(rd.Typed, Typed{rd.In, rd.Name(), slices.Clone(texts)})
	}
	present, item, err := m.set(dst, texts)
	switch {
	case err == nil:
		return present
	case item < 0:
		rd.Invalid(m.Type, err.Error())
	default:
		rd.EnterIndex(item)
		rd.Invalid(m.Elem.Type, err.Error())
		rd.Leave()
	}
	dst.SetZero()
	if rd.In == tags.Path {
		rd.Status = http.StatusNotFound
	} else if errors.Is(err, errNotUTF8) {
		rd.Status = cmp.Or(rd.Status, http.StatusBadRequest)
	}
	return true
}

// set stores texts in dst, whose model is flat. It reports false if they amount to no value, as
// an empty number box does. With an error, item is the text's index in a list, or -1.
func (m *Model) set(dst reflect.Value, texts []string) (present bool, item int, err error) {
	if m.parse != nil {
		present, err = m.setOne(dst, texts)
		return present, -1, err
	}
	n := 0
	for _, s := range texts {
		if m.keepsPlaces() || !m.Elem.blank(s) {
			n++
		}
	}
	if n == 0 {
		return false, -1, nil
	}
	items := m.open(dst)
	if err := makeItems(items, n); err != nil {
		return true, -1, err
	}
	n = 0
	for i, s := range texts {
		if m.keepsPlaces() || !m.Elem.blank(s) {
			if _, err := m.Elem.setOne(items.Index(n), texts[i:i+1]); err != nil {
				return true, i, err
			}
			n++
		}
	}
	return true, -1, nil
}

// setOne is set for a single value, whose texts must agree.
func (m *Model) setOne(dst reflect.Value, texts []string) (present bool, err error) {
	chosen := ""
	for _, s := range texts {
		if !m.verbatim {
			s = strings.TrimSpace(s)
		}
		switch {
		case m.blank(s):
		// The last one wins for a checkbox, which may follow a hidden "off".
		case present && s != chosen && !m.isBool():
			return true, errors.New("was sent more than once, with different values; send one")
		default:
			chosen, present = s, true
		}
	}
	switch {
	case !present:
		return false, nil
	case !utf8.ValidString(chosen) && m.Type.Kind() != reflect.Slice:
		return true, errNotUTF8
	}
	return true, m.parse(chosen, m.open(dst))
}

// blank reports whether s is no value.
func (m *Model) blank(s string) bool { return !m.verbatim && strings.TrimSpace(s) == "" }

// keepsPlaces reports whether an empty value is an item of the list, so that later ones do not move up.
func (m *Model) keepsPlaces() bool {
	return m.Type.Kind() == reflect.Array || m.Elem.wrappers > 0 || m.Elem.nullable
}

// isBool is true for a sql.NullBool too.
func (m *Model) isBool() bool {
	return m.Type.Kind() == reflect.Bool || m.nullable && text.Scanned(m.Type).Kind() == reflect.Bool
}

// makeItems gives n items to a slice, or checks that an array has room for them.
func makeItems(list reflect.Value, n int) error {
	if list.Kind() == reflect.Slice {
		list.Set(reflect.MakeSlice(list.Type(), n, n))
	}
	if n > list.Len() {
		return fmt.Errorf("must have at most %d items", list.Len())
	}
	return nil
}

// listCost returns what the n items of a slice take, apart from what their pointers lead to. An array
// takes nothing more, as it lies in the value that holds it.
func (m *Model) listCost(n int) int64 {
	if m.Type.Kind() == reflect.Array {
		return 0
	}
	return budget.Block(int64(n) * int64(m.Type.Elem().Size()))
}

// textsCost returns what set allocates for n texts.
func (m *Model) textsCost(n int) int64 {
	if m.parse != nil {
		return m.pointees
	}
	return m.pointees + m.listCost(n) + int64(n)*m.Elem.pointees
}

// ParseDefault returns the value of the default tag of f, or nil if it has none. It is written as in a query,
// with commas between the items of a list. A struct or a map is written as JSON.
func ParseDefault(f reflect.StructField) (*jsonbody.Default, error) {
	written, ok := f.Tag.Lookup("default")
	if !ok {
		return nil, nil
	}
	m, noText := ModelOf(f, tags.Attr, false)
	// The default is parsed anew for each use, so that no two requests share a slice or a pointer.
	parse := func(dst reflect.Value) error {
		if err := json.Unmarshal([]byte(written), dst.Addr().Interface()); err != nil {
			return fmt.Errorf("must be JSON for a %s: %w", f.Type, err)
		}
		return nil
	}
	cost := m.pointees + 512 + budget.Header*int64(len(written))
	if noText == nil && (!m.takesJSONDefault() || parse(reflect.New(f.Type).Elem()) != nil) {
		texts := []string{written}
		if m.parse == nil {
			texts = strings.FieldsFunc(written, func(r rune) bool { return r == ',' })
		}
		cost = m.textsCost(len(texts)) + int64(len(written))
		parse = func(dst reflect.Value) error {
			_, _, err := m.set(dst, texts)
			return err
		}
	}
	value := reflect.New(f.Type).Elem()
	if err := parse(value); err != nil {
		return nil, fmt.Errorf("its default %q %w", written, err)
	}
	// Nothing can change a number, a string or a time through its copy, so all can share it at no cost.
	if text.ParserFor(f.Type) != nil && text.TypeName(f.Type) != "text" {
		return &jsonbody.Default{Set: func(dst reflect.Value) error {
			dst.Set(value)
			return nil
		}}, nil
	}
	if tags.Optional(f.Type) == nil {
		return &jsonbody.Default{Set: parse, Cost: cost}, nil
	}
	return &jsonbody.Default{Cost: cost, Set: func(dst reflect.Value) error {
		err := parse(dst)
		_, sent := tags.OptionalFields(dst)
		sent.SetBool(false)
		return err
	}}, nil
}

// takesJSONDefault reports whether a default for m may be written as JSON too, which is then tried first.
func (m *Model) takesJSONDefault() bool {
	return m.nullable || m.parse == nil && (m.Type.Kind() == reflect.Array || text.ParserFor(m.Elem.Type) == nil)
}
