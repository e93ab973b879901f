module github.com/sketchdb/sketchdb/tests/peers

go 1.26.0

require (
	github.com/axiomhq/hyperloglog v0.3.0
	github.com/sketchdb/sketchdb v0.0.0
)

require (
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	github.com/dgryski/go-metro v0.0.0-20250106013310-edb8663e5e33 // indirect
	github.com/kamstrup/intmap v0.5.2 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/sketchdb/sketchdb => ../..
