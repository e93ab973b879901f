package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// 2,048 registers have a standard error of 2.3%.
func ExampleHLL() {
	s, err := sketch.NewHLL(11, sketch.HashXX)
	if err != nil {
		log.Fatal(err)
	}
	for id := range 100000 {
		s.Add(fmt.Appendf(nil, "user:%d", id))
	}
	fmt.Println(s.Bounds())
	// Output: 98812 94429 103522
}
