package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// A week of visitors, each of whom comes on up to two days, fits in 7 KB.
func ExampleExaLogLog() {
	days := make([]*sketch.ExaLogLog, 7)
	for day := range days {
		days[day] = new(sketch.ExaLogLog)
		for id := range 20_000 {
			days[day].Add(fmt.Appendf(nil, "user:%d", 10_000*day+id))
		}
	}

	var week sketch.ExaLogLog
	if _, err := week.Merge(days...); err != nil {
		log.Fatal(err)
	}
	count, low, high := week.Bounds()
	fmt.Printf("%d visitors (%d to %d) in %d bytes\n", count, low, high, week.Size())
	// Output: 79709 visitors (78443 to 80996) in 7280 bytes
}
