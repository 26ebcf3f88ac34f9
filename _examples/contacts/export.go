package main

import (
	"bytes"
	"encoding/csv"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/flint/flint"
)

func exportContacts(r *flint.Request, u *User, store *Store, texts *Texts) (*flint.Response, error) {
	contacts, err := store.Find(r.Context(), u.ID, "", 0, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	var head []string
	for _, column := range []string{"name", "email", "phones", "birthday", "notes"} {
		head = append(head, texts.Get(r, "field."+column))
	}
	rows := [][]string{head}
	for _, c := range contacts {
		var numbers []string
		for _, phone := range c.Phones {
			numbers = append(numbers, phone.Number)
		}
		birthday := formatTime(c.Birthday, time.DateOnly)
		rows = append(rows, []string{
			asText(c.Name), asText(c.Email), asText(strings.Join(numbers, ", ")), birthday, asText(c.Notes),
		})
	}
	file := bytes.NewBufferString("\ufeff") // by this mark Excel knows UTF-8
	if err := csv.NewWriter(file).WriteAll(rows); err != nil {
		return nil, err
	}
	return flint.Download("contacts.csv", file), nil
}

// asText puts an apostrophe before a cell that does not begin with a letter. A spreadsheet
// would run "=1+1" as a formula, and drop the zero of "0612345678".
func asText(cell string) string {
	if cell == "" || strings.IndexFunc(cell, unicode.IsLetter) == 0 {
		return cell
	}
	return "'" + cell
}
