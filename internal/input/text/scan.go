package text

import "reflect"

// scanner is sql.Scanner, without linking package sql.
type scanner interface{ Scan(src any) error }

// Scans reports whether t is a sql.Scanner.
func Scans(t reflect.Type) bool { return reflect.PointerTo(t).Implements(reflect.TypeFor[scanner]()) }

// Scanned returns the type of the value in a t that is made like sql.NullInt64, and else t.
func Scanned(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Struct {
		return t
	}
	valid, ok := t.FieldByName("Valid")
	if !ok || valid.Type.Kind() != reflect.Bool {
		return t
	}
	holder := t
	if n := len(valid.Index); n > 1 {
		holder = t.FieldByIndex(valid.Index[:n-1]).Type
	}
	if holder.Kind() != reflect.Struct || holder.NumField() != 2 || ParserFor(holder.Field(0).Type) == nil {
		return t
	}
	return holder.Field(0).Type
}

// Scanner returns the parser for a t that Scans. An empty text leaves the value zero.
//
// The value in a type such as sql.NullTime is converted as a field of its type would be,
// since Scan knows neither a form's dates nor its "on". Any other Scan gets the text.
func Scanner(t reflect.Type, layout string) Parser {
	inner := Scanned(t)
	parse := ParserWith(inner, layout)
	return func(s string, dst reflect.Value) error {
		switch {
		case s == "":
			return nil
		case parse == nil:
			return scanText(s, dst)
		case t.PkgPath() == "database/sql":
			dst.Field(1).SetBool(true)
			return parse(s, dst.Field(0))
		}
		v := reflect.New(inner).Elem()
		if err := parse(s, v); err != nil {
			return err
		}
		if dst.Addr().Interface().(scanner).Scan(driverValue(v)) == nil {
			return nil
		}
		return scanText(s, dst)
	}
}

// scanText tries both forms in which drivers hand over text.
func scanText(s string, dst reflect.Value) error {
	target := dst.Addr().Interface().(scanner)
	err := target.Scan(s)
	if err != nil && target.Scan([]byte(s)) != nil {
		return invalid{err}
	}
	return nil
}

// driverValue returns v as one of the few types that a Scan must expect.
func driverValue(v reflect.Value) any {
	switch {
	case v.CanInt():
		return v.Int()
	case v.CanFloat():
		return v.Float()
	case v.Kind() == reflect.String:
		return v.String()
	}
	return v.Interface()
}
