package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// 1,024 registers, which encode in 640 bytes, have a standard error of 4%.
func ExampleLogLog() {
	s, err := sketch.NewLogLog(10, sketch.HashXX)
	if err != nil {
		log.Fatal(err)
	}
	for id := range 100000 {
		s.Add(fmt.Appendf(nil, "user:%d", id))
	}
	fmt.Println(s.Bounds())
	// Output: 101211 93312 109778
}
