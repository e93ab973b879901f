// Package process measures what this process uses, and paces its garbage
// collector.
package process

import (
	"os"
	"runtime/metrics"
	"strconv"
	"strings"
	"syscall"
	"time"
)

func metric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// Heap returns the bytes of allocated objects, garbage included.
func Heap() int64 { return metric("/memory/classes/heap/objects:bytes") }

// Allocations returns how many objects have ever been allocated.
func Allocations() int64 { return metric("/gc/heap/allocs:objects") }

// Resident returns the bytes of physical memory in use. Without /proc it is
// what the Go runtime holds.
func Resident() int64 {
	statm, _ := os.ReadFile("/proc/self/statm")
	if fields := strings.Fields(string(statm)); len(fields) > 1 {
		if pages, err := strconv.ParseInt(fields[1], 10, 64); err == nil {
			return pages * int64(os.Getpagesize())
		}
	}
	return metric("/memory/classes/total:bytes") - metric("/memory/classes/heap/released:bytes")
}

// CPU returns the processor time used so far.
func CPU() (user, system time.Duration) {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // these arguments cannot fail
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}
