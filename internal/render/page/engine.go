// Package page renders html/template pages from a file system.
//
// For Template("post.html"), the [Engine] parses that file at boot, with the layouts that it calls and
// the files under partials/. Each page gets a template set of its own, so that two pages may both
// define "content". The functions url, render, esi and others need the request. Binding them means
// cloning the set, which costs more than rendering it, so the clones of a never-executed master are pooled.
//
// A block that is rendered alone, "page.html#rows", has a set of its own too. Executing
// escapes a template in place, for the one context in which it is first met.
package page

import (
	"bytes"
	"errors"
	"html/template"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/flint/flint/event"
	"github.com/flint/flint/internal/render/file"
	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/internal/wiring"
	"github.com/flint/flint/kernel"
)

// StepTemplate is flint.StepTemplate.
const StepTemplate = "template"

// A GlobalsFunc returns the values that the page named template can read with the function global.
type GlobalsFunc func(r *kernel.Request, template string) (map[string]any, error)

// An Engine holds an app's templates.
type Engine struct {
	Files  *Resources
	Funcs  template.FuncMap
	Reload bool

	RequestFuncs template.FuncMap // each takes the request first
	Versions     file.Versions    // for asset
	Router       *routing.Router  // for url
	Kernel       *kernel.Kernel   // for render and esi
	Globals      GlobalsFunc      // for global

	booted atomic.Bool // names is set, and the files no longer change but in debug mode
	names  []string    // the template files at boot
	pages  sync.Map    // name to *page
}

// A page is a template file, or one of its blocks, parsed with all that it calls.
type page struct {
	master  *template.Template
	file    string
	entry   string            // the template to execute: the file, or one of its blocks
	sources map[string]string // by file
	listed  []string          // the template files when it was parsed
	clones  sync.Pool         // of *instance
}

// Boot parses every template, and adds what is wrong to the boot errors.
func (e *Engine) Boot(at string, bootErrs *wiring.BootErrors) {
	e.Files.check(at, bootErrs)
	var err error
	e.names, err = list(e.Files)
	bootErrs.Add(at, "templates", err)
	if err := checkFuncs(e.Funcs); err != nil {
		bootErrs.Add(at, "WithTemplateFuncs", err)
		e.Funcs = nil
	}
	if err := e.checkRequestFuncs(); err != nil {
		bootErrs.Add(at, "WithRequestFuncs", err)
		e.RequestFuncs = nil
	}
	e.booted.Store(true)
	for _, name := range e.names {
		if isShared(name) { // it may call a template that only the pages define
			_, err = e.page(name)
		} else {
			err = e.check(name)
		}
		bootErrs.Add(at, "templates", err)
	}
}

// Check reports what is wrong with a template that a route names, unless Boot has.
func (e *Engine) Check(name string) error {
	if slices.Contains(e.names, name) && !isShared(name) {
		return nil
	}
	return e.check(name)
}

// Has reports whether there is a template of that name.
func (e *Engine) Has(name string) bool {
	if e.Reload {
		return e.isFile(name)
	}
	return slices.Contains(e.names, name)
}

// page returns the parsed page of that name. Before boot, bundles may still be added, so it is
// parsed for this one use.
func (e *Engine) page(name string) (_ *page, err error) {
	booted := e.booted.Load()
	var names []string
	if booted && !e.Reload {
		names = e.names
	} else {
		names, err = list(e.Files)
	}
	if !booted {
		err = errors.Join(checkFuncs(e.Funcs), e.checkRequestFuncs(), err)
	}
	if err != nil {
		return nil, err
	}
	if p, ok := e.pages.Load(name); ok && (!e.Reload || e.current(p.(*page), names)) {
		return p.(*page), nil
	}
	p, err := e.parse(name, names)
	if err == nil && booted {
		e.pages.Store(name, p)
	}
	return p, err
}

// current compares text, as times of change are coarse or missing.
func (e *Engine) current(p *page, names []string) bool {
	for name, source := range p.sources {
		if now, err := e.Source(name); err != nil || now != source {
			return false
		}
	}
	return slices.Equal(p.listed, names)
}

// Render makes the output of a template the body of res.
func (e *Engine) Render(r *kernel.Request, res *kernel.Response, name string, data any) (err error) {
	if ctx := r.Context(); event.Traced(ctx) {
		done := event.Trace(ctx, event.Step{Kind: StepTemplate, Name: name, Value: r})
		defer func() { done(err) }()
	}
	body, err := e.execute(r, res, name, data)
	if err == nil {
		res.SetBody(body)
	}
	return err
}

// RenderTo writes the output of a template to w, without a request. If the template fails,
// it writes nothing. It also works before and during boot.
func (e *Engine) RenderTo(w io.Writer, name string, data any) error {
	body, err := e.execute(nil, nil, name, data)
	if err == nil {
		_, err = w.Write(body)
	}
	return err
}

// execute returns the output of a template. Its functions see r and res, which may be nil.
func (e *Engine) execute(r *kernel.Request, res *kernel.Response, name string, data any) ([]byte, error) {
	p, err := e.page(name)
	if err != nil {
		return nil, err
	}
	in, _ := p.clones.Get().(*instance)
	if in == nil {
		set, err := p.master.Clone()
		if err != nil {
			return nil, err
		}
		in = &instance{engine: e, name: p.file, set: set}
		set.Funcs(in.funcs())
	}

	var out bytes.Buffer
	in.r, in.res = r, res
	err = in.set.ExecuteTemplate(&out, p.entry, data)
	in.r, in.res, in.globals = nil, nil, nil
	p.clones.Put(in)
	if failed, ok := errors.AsType[*fragmentError](err); ok {
		// Whatever status the fragment failed with, it is the page that is broken.
		return nil, &kernel.Error{Status: 500, Err: failed.within(name)}
	}
	return out.Bytes(), p.locateMarkupError(err)
}
