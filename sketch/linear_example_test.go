package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// The bitmap is sized to count up to 100,000 with a standard error of 1%.
func ExampleLinear() {
	s, err := sketch.NewLinear(100000, 0.01, sketch.HashXX)
	if err != nil {
		log.Fatal(err)
	}
	for id := range 100000 {
		s.Add(fmt.Appendf(nil, "user:%d", id))
	}
	fmt.Println(s.Bounds())
	// Output: 100775 98763 102828
}
