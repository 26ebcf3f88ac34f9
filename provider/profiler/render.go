package profiler

import (
	"bytes"
	"errors"
	"html/template"
	"io/fs"
	"net/http"

	"github.com/flint/flint"
)

// render returns the output of one of the App's templates.
func (s *site) render(r *flint.Request, name string, data any) ([]byte, error) {
	res, err := s.app.Kernel().View(r, flint.Render(http.StatusOK, name, data))
	if err != nil {
		return nil, err
	}
	return res.Body(), nil
}

// page draws a file of the bundle. It goes through the App's templates, so that an app can
// override it. But those fail as a whole when one partial is broken, which is just when the
// profiler is needed. Then the page is drawn from the built-in files alone.
func (s *site) page(r *flint.Request, status int, name string, data any) *flint.Response {
	body, err := s.render(r, "@profiler/"+name, data)
	if err != nil {
		body, err = renderBuiltIn(name, data, err)
	}
	if err != nil {
		return flint.Text(http.StatusInternalServerError, "The profiler cannot draw this page: "+err.Error())
	}
	res := flint.Text(status, string(body))
	res.SetContentType("text/html; charset=utf-8")
	return res
}

// renderBuiltIn draws a page without the App's templates, and says on it why.
func renderBuiltIn(name string, data any, cause error) ([]byte, error) {
	set := template.New("").Funcs(template.FuncMap{"cause": cause.Error})
	files, _ := fs.Glob(embedded, "bundle/*/*.html") // the pattern is valid
	for _, file := range append(files, "bundle/"+name) {
		text, err := embedded.ReadFile(file)
		if err == nil {
			_, err = set.New("@profiler" + file[len("bundle"):]).Parse(string(text))
		}
		if err != nil {
			return nil, errors.Join(cause, err)
		}
	}
	const notice = `<p class="alert banner">The app's templates fail, so this page does without them: {{cause}}</p>`
	var out bytes.Buffer
	_, err := set.New("profiler.notice").Parse(notice)
	if err == nil {
		err = set.ExecuteTemplate(&out, "@profiler/"+name, data)
	}
	if err != nil {
		return nil, errors.Join(cause, err)
	}
	return out.Bytes(), nil
}
