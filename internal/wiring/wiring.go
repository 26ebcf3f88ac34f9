// Package wiring owns the setting up of an App: where things were registered, and what is
// wrong with them, so that Boot can report every mistake at once.
//
// app.Provide(nil) does not fail. It adds "main.go:12: Provide: the service is a nil ..." to the
// App's [Ledger], with the place that [Caller] gives, and Boot returns that with all other errors.
package wiring

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
)

// Caller returns the "file:line" that called the function that calls Caller,
// or, with skip, one that many calls further out.
func Caller(skip int) string {
	_, file, line, _ := runtime.Caller(skip + 2)
	return Location(file, line)
}

// Location formats a place in the source, short if it is below the working directory.
func Location(file string, line int) string {
	if dir, err := os.Getwd(); err == nil {
		if rel, err := filepath.Rel(dir, file); err == nil && filepath.IsLocal(rel) {
			file = filepath.ToSlash(rel)
		}
	}
	return fmt.Sprintf("%s:%d", file, line)
}

// FuncName returns the name of a function, or the type of any other value.
func FuncName(fn any) string {
	v := reflect.ValueOf(fn)
	if v.Kind() != reflect.Func || v.IsNil() {
		return fmt.Sprintf("%T", fn)
	}
	name := runtime.FuncForPC(v.Pointer()).Name()
	return strings.TrimSuffix(name[strings.LastIndexByte(name, '/')+1:], "-fm")
}

// IsNil reports whether v is nil, or a nil pointer or function.
func IsNil(v any) bool {
	rv := reflect.ValueOf(v)
	return v == nil || (rv.Kind() == reflect.Pointer || rv.Kind() == reflect.Func) && rv.IsNil()
}

// CheckFolder reports files whose root cannot be opened.
func CheckFolder(files fs.FS) error {
	_, err := fs.Stat(files, ".")
	if err == nil {
		return nil
	}
	// An os.DirFS is its folder's name, which its errors leave out.
	if v := reflect.ValueOf(files); v.Kind() == reflect.String {
		err = fmt.Errorf("%q: %w", v.String(), err)
	}
	return fmt.Errorf("the folder cannot be opened (%w); check its path and the working directory", err)
}

// A Ledger collects the errors of an App's declarations until boot, and refuses changes after it.
type Ledger struct {
	BootErrors
	Closed atomic.Bool
}

// Change panics if the App can no longer be changed. what is the method's name.
func (l *Ledger) Change(what string) {
	if l.Closed.Load() {
		panic(fmt.Sprintf("flint: %s was called after boot; add routes, services and settings before the app "+
			"serves its first request, or in a flint.OnBoot listener", what))
	}
}

// Report is Add for what may be declared at any time. After boot, an error panics.
func (l *Ledger) Report(at, what string, err error) {
	if err != nil && l.Closed.Load() {
		panic(fmt.Sprintf("flint: %s: %s: %v", at, what, err))
	}
	l.Add(at, what, err)
}

// BootErrors lists the mistakes in the setting up of an App. As an error it shows one on each line.
type BootErrors []error

// Add records each error that err joins as one of what was registered at a
// place. A nil err adds nothing.
func (f *BootErrors) Add(at, what string, err error) {
	for _, one := range Within(at+": "+what, err) {
		if !slices.ContainsFunc(*f, func(known error) bool { return known.Error() == one.Error() }) {
			*f = append(*f, one)
		}
	}
}

// Within returns the errors that err joins, each with the place where it was found before its message.
func Within(place string, err error) (errs []error) {
	if err == nil {
		return nil
	}
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok || !strings.Contains(err.Error(), "\n") { // a single line may wrap several errors too
		return []error{fmt.Errorf("%s: %w", place, err)}
	}
	for _, one := range joined.Unwrap() {
		errs = append(errs, Within(place, one)...)
	}
	return errs
}

// Addf is Add with a formatted error.
func (f *BootErrors) Addf(at, what, format string, args ...any) {
	f.Add(at, what, fmt.Errorf(format, args...))
}

// Err returns f, or nil if it is empty.
func (f BootErrors) Err() error {
	if len(f) == 0 {
		return nil
	}
	return f
}

func (f BootErrors) Error() string {
	var b strings.Builder
	b.WriteString("flint: the app cannot start:")
	for _, err := range f {
		b.WriteString("\n  " + err.Error())
	}
	// reflect knows these types by the package that defines them, and users by their alias.
	aliases := strings.NewReplacer("kernel.Request", "flint.Request", "kernel.Response", "flint.Response")
	return aliases.Replace(b.String())
}

func (f BootErrors) Unwrap() []error { return f }
