module github.com/flint/flint

go 1.26.0

require (
	github.com/goccy/go-json v0.12.0
	github.com/julienschmidt/httprouter v1.3.0
)
