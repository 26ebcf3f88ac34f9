package input

import (
	"cmp"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/flint/flint/internal/input/text"
)

// This file reads the ends of keys: single values, files, and lists of those.

// leaves sorts entries for a value without parts, or for a list of those. It reports false,
// with a fault, if a key leads deeper.
func (c *binding) leaves(m *model, entries []entry) bool {
	for i := range entries {
		e := &entries[i]
		e.group = 0
		e.takeIndex()
		if e.goesOn() {
			c.misfit(m, fmt.Sprintf("has no part that the key %q could fill", text.CutKey(e.key)))
			return false
		}
	}
	if len(entries) > 1 {
		sortEntries(entries, byIndex)
	}
	return true
}

func (c *binding) texts(m *model, dst reflect.Value, entries []entry) bool {
	if !c.leaves(m, entries) {
		return true
	}
	var room [4]string
	texts := room[:0]
	for _, e := range entries {
		switch {
		case e.file != nil:
			c.misfit(m, "must be text, not a file")
			return true
		case e.bare && c.source.In == Query && m.isBool():
			texts = append(texts, "true")
		case e.segment == "":
			texts = c.appendItems(texts, m, e.value)
		default:
			texts = append(texts, e.value)
		}
	}
	return c.setTexts(m, dst, texts)
}

// appendItems appends s, or the items that it joins with commas if m takes that.
func (c *binding) appendItems(texts []string, m *model, s string) []string {
	switch {
	case !m.comma:
		return append(texts, s)
	case m.elem.verbatim && s == "":
		return texts
	}
	n := strings.Count(s, ",") + 1
	if len(texts)+n > cap(texts) {
		room := 2*len(texts) + n
		if !c.afford(int64(room) * anySize) {
			return texts
		}
		texts = append(make([]string, 0, room), texts...)
	}
	for item := range strings.SplitSeq(s, ",") {
		texts = append(texts, item)
	}
	return texts
}

func (c *binding) setTexts(m *model, dst reflect.Value, texts []string) bool {
	cost := m.pointees
	if m.parse == nil {
		cost += m.listCost(len(texts)) + int64(len(texts))*m.elem.pointees
	}
	if len(texts) == 0 || !c.afford(cost) {
		return false
	}
	c.keep(texts)
	present, item, err := m.set(dst, texts)
	switch {
	case err == nil:
		return present
	case item < 0:
		c.misfit(m, err.Error())
	default:
		c.hops = append(c.hops, hop{index: item})
		c.misfit(m.elem, err.Error())
		c.hops = c.hops[:len(c.hops)-1]
	}
	if c.source.In == Path {
		c.status = http.StatusNotFound
	} else if errors.Is(err, errNotUTF8) {
		c.status = cmp.Or(c.status, http.StatusBadRequest)
	}
	return true
}

func (c *binding) uploads(m *model, dst reflect.Value, entries []entry) bool {
	if !c.leaves(m, entries) {
		return true
	}
	var files []*multipart.FileHeader
	for _, e := range entries {
		if e.file != nil {
			files = append(files, e.file)
		}
	}
	switch {
	case len(files) == 0 && !slices.ContainsFunc(entries, entry.isSomething):
		return false
	case len(files) == 0:
		c.misfit(m, `must be a file; send it with a file name, in a form with enctype="multipart/form-data"`)
	case m.class == upload && len(files) > 1:
		c.misfit(m, fmt.Sprintf("takes one file, and %d were sent", len(files)))
	case m.class == upload:
		m.open(dst).Set(reflect.ValueOf(files[0]))
	default:
		items, err := m.makeList(len(files))
		if err != nil {
			c.misfit(m, err.Error())
			break
		}
		for i, file := range files {
			m.elem.open(items.Index(i)).Set(reflect.ValueOf(file))
		}
		m.open(dst).Set(items)
	}
	return true
}
