package profiler

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// A directory store has no index to fall out of step. Each profile is one file: a
// line of JSON with its summary and checksum, and then its data. The file is written
// under another name and renamed, so a kill leaves it whole or absent.

const (
	fileVersion = 1 // of the header; the data has its own
	fileSuffix  = ".profile"
	tempSuffix  = ".profile-tmp"
	tempAge     = time.Minute // a younger one may be another process's
)

type fileHeader struct {
	Version int     `json:"version"`
	CRC     uint32  `json:"crc32"`
	Summary Summary `json:"summary"`
}

type dirStore struct {
	dir    string
	limits Limits

	mu   sync.Mutex
	used Limits // at the last prune, plus what this process has saved since
}

// NewDirStore returns a store that keeps each profile as a file in dir, which it makes
// if need be. At a limit, it prunes to nine tenths of it. It touches no other files,
// and several processes may share it.
func NewDirStore(dir string, l Limits) (Store, error) {
	d := &dirStore{dir: dir, limits: l.orDefault()}
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		err = d.prune()
	}
	if err != nil {
		return nil, fmt.Errorf("profiler: NewDirStore needs a folder that it can write to: %w", err)
	}
	return d, nil
}

func (d *dirStore) path(token string) string { return filepath.Join(d.dir, token+fileSuffix) }

func (d *dirStore) Save(_ context.Context, s Summary, data []byte) error {
	if !validToken(s.Token) {
		return fmt.Errorf("%q is no token", s.Token)
	}
	header, err := json.Marshal(fileHeader{fileVersion, crc32.ChecksumIEEE(data), s})
	if err != nil {
		return err
	}
	content := slices.Concat(header, []byte("\n"), data)
	if err := d.limits.admit(len(content)); err != nil {
		return err
	}
	if err := d.write(s.Token, content); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.used.Count++
	if d.used.Bytes += int64(len(content)); d.used.exceeds(d.limits) {
		return d.prune()
	}
	return nil
}

func (l Limits) exceeds(limit Limits) bool { return l.Count > limit.Count || l.Bytes > limit.Bytes }

func (d *dirStore) write(token string, content []byte) error {
	if err := os.MkdirAll(d.dir, 0o700); err != nil { // it may have been cleaned away
		return err
	}
	f, err := os.CreateTemp(d.dir, "*"+tempSuffix)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	// The file system's own clock is too coarse to tell which file is older.
	if err = errors.Join(err, f.Close(), os.Chtimes(f.Name(), time.Time{}, time.Now())); err == nil {
		err = os.Rename(f.Name(), d.path(token))
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

func tokenOf(file string) (string, bool) {
	token, ok := strings.CutSuffix(file, fileSuffix)
	return token, ok && validToken(token)
}

// prune counts the files, and removes old ones and what a kill left behind.
func (d *dirStore) prune() error {
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return err
	}
	var files []fs.FileInfo
	d.used = Limits{}
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || info.IsDir() {
			continue
		}
		if _, ok := tokenOf(info.Name()); ok {
			files = append(files, info)
			d.used = Limits{len(files), d.used.Bytes + info.Size()}
		} else if strings.HasSuffix(info.Name(), tempSuffix) && time.Since(info.ModTime()) > tempAge {
			_ = os.Remove(filepath.Join(d.dir, info.Name()))
		}
	}
	if !d.used.exceeds(d.limits) {
		return nil
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	goal := Limits{d.limits.Count - d.limits.Count/10, d.limits.Bytes - d.limits.Bytes/10}
	for ; len(files) > 1 && d.used.exceeds(goal); files = files[1:] {
		if err := os.Remove(filepath.Join(d.dir, files[0].Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		d.used = Limits{d.used.Count - 1, d.used.Bytes - files[0].Size()}
	}
	return nil
}

func (d *dirStore) Load(_ context.Context, token string) ([]byte, error) {
	if !validToken(token) {
		return nil, ErrNotFound
	}
	content, err := os.ReadFile(d.path(token))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotFound
	} else if err != nil {
		return nil, err
	}
	var header fileHeader
	line, data, _ := bytes.Cut(content, []byte("\n"))
	if json.Unmarshal(line, &header) != nil || header.Summary.Token != token || header.CRC != crc32.ChecksumIEEE(data) {
		return nil, fmt.Errorf("%w: %s is damaged; delete it", errFormat, d.path(token))
	}
	return data, nil
}

func (d *dirStore) Find(ctx context.Context, q Query) ([]Summary, error) {
	entries, err := os.ReadDir(d.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var matched, found []Summary
	for _, entry := range entries {
		if token, ok := tokenOf(entry.Name()); ok {
			if s, ok := d.summary(token); ok && q.Match(s) {
				matched = append(matched, s)
			}
		}
	}
	sortNewestFirst(matched)
	for _, s := range matched {
		if len(found) >= q.Limit {
			break
		}
		if _, err := d.Load(ctx, s.Token); err == nil {
			found = append(found, s)
		}
	}
	return found, nil
}

func (d *dirStore) summary(token string) (Summary, bool) {
	f, err := os.Open(d.path(token))
	if err != nil {
		return Summary{}, false
	}
	defer f.Close()
	var header fileHeader
	line, err := bufio.NewReader(f).ReadBytes('\n')
	ok := err == nil && json.Unmarshal(line, &header) == nil && header.Summary.Token == token
	return header.Summary, ok
}
