package input

import (
	"bytes"
	"io"
	"reflect"
	"strings"

	"github.com/flint/flint/internal/input/charset"
	"github.com/flint/flint/kernel"
)

// A struct, a map or a list of those may be sent whole, as JSON in one field of a form or a query.

// partText returns the JSON that p holds, as UTF-8. Else it says what is wrong with p.
func (c *binding) partText(p *pair) (data []byte, wrong string) {
	data, label := []byte(p.value), ""
	if p.file != nil {
		mediaType, params := parseMediaType(p.file.Header.Get("Content-Type"))
		if !isJSONType(mediaType) {
			return nil, "must be text, or a file of type application/json"
		}
		if !c.afford(p.file.Size) {
			return nil, ""
		}
		data, label = make([]byte, p.file.Size), params["charset"]
		c.err = readUpload(p, data)
	}
	encoding, data, err := charset.Detect(data, label)
	if err == nil {
		data, err = encoding.Decode(data)
	}
	if err != nil {
		return nil, err.Error()
	}
	return bytes.TrimSpace(data), ""
}

func readUpload(p *pair, into []byte) error {
	file, err := p.file.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.ReadFull(file, into)
	return err
}

// isOneItem reports whether the only value of a list is one of its items, and not a JSON array of all.
func (c *binding) isOneItem(e entry) bool {
	if e.file == nil {
		return !strings.HasPrefix(strings.TrimSpace(e.value), "[")
	}
	data, _ := c.partText(e.pair)
	return bytes.HasPrefix(data, []byte("{"))
}

// isWholeList reports whether e is JSON for m, a list of single values. That is so for a file of that
// type, and for an array below another key, where Swagger UI writes item[sizes]=[38,39].
func (c *binding) isWholeList(m *model, e entry) bool {
	switch {
	case m.elem.class != single || e.goesOn():
		return false
	case e.file != nil:
		mediaType, _ := parseMediaType(e.file.Header.Get("Content-Type"))
		return isJSONType(mediaType)
	case len(c.hops) == 0 || !strings.HasPrefix(e.value, "["):
		return false
	}
	data := []byte(e.value)
	if _, err := scan(data); err != nil {
		return false
	}
	first := (&cursor{data: data, pos: 1}).peek()
	return !m.elem.verbatim || first == '"' || first == ']'
}

// readPart fills dst, which has no wrappers, from the JSON in p.
func (c *binding) readPart(m *model, dst reflect.Value, p *pair) {
	data, wrong := c.partText(p)
	if wrong == "" && p.file == nil && (len(data) == 0 || data[0] != '{' && data[0] != '[') {
		wrong = "must be sent in parts, as " + c.here() + "[name]=value, or as JSON"
	}
	var sizes []uint32
	if wrong == "" {
		err := screen(data)
		if err == nil {
			sizes, err = scan(data)
		}
		if err != nil {
			wrong = strings.TrimPrefix(kernel.ErrorOf(err).Detail, "the body ")
		}
	}
	if wrong != "" {
		c.misfit(m, wrong)
		return
	}
	start := cursor{data: data, sizes: sizes}
	if !c.afford(weigh(start, m.json, c.budget.left())) {
		return
	}
	w := walker{cursor: start, strict: c.Strict, layout: m.layout}
	w.value(dst, m.json, false)
	w.cursor = start
	w.demand(m.json, nil)
	c.err = w.err
	for _, f := range w.flaws {
		if f.name != "" && f.name[0] != '[' {
			f.name = "." + f.name
		}
		f.name = c.here() + f.name
		c.refuse(c.source.In, f)
	}
}
