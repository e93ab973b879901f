package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// Visitors of two days are counted once, however often they come.
func Example() {
	var monday, tuesday sketch.HLLPP
	for id := range 1000 {
		monday.Add(fmt.Appendf(nil, "user:%d", id))
		tuesday.Add(fmt.Appendf(nil, "user:%d", id+600))
	}

	var both sketch.Union
	if err := both.Add(&monday, &tuesday); err != nil {
		log.Fatal(err)
	}
	fmt.Println(monday.Count(), tuesday.Count(), both.Count())
	// Output: 1000 1000 1600
}
