package field

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/flint/flint/internal/input/budget"
	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/internal/input/fault"
	"github.com/flint/flint/internal/input/formdata"
	"github.com/flint/flint/internal/input/jsonbody"
	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

// This file follows the keys of a query or a form into structs, maps and lists. Where a method of Reader
// returns an error, that is the fault of the value as a whole. The faults of its parts are in the Report.

// value fills dst from entries, and reports whether they amount to a value or to a fault.
func (rd *Reader) value(m *Model, dst reflect.Value, entries []entry) (present bool) {
	present = true
	var err error
	switch {
	case rd.Err != nil || rd.Done() && !rd.KeepTexts:
	case rd.Depth() > fault.MaxDepth:
		rd.Err = fault.Unreadable(http.StatusBadRequest, rd.In, "a key of the %s is nested too deep: more than %d levels", rd.In, fault.MaxDepth)
	case m.Kind == Any:
		err = rd.untyped(m, dst, entries)
	case m.Kind == List && len(entries) == 1 && rd.isWholeList(m, entries[0]):
		err = rd.readJSON(m, m.open(dst), entries[0])
	case m.takesFiles() || m.takesTexts() || m.parse != nil && !slices.ContainsFunc(entries, entry.goesOn):
		present, err = rd.leaves(m, dst, entries)
	case allBlank(entries):
		present = false
	case rd.Spend(m.pointees):
		err = rd.parts(m, m.open(dst), entries)
	}
	if err != nil {
		rd.Invalid(m.Type, err.Error())
	}
	return present
}

// parts fills a list, a struct or a map, which may be sent part by part, or whole as JSON.
func (rd *Reader) parts(m *Model, dst reflect.Value, entries []entry) error {
	if m.Kind == List && (len(entries) > 1 || entries[0].goesOn() || rd.isOneItem(entries[0])) {
		return rd.list(m, dst, entries)
	}
	// An empty value under the bare name may stand before the real ones, as a hidden field does.
	entries = slices.DeleteFunc(entries, entry.isBlank)
	switch whole := slices.ContainsFunc(entries, func(e entry) bool { return !e.goesOn() }); {
	case whole && len(entries) > 1:
		return errors.New("was sent more than once; send it either whole or in parts")
	case whole:
		return rd.readJSON(m, dst, entries[0])
	}
	return rd.named(m, dst, entries)
}

// list fills a slice or an array whose items have parts. Indexes give the order of the items, and never their number.
func (rd *Reader) list(m *Model, dst reflect.Value, entries []entry) error {
	if !m.keepsPlaces() {
		entries = slices.DeleteFunc(entries, entry.isBlank)
	}
	takeIndexes(entries)
	if rd.In != tags.FormTag || !rd.Form.Unordered {
		m.Elem.groupRows(entries)
	} else if !m.Elem.groupColumns(entries) {
		return errors.New("has items that cannot be told apart; give each an index, as in [0] and [1]")
	}
	n := sortIntoRuns(entries, byIndex)
	if !rd.Spend(m.listCost(n)) {
		return nil
	}
	if err := makeItems(dst, n); err != nil {
		return err
	}
	for i := range n {
		var run []entry
		run, entries = cutRun(entries)
		rd.EnterIndex(i)
		if !rd.value(m.Elem, dst.Index(i), run) {
			rd.absent(m.Elem, dst.Index(i))
		}
		rd.Leave()
	}
	return nil
}

// named fills a struct or a map, by the name that comes next in each key.
func (rd *Reader) named(m *Model, dst reflect.Value, entries []entry) error {
	for i := range entries {
		e := &entries[i]
		e.segment, e.rest, _ = CutSegment(e.rest)
		e.group = m.Member(e.segment)
		if e.segment == "" || m.Kind == Struct && IsIndex(e.segment) && e.group < 0 {
			return fmt.Errorf("has parts with names, and the key %q gives none; write it as %s[name]", text.CutKey(e.Key), rd.Name())
		}
		if m.Kind == Struct {
			e.segment = "" // all the spellings of a member are one group
		}
	}
	if m.Kind == Struct {
		rd.members(m, dst, slices.DeleteFunc(entries, func(e entry) bool { return e.group < 0 }))
	} else {
		rd.mapping(m, dst, entries)
	}
	return nil
}

// members fills a struct from entries whose group is the index of their member.
func (rd *Reader) members(m *Model, dst reflect.Value, entries []entry) {
	slices.SortStableFunc(entries, func(a, b entry) int { return a.group - b.group })
	for i, member := range m.Members {
		var run []entry
		if len(entries) > 0 && entries[0].group == i {
			run, entries = cutRun(entries)
		}
		target := tags.FieldAt(dst, member.Field.Index)
		rd.Enter(member.Key)
		if run == nil || member.Ignored || !rd.value(member.Model, target, run) {
			rd.notSent(member, target)
		}
		rd.Leave()
	}
}

// notSent deals with the field at the current place, which source has not filled.
func (rd *Reader) notSent(source *Source, dst reflect.Value) {
	switch f := source.Field; {
	case f.Required || source.Required:
		if !rd.NothingRequired && !rd.Done() {
			rd.Add(rd.New(fault.RuleRequired, f.Type, "is required"))
		}
	case f.Default != nil && rd.Spend(f.Default.Cost):
		rd.Err = f.Default.Set(dst)
	case source.Model != nil && !source.Ignored:
		rd.absent(source.Model, dst)
	}
}

