package negotiate_test

import (
	"mime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/flint/flint"
	"github.com/flint/flint/flinttest"
)

func TestAMediaTypeMatchesInAnyLetterCase(t *testing.T) {
	const mediaType = "application/vnd.example.macroEnabled"
	require.NoError(t, mime.AddExtensionType(".macros", mediaType))
	app := flint.New()
	app.Get("/", func() []byte { return []byte("sheet") }).Formats("macros")
	flinttest.New(t, app).Get("/", flinttest.Header("Accept", mediaType)).Status(200).Body("sheet")
}
