package profiler

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/flint/flint"
)

// A panelView is a collector's panel in one of four forms: its template's output, the
// fields of an object, a table of objects, or else JSON.
type panelView struct {
	Panel
	ID      string
	Problem string
	HTML    flint.HTML
	Fields  []Field
	Columns []string
	Rows    [][]string
}

const maxColumns = 16

func (s *site) panelView(r *flint.Request, index int, p Panel) panelView {
	v := panelView{Panel: p, ID: fmt.Sprintf("collector-%d", index)}
	// The template comes from the Config, never from a profile, which may be imported.
	if i := slices.IndexFunc(s.config.Collectors, func(c Collector) bool { return c.Name == p.Name && c.Template != "" }); i >= 0 {
		var data any
		var page []byte
		dec := json.NewDecoder(strings.NewReader(p.JSON))
		dec.UseNumber()
		err := dec.Decode(&data)
		if err == nil {
			page, err = s.render(r, s.config.Collectors[i].Template, data)
		}
		if err == nil {
			v.HTML = flint.HTML(page)
			return v
		}
		v.Problem = "The panel's template failed: " + err.Error()
	}
	var items []json.RawMessage
	if json.Unmarshal([]byte(p.JSON), &items) != nil {
		v.Fields = fieldsOf(p.JSON)
		return v
	}
	for _, item := range items {
		row, fields := make([]string, maxColumns), fieldsOf(string(item))
		for _, f := range fields {
			if !slices.Contains(v.Columns, f.Name) {
				v.Columns = append(v.Columns, f.Name)
			}
			if len(v.Columns) <= maxColumns {
				row[slices.Index(v.Columns, f.Name)] = f.Value
			}
		}
		if fields == nil || len(v.Columns) > maxColumns {
			v.Rows = nil
			return v
		}
		v.Rows = append(v.Rows, row)
	}
	for i := range v.Rows {
		v.Rows[i] = v.Rows[i][:len(v.Columns)]
	}
	return v
}

// fieldsOf returns the members of a JSON object in their order, or nil.
func fieldsOf(object string) (fields []Field) {
	dec := json.NewDecoder(strings.NewReader(object))
	if open, _ := dec.Token(); open != json.Delim('{') {
		return nil
	}
	for dec.More() {
		var raw json.RawMessage
		key, err := dec.Token()
		if err != nil || dec.Decode(&raw) != nil {
			return nil
		}
		value := string(raw)
		_ = json.Unmarshal(raw, &value) // a string loses its quotes
		fields = append(fields, Field{fmt.Sprint(key), value})
	}
	return fields
}
