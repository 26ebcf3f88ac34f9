package security_test

import (
	"testing"

	"github.com/flint/flint"
	"github.com/flint/flint/internal/apptest"
	"github.com/flint/flint/provider/security"
)

func TestAMethodOverrideIsCheckedForItsOrigin(t *testing.T) {
	s := newSite(flint.WithMethodOverride())
	s.Post("/item", apptest.Says("posted")).Set(security.AllowCrossOrigin, true)
	s.Delete("/item", apptest.Says("deleted"))
	s.Match("/every", apptest.Says("reached"))
	post := func(path, form, site string) apptest.Answer {
		return apptest.Send(s, "POST "+path, apptest.FormType, form, "Sec-Fetch-Site: "+site)
	}
	post("/item", "_method=DELETE", "same-origin").Is(t, 200, "deleted")
	post("/item", "", "cross-site").Is(t, 200, "posted")
	post("/item", "_method=DELETE", "cross-site").Has(t, 403)
	for _, method := range []string{"GET", "HEAD", "OPTIONS"} {
		post("/every?_method="+method, "", "cross-site").Has(t, 403)
	}
}
