// Package peers benchmarks the sketches beside other libraries. It is a module
// of its own, which keeps those libraries out of the server's dependencies.
//
//	go -C tests/peers test -bench .
package peers
