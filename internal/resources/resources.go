// Package resources joins an app's templates and its bundles into one file system.
package resources

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"time"
)

// FS serves "@name/path" from a bundle, and every other path from Root.
type FS struct {
	Root      fs.FS
	Bundles   map[string]fs.FS
	Overrides map[string][]fs.FS // the last one wins
}

// layers returns the file systems that may hold name, best first, and its path in them.
func (f *FS) layers(name string) ([]fs.FS, string) {
	bundle, inBundle := strings.CutPrefix(name, "@")
	if !inBundle {
		if f.Root == nil {
			return nil, name
		}
		return []fs.FS{f.Root}, name
	}
	bundle, rest, _ := strings.Cut(bundle, "/")
	if f.Bundles[bundle] == nil {
		return nil, name
	}
	layers := append([]fs.FS{f.Bundles[bundle]}, f.Overrides[bundle]...)
	slices.Reverse(layers)
	return layers, path.Clean(rest)
}

// Open implements fs.FS. A folder lists the files of all its layers.
func (f *FS) Open(name string) (fs.File, error) {
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	layers, inner := f.layers(name)
	entries, found := map[string]fs.DirEntry{}, name == "."
	for _, layer := range layers {
		info, err := fs.Stat(layer, inner)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return nil, err
		case !info.IsDir() && !found:
			return layer.Open(inner)
		case !info.IsDir():
			continue
		}
		listed, err := fs.ReadDir(layer, inner)
		if err != nil {
			return nil, err
		}
		found = true
		for _, entry := range listed {
			if entry.IsDir() {
				entry = fs.FileInfoToDirEntry(folderInfo(entry.Name()))
			}
			if entries[entry.Name()] == nil {
				entries[entry.Name()] = entry
			}
		}
	}
	if !found {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	if name == "." {
		for bundle := range f.Bundles {
			entries["@"+bundle] = fs.FileInfoToDirEntry(folderInfo("@" + bundle))
		}
	}
	dir := &folder{name: name}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		dir.entries = append(dir.entries, entries[key])
	}
	return dir, nil
}

type folder struct {
	name    string
	entries []fs.DirEntry
}

func (d *folder) Stat() (fs.FileInfo, error) { return folderInfo(path.Base(d.name)), nil }
func (d *folder) Close() error               { return nil }

func (d *folder) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.name, Err: errors.New("is a directory")}
}

func (d *folder) ReadDir(n int) ([]fs.DirEntry, error) {
	if n > 0 && len(d.entries) == 0 {
		return nil, io.EOF
	}
	if n <= 0 || n > len(d.entries) {
		n = len(d.entries)
	}
	next := d.entries[:n:n]
	d.entries = d.entries[n:]
	return next, nil
}

type folderInfo string

func (i folderInfo) Name() string     { return string(i) }
func (folderInfo) Size() int64        { return 0 }
func (folderInfo) Mode() fs.FileMode  { return fs.ModeDir | 0o555 }
func (folderInfo) ModTime() time.Time { return time.Time{} }
func (folderInfo) IsDir() bool        { return true }
func (folderInfo) Sys() any           { return nil }
