package openapi

import (
	"bytes"
	"compress/gzip"
	_ "embed" // for the page
	"html/template"
	"io"
	"strconv"
	"strings"

	"github.com/swaggest/swgui/v5/static"

	"github.com/flint/flint"
)

//go:embed explorer.html
var pageSource string

var page = template.Must(template.New("explorer").Parse(pageSource))

// startScript is a file of its own, so that the page needs no inline script.
const startScript = `SwaggerUIBundle({
  url: document.getElementById("explorer").dataset.document,
  dom_id: "#explorer",
  deepLinking: true,
  validatorUrl: null,
});
`

// policy leaves connections open, as Config.Servers and Host routes may lie anywhere.
const policy = "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; connect-src *; frame-ancestors 'self'; base-uri 'none'"

const javaScript = "text/javascript; charset=utf-8"

func addExplorer(routes *flint.Group, c Config) {
	assets := strings.TrimSuffix(c.DocsPath, "/")
	routes.Get(c.DocsPath, func(r *flint.Request) (*flint.Response, error) {
		var out bytes.Buffer
		base := flint.BasePath(r)
		err := page.Execute(&out, map[string]string{"Title": c.Title, "Assets": base + assets, "Document": base + c.Path})
		res := respond("text/html; charset=utf-8", out.Bytes())
		res.Header().Set("Content-Security-Policy", policy)
		return res, err
	})
	routes.Get(assets+"/explorer.js", func() *flint.Response { return respond(javaScript, []byte(startScript)) })
	routes.Get(assets+"/swagger-ui-bundle.js", asset("swagger-ui-bundle.js.gz", javaScript))
	routes.Get(assets+"/swagger-ui.css", asset("swagger-ui.css.gz", "text/css; charset=utf-8"))
}

// asset serves a file of Swagger UI, which is embedded in compressed form.
func asset(name, contentType string) func(*flint.Request) (*flint.Response, error) {
	return func(r *flint.Request) (*flint.Response, error) {
		body, err := static.FS.ReadFile(name)
		if err != nil {
			return nil, err
		}
		res := respond(contentType, body)
		res.Header().Add("Vary", "Accept-Encoding")
		if acceptsGzip(r) {
			res.Header().Set("Content-Encoding", "gzip")
			return res, nil
		}
		plain, err := gzip.NewReader(bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		body, err = io.ReadAll(plain)
		res.SetBody(body)
		return res, err
	}
}

func acceptsGzip(r *flint.Request) bool {
	list := strings.ToLower(strings.ReplaceAll(strings.Join(r.Header.Values("Accept-Encoding"), ","), " ", ""))
	for item := range strings.SplitSeq(list, ",") {
		if coding, weight, weighted := strings.Cut(item, ";q="); coding == "gzip" {
			q, _ := strconv.ParseFloat(weight, 64)
			return !weighted || q > 0
		}
	}
	return false
}