// absent treats a struct that was not sent as an empty one, for its defaults and its required fields.
func (rd *Reader) absent(m *Model, dst reflect.Value) {
	if m.Kind == Struct && m.wrappers == 0 && rd.Depth() <= fault.MaxDepth && rd.Spend(m.pointees) {
		rd.members(m, dst, nil)
	}
}

// mapping fills a map from entries whose segment is their key in it.
func (rd *Reader) mapping(m *Model, dst reflect.Value, entries []entry) {
	n := sortIntoRuns(entries, bySegment)
	if !rd.Spend(budget.Map(int64(n), int64(m.Type.Key().Size()), int64(m.Type.Elem().Size()))) {
		return
	}
	dst.Set(reflect.MakeMapWithSize(m.Type, n))
	item := reflect.New(m.Type.Elem()).Elem()
	for range n {
		var run []entry
		run, entries = cutRun(entries)
		item.SetZero()
		rd.Enter(run[0].segment)
		switch key := MapKey(m.Type, run[0].segment); {
		case !key.IsValid():
			rd.Invalid(m.Type.Key(), "is not a valid key")
		case dst.MapIndex(key).IsValid():
			rd.Invalid(m.Type.Key(), "is another spelling of a key that was sent already")
		case rd.value(m.Elem, item, run) || m.Elem.wrappers > 0 || m.Elem.nullable:
			dst.SetMapIndex(key, item)
		}
		rd.Leave()
	}
}

// MapKey returns the key that name spells for a map of type t. It is invalid if name spells none.
func MapKey(t reflect.Type, name string) reflect.Value {
	key := reflect.New(t.Key()).Elem()
	if parse := text.ParserFor(t.Key()); parse == nil || !utf8.ValidString(name) || parse(name, key) != nil {
		return reflect.Value{}
	}
	return key
}

// untyped fills an empty interface with a map[string]any, a []any or a string, as the keys say.
func (rd *Reader) untyped(m *Model, dst reflect.Value, entries []entry) (err error) {
	hasName := func(e entry) bool {
		_, _, wellFormed := CutSegment(e.rest)
		return e.goesOn() && (!wellFormed || startsWithName(e.rest))
	}
	var v reflect.Value
	switch e := entries[0]; {
	case slices.ContainsFunc(entries, hasName):
		v = reflect.New(m.asMap.Type).Elem()
		err = rd.named(m.asMap, v, entries)
	case len(entries) > 1 || e.goesOn():
		v = reflect.New(m.asList.Type).Elem()
		err = rd.list(m.asList, v, entries)
	case e.File != nil:
		return errFile
	case !utf8.ValidString(e.Value):
		return errNotUTF8
	default:
		v = reflect.ValueOf(e.Value)
	}
	m.open(dst).Set(v)
	return err
}

// readJSON fills dst, which has no wrappers, from the JSON in one field of a form or a query.
func (rd *Reader) readJSON(m *Model, dst reflect.Value, e entry) error {
	data, err := rd.jsonIn(e)
	if err != nil {
		return err
	}
	if e.File == nil && !bytes.HasPrefix(data, []byte("{")) && !bytes.HasPrefix(data, []byte("[")) {
		return errors.New("must be sent in parts, as " + rd.Name() + "[name]=value, or as JSON")
	}
	missing, err := m.json.Decode(data, dst, rd.Strict, &rd.Report)
	if !rd.NothingRequired {
		rd.Add(missing...)
	}
	return err
}

// jsonIn returns the text or the file of e, as UTF-8.
func (rd *Reader) jsonIn(e entry) ([]byte, error) {
	data, label := []byte(e.Value), ""
	if e.File != nil {
		mediaType, params := formdata.MediaType(http.Header(e.File.Header))
		if !formdata.IsJSON(mediaType) {
			return nil, errors.New("must be text, or a file of type application/json")
		}
		if !rd.Spend(e.File.Size) {
			return nil, rd.Err
		}
		data, label = make([]byte, e.File.Size), params["charset"]
		file, err := e.File.Open()
		if err == nil {
			defer file.Close()
			_, err = io.ReadFull(file, data)
		}
		rd.Err = err
	}
	data, err := charset.ToUTF8(data, label)
	return bytes.TrimSpace(data), err
}

// isOneItem reports whether the only value of a list is one of its items, and not a JSON array of all.
func (rd *Reader) isOneItem(e entry) bool {
	if e.File == nil {
		return !strings.HasPrefix(strings.TrimSpace(e.Value), "[")
	}
	data, _ := rd.jsonIn(e)
	return bytes.HasPrefix(data, []byte("{"))
}

// isWholeList reports whether e is JSON for m, a list of single values. That is so for a file of that
// type, and for an array below another key, where Swagger UI writes item[sizes]=[38,39].
func (rd *Reader) isWholeList(m *Model, e entry) bool {
	switch {
	case m.Elem.Kind != Single || e.goesOn():
		return false
	case e.File != nil:
		mediaType, _ := formdata.MediaType(http.Header(e.File.Header))
		return formdata.IsJSON(mediaType)
	case rd.Depth() == 0 || !strings.HasPrefix(e.Value, "[") || jsonbody.Check([]byte(e.Value)) != nil:
		return false
	}
	first := strings.TrimSpace(e.Value[1:])[0]
	return !m.Elem.verbatim || first == '"' || first == ']' // "[1]" may be meant as a string
}
