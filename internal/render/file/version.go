package file

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/flint/flint/internal/routing"
	"github.com/flint/flint/kernel"
)

// versionKey is the query parameter that carries the hash of a file's content.
const versionKey = "v"

// settled is the age from which a file's time of change can be trusted: a second write within
// one tick of the file system's clock leaves it as it was.
const settled = 2 * time.Second

// Versions remembers the hashes of an App's static files.
type Versions struct{ known sync.Map } // asset to version

type asset struct {
	route *routing.Endpoint
	name  string
}

type version struct {
	modified time.Time
	size     int64
	hash     string
}

// URL returns the URL under which the client of r may keep the static file at target for ever.
func (v *Versions) URL(r *kernel.Request, target string) (string, error) {
	u, err := url.Parse(target)
	if err != nil || u.Host != "" || u.Scheme != "" || !strings.HasPrefix(u.Path, "/") {
		return "", fmt.Errorf("%q is no path; name the file as it is served, as in \"/assets/site.css\"", target)
	}
	route, rest, base := routing.FindStatic(r, u)
	if route == nil {
		return "", fmt.Errorf("no Static serves %s; add one, as in app.Static(\"/assets\", files)", u.Path)
	}
	name, _, err := locate(route.Files, rest, strings.HasSuffix(u.Path, "/"))
	var hash string
	if err == nil {
		hash, err = v.of(route, name)
	}
	if err != nil {
		//nolint:errorlint // It is the page that is broken, so the file's 404 must not become the page's.
		return "", fmt.Errorf("the Static at %s cannot serve %s: %v", route.At, u.Path, err)
	}
	query := u.Query()
	query.Set(versionKey, hash)
	u.RawQuery = query.Encode()
	return base + u.String(), nil
}

// of returns the hash of a file. It reads the file again only if that may have changed.
func (v *Versions) of(route *routing.Endpoint, name string) (string, error) {
	file, err := route.Files.Open(name)
	if err != nil {
		return "", notFound(name, err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	if found, ok := v.known.Load(asset{route, name}); ok {
		if last := found.(version); last.size == info.Size() && last.modified.Equal(info.ModTime()) {
			return last.hash, nil
		}
	}
	// An embedded file has no time, but checksum remembers it.
	stable := info.ModTime().Unix() > 0 && time.Since(info.ModTime()) > settled
	sum, err := checksum(info, file)
	hash := hex.EncodeToString(sum[:8])
	if stable && err == nil {
		v.known.Store(asset{route, name}, version{info.ModTime(), info.Size(), hash})
	}
	return hash, err
}

// embeddedSums holds the hashes of embedded files, which are as fixed as the program's types.
// Its key is embed's FileInfo, the file's one record under whatever fs.Sub it is reached.
var embeddedSums sync.Map

// checksum returns the SHA-256 of a file's content.
func checksum(info fs.FileInfo, content io.Reader) ([]byte, error) {
	embedded := fmt.Sprintf("%T", info) == "*embed.file"
	if embedded {
		if sum, ok := embeddedSums.Load(info); ok {
			return sum.([]byte), nil
		}
	}
	hash := sha256.New()
	_, err := io.Copy(hash, content)
	if embedded {
		embeddedSums.Store(info, hash.Sum(nil)) // reading memory cannot fail
	}
	return hash.Sum(nil), err
}
