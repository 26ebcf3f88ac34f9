package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/flint/flint/internal/input/tags"
	"github.com/flint/flint/internal/input/text"
)

var (
	errNotUTF8 = errors.New("is not valid UTF-8; send the text in that encoding")
	errTwice   = errors.New("was sent more than once, with different values; send one")
)

// set stores texts in dst, whose model is flat. It reports false if they amount to no value, as
// an empty number box does. With an error, item is the text's index in a list, or -1.
func (m *model) set(dst reflect.Value, texts []string) (present bool, item int, err error) {
	if m.parse == nil {
		return m.setList(dst, texts)
	}
	chosen := ""
	for _, s := range texts {
		switch s = m.trim(s); {
		case m.blank(s):
		// The last one wins for a checkbox, which may follow a hidden "off".
		case present && s != chosen && !m.isBool():
			return true, -1, errTwice
		default:
			chosen, present = s, true
		}
	}
	if !present {
		return false, -1, nil
	}
	return true, -1, m.setOne(dst, chosen)
}

func (m *model) setList(dst reflect.Value, texts []string) (present bool, item int, err error) {
	n := 0
	for _, s := range texts {
		if m.keepsPlaces() || !m.elem.blank(s) {
			n++
		}
	}
	if n == 0 {
		return false, -1, nil
	}
	items, err := m.makeList(n)
	if err != nil {
		return true, -1, err
	}
	n = 0
	for i, s := range texts {
		switch {
		case !m.elem.blank(s):
			if err := m.elem.setOne(items.Index(n), m.elem.trim(s)); err != nil {
				return true, i, err
			}
			n++
		case m.keepsPlaces():
			n++
		}
	}
	dst.SetZero()
	m.open(dst).Set(items)
	return true, -1, nil
}

// makeList returns a slice of n items, or an array that has room for them.
func (m *model) makeList(n int) (reflect.Value, error) {
	switch {
	case m.t.Kind() == reflect.Slice:
		return reflect.MakeSlice(m.t, n, n), nil
	case n > m.t.Len():
		return reflect.Value{}, fmt.Errorf("must have at most %d items", m.t.Len())
	}
	return reflect.New(m.t).Elem(), nil
}

// listCost returns what a list of n items takes, apart from what their pointers lead to.
func (m *model) listCost(n int) int64 {
	if m.t.Kind() == reflect.Array {
		n = m.t.Len()
	}
	return block(int64(n) * m.elem.size)
}

// keepsPlaces reports whether an empty value is an item of the list, so that later ones do not move up.
func (m *model) keepsPlaces() bool {
	return m.t.Kind() == reflect.Array || m.elem.wrappers > 0 || m.elem.nullable
}

func (m *model) isBool() bool { return m.valueType().Kind() == reflect.Bool }

// valueType returns the type that a text is converted to: int64 for a sql.NullInt64.
func (m *model) valueType() reflect.Type {
	if m.nullable {
		return text.Scanned(m.t)
	}
	return m.t
}

// blank reports whether s is no value.
func (m *model) blank(s string) bool { return !m.verbatim && strings.TrimSpace(s) == "" }

func (m *model) trim(s string) string {
	if m.verbatim {
		return s
	}
	return strings.TrimSpace(s)
}

// setOne leaves dst zero if s does not convert.
func (m *model) setOne(dst reflect.Value, s string) error {
	if !utf8.ValidString(s) && m.t.Kind() != reflect.Slice {
		return errNotUTF8
	}
	dst.SetZero()
	err := m.parse(s, m.open(dst))
	if err != nil {
		dst.SetZero()
	}
	return err
}

// allocate returns what dst points to, if it is a pointer, and else dst.
func allocate(dst reflect.Value) reflect.Value {
	if dst.Kind() != reflect.Pointer {
		return dst
	}
	if dst.IsNil() {
		dst.Set(reflect.New(dst.Type().Elem()))
	}
	return dst.Elem()
}

// compileDefault finds how a text of the app's own fills the field, and tries the default.
func (f *Field) compileDefault() error {
	if m, err := modelOf(f.StructField, Source{In: Attr}); err == nil {
		f.text = m
	}
	if !f.HasDefault {
		return nil
	}
	for _, s := range f.Sources {
		if s.Required {
			return errors.New("it is required, so its default would never be used; remove one of the two")
		}
	}
	if err := f.setDefault(reflect.New(f.Type).Elem()); err != nil {
		return fmt.Errorf("its default %q %w", f.Default, err)
	}
	return nil
}

// defaultIsJSON reports whether the default is written as JSON, and not as in a query.
func (f *Field) defaultIsJSON() bool {
	m := f.text
	if m == nil {
		return true
	}
	// These types take either spelling, and JSON comes first.
	either := m.nullable ||
		m.parse == nil && (m.t.Kind() == reflect.Array || text.ParserFor(m.elem.t) == nil)
	return either && json.Unmarshal([]byte(f.Default), reflect.New(f.Type).Interface()) == nil
}

// setDefault parses the default anew each time, so that no two requests share a
// slice or a pointer. Commas separate the items of a list.
func (f *Field) setDefault(dst reflect.Value) (err error) {
	switch {
	case f.defaultIsJSON():
		if err := json.Unmarshal([]byte(f.Default), dst.Addr().Interface()); err != nil {
			return fmt.Errorf("must be JSON for a %s: %w", f.Type, err)
		}
	case f.text.parse == nil:
		_, _, err = f.text.set(dst, strings.FieldsFunc(f.Default, func(r rune) bool { return r == ',' }))
	default:
		_, _, err = f.text.set(dst, []string{f.Default})
	}
	if tags.Optional(f.Type) != nil {
		_, sent := tags.OptionalFields(dst)
		sent.SetBool(false)
	}
	return err
}
