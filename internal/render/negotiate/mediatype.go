package negotiate

import (
	"mime"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/flint/flint/internal/httpx"
)

// fixedTypes holds the Content-Type of the formats that a program cannot change.
var fixedTypes = map[string]string{
	"": "", "html": httpx.HTML, "json": httpx.JSON, "xml": httpx.XML,
	"txt": httpx.Text, "text": httpx.Text, "csv": "text/csv; charset=utf-8", "sse": "text/event-stream",
}

// commonTypes holds the Content-Type of the usual formats and file extensions. Package mime
// reads its types from the machine, so by itself it makes yaml one type on a laptop, another on a
// server, and none in a container.
var commonTypes = map[string]string{
	// Data.
	"atom": "application/atom+xml", "cbor": "application/cbor", "geojson": "application/geo+json",
	"ics": "text/calendar; charset=utf-8", "jsonl": "application/jsonl", "jsonld": "application/ld+json",
	"markdown": "text/markdown; charset=utf-8", "md": "text/markdown; charset=utf-8",
	"msgpack": "application/vnd.msgpack", "ndjson": "application/x-ndjson", "rss": "application/rss+xml",
	"toml": "application/toml", "tsv": "text/tab-separated-values; charset=utf-8",
	"vcf": "text/vcard; charset=utf-8", "yaml": "application/yaml", "yml": "application/yaml",

	// Documents and archives.
	"docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
	"xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
	"gz":   "application/gzip", "pdf": "application/pdf", "tar": "application/x-tar", "zip": "application/zip",

	// The parts of a web page.
	"css": "text/css; charset=utf-8", "htm": httpx.HTML, "js": "text/javascript; charset=utf-8",
	"mjs": "text/javascript; charset=utf-8", "wasm": "application/wasm", "webmanifest": "application/manifest+json",
	"avif": "image/avif", "gif": "image/gif", "ico": "image/vnd.microsoft.icon", "jpeg": "image/jpeg",
	"jpg": "image/jpeg", "png": "image/png", "svg": "image/svg+xml", "webp": "image/webp",
	"otf": "font/otf", "ttf": "font/ttf", "woff": "font/woff", "woff2": "font/woff2",
	"mp3": "audio/mpeg", "mp4": "video/mp4", "webm": "video/webm",
}

// machineFiles are those from which package mime reads its types on Unix.
var machineFiles = []string{
	"/usr/local/share/mime/globs2", "/usr/share/mime/globs2",
	"/etc/mime.types", "/etc/apache2/mime.types", "/etc/apache/mime.types", "/etc/httpd/conf/mime.types",
}

// machineTypes returns the words of each line in machineFiles that names a common format. Such
// a line reads "50:application/x-yaml:*.yaml" or "application/x-yaml yaml yml".
var machineTypes = sync.OnceValue(func() map[string][]string {
	types := map[string][]string{}
	for _, name := range machineFiles {
		text, _ := os.ReadFile(name) // a machine has few of them
		for line := range strings.Lines(string(text)) {
			words := strings.Fields(strings.ReplaceAll(strings.ReplaceAll(line, ":*.", " "), ":", " "))
			for _, word := range words {
				if commonTypes[word] != "" {
					types[word] = append(types[word], words...)
				}
			}
		}
	}
	return types
})

// isFromMachine tells a type that package mime has from the machine from one that the program has
// set with mime.AddExtensionType.
func isFromMachine(format, registered string) bool {
	mediaType, _, _ := strings.Cut(registered, ";")
	return slices.Contains(machineTypes()[format], mediaType)
}

// otherNames holds further media types by which clients ask for a format.
var otherNames = map[string][]string{
	"html":    {"application/xhtml+xml"},
	"xml":     {"text/xml"},
	"ndjson":  {"application/x-ndjson", "application/ndjson", "application/jsonl"},
	"msgpack": {"application/msgpack", "application/x-msgpack"},
	"yaml":    {"application/x-yaml", "text/yaml"},
	"yml":     {"application/x-yaml", "text/yaml"},
}

// ContentType returns the Content-Type of a format, or "". A format is named like a file extension.
func ContentType(format string) string {
	if fixed, ok := fixedTypes[format]; ok {
		return fixed
	}
	// The first call loads the machine's table, which stays in memory. So no package variable may ask for it.
	registered := mime.TypeByExtension("." + format)
	common := commonTypes[format]
	if common != "" && (registered == "" || registered == common || isFromMachine(format, registered)) {
		return common
	}
	return registered
}

// Offer returns the media types by which a client may ask for a format, its own first.
func Offer(format string) []string {
	mediaType, _, _ := strings.Cut(ContentType(format), ";")
	own := strings.ToLower(strings.TrimSpace(mediaType))
	return slices.Concat([]string{own}, otherNames[format])
}
