package profiler

import (
	"runtime"
	"runtime/debug"
	"strings"
)

const flintModule = "github.com/flint/flint"

// An owner is whose code a function is.
type owner int

const (
	ownerApp owner = iota
	ownerLibrary
	ownerFlint
	ownerGo
)

// mainModule returns the path of the program's own module, or "".
func mainModule() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Path
	}
	return ""
}

// packageOf returns the import path in a name such as example.com/shop.(*DB).Find.
func packageOf(function string) string {
	slash := strings.LastIndexByte(function, '/') + 1
	name, _, _ := strings.Cut(function[slash:], ".")
	return function[:slash] + strings.ReplaceAll(name, "%2e", ".")
}

func (p *Profiler) ownerOf(f runtime.Frame) owner {
	pkg := packageOf(f.Function)
	first, _, _ := strings.Cut(pkg, "/")
	switch {
	case pkg == "main" || strings.HasSuffix(f.File, "_test.go"):
		return ownerApp
	case isFlint(f.Function) || strings.HasPrefix(pkg, flintModule+"/provider/"):
		return ownerFlint
	case strings.HasPrefix(pkg+"/", p.module+"/"):
		return ownerApp
	case strings.Contains(f.File, "@v") || strings.Contains(f.File, "/vendor/"): // the module cache, or its copy
		return ownerLibrary
	case !strings.Contains(first, ".") && (strings.Contains(f.File, "/src/"+first+"/") || strings.HasPrefix(f.File, first+"/")):
		return ownerGo
	}
	return ownerApp
}

// appCaller returns the file:line at which the app's code led to this call, looking
// through libraries such as sqlx and GORM. With hooked, app code that a library has
// called, such as a tracer, is looked through once too.
func (p *Profiler) appCaller(hooked bool) string {
	var pcs [64]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	var nearest runtime.Frame // outside of Flint and Go
	for inHook, more := false, true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		switch who := p.ownerOf(f); {
		case inHook && who != ownerLibrary, who == ownerFlint && nearest.File != "":
			return p.source(nearest.File, nearest.Line)
		case who == ownerApp && (!hooked || nearest.File != ""):
			return p.source(f.File, f.Line)
		case nearest.File == "" && (who == ownerApp || who == ownerLibrary):
			nearest, inHook = f, who == ownerApp
		default:
			inHook = false
		}
	}
	return p.source(nearest.File, nearest.Line)
}
