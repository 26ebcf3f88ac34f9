package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"
)

// set stores texts in dst. It reports false if they amount to no value, as an
// empty number box does. With an error, item is the text's index in a list, or -1.
func (f *Field) set(dst reflect.Value, texts []string) (present bool, item int, err error) {
	if f.list {
		return f.setList(dst, texts)
	}
	chosen := ""
	for _, s := range texts {
		switch s = f.trim(s); {
		case s == "" && !f.verbatim:
		// The last one wins for a checkbox, which may follow a hidden "off".
		case present && s != chosen && deref(f.Type).Kind() != reflect.Bool:
			return true, -1, errors.New("was sent more than once, with different values; send one")
		default:
			chosen, present = s, true
		}
	}
	if !present {
		return false, -1, nil
	}
	return true, -1, f.setOne(dst, chosen)
}

func (f *Field) setList(dst reflect.Value, texts []string) (present bool, item int, err error) {
	t := deref(f.Type)
	list, n := reflect.MakeSlice(t, len(texts), len(texts)), 0
	for i, s := range texts {
		if s = f.trim(s); s == "" && !f.verbatim {
			continue
		}
		if err := f.setOne(list.Index(n), s); err != nil {
			return true, i, err
		}
		n++
	}
	if n > 0 {
		allocate(dst).Set(list.Slice(0, n))
	}
	return n > 0, -1, nil
}

func (f *Field) trim(s string) string {
	if f.verbatim {
		return s
	}
	return strings.TrimSpace(s)
}

func (f *Field) setOne(dst reflect.Value, s string) error {
	if !utf8.ValidString(s) && deref(dst.Type()).Kind() != reflect.Slice {
		return errNotUTF8
	}
	dst.SetZero()
	return f.parse(s, allocate(dst))
}

var errNotUTF8 = errors.New("is not valid UTF-8; send the text in that encoding")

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

// setDefault parses the default anew each time, so that no two requests share a
// slice or a pointer. Commas separate the items of a list.
func (f *Field) setDefault(dst reflect.Value) error {
	if f.parse == nil {
		if err := json.Unmarshal([]byte(f.Default), dst.Addr().Interface()); err != nil {
			return fmt.Errorf("must be JSON for a %s: %w", f.Type, err)
		}
		return nil
	}
	texts := []string{f.Default}
	if f.list {
		texts = strings.FieldsFunc(f.Default, func(r rune) bool { return r == ',' })
	}
	_, _, err := f.set(dst, texts)
	return err
}
