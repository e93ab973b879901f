// Package tests checks the built sketchdb binary from outside, over TCP, and
// against a real Redis wherever Redis has the same behaviour.
//
// Each test owns the servers it starts, so tests run in parallel. Those that
// need redis-server or redis-cli skip where it is absent, as do those that need
// version 7.0 where there is another. They fail instead under CI=true.
package tests
