package main

import (
	"errors"
	"strconv"
)

// filters are sized for all that a run adds, and so are far larger than the
// processor's caches.
var filters = &dataset{load: func(b *bench, _ *dataset) error {
	err := errors.Join(
		b.ours.must("BF.RESERVE", "bloom", "0.01", "10000000"),
		b.ours.must("CF.RESERVE", "cuckoo", "16000000"),
		b.ours.must("CMS.INITBYPROB", "counts", "0.001", "0.01"))
	for i := 0; i < 100_000 && err == nil; i++ {
		err = b.ours.load("BF.ADD", "bloom", strconv.Itoa(i))
	}
	return errors.Join(err, b.ours.drain())
}}

// againstPFAdd compares a command that Redis itself lacks with its PFADD.
func againstPFAdd(command string) func(*bench) (result, error) {
	return rate{data: filters, pipeline: 64, command: command, onRedis: "PFADD k __rand_int__"}.measure
}
