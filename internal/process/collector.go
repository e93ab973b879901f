package process

import (
	"os"
	"runtime/debug"
	"time"
)

const (
	minHeadroom = 16 << 20
	// A drop of this much in the data, and of a quarter, is returned to the
	// operating system at once.
	minRelease = 32 << 20
)

// PaceCollector keeps resident memory close to the size of the data, which
// dataSize reports, until done is closed. It does nothing if GOGC is set.
//
// By default Go lets the heap double between collections. But a collection
// costs in proportion to the memory that holds pointers, and sketches hold
// none, so a heap of sketches can be collected far more often for little.
func PaceCollector(dataSize func() int64, done <-chan struct{}) {
	if os.Getenv("GOGC") != "" {
		return
	}
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	var peak, percent int64
	for {
		live := max(metric("/gc/heap/live:bytes"), 4<<20)
		headroom := max(minHeadroom, live/10, min(2*metric("/gc/scan/heap:bytes"), live))
		if next := 100 * headroom / live; next != percent {
			percent = next
			debug.SetGCPercent(int(percent))
		}

		size := dataSize()
		if peak = max(peak, size); peak-size > max(minRelease, peak/4) {
			peak = size
			debug.FreeOSMemory()
		}
		select {
		case <-done:
			return
		case <-ticker.C:
		}
	}
}
