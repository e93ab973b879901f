package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

// 1,024 bitmaps have a standard error of 2.4%. About one stream in twenty falls
// outside its bounds, as this one just does.
func ExamplePCSA() {
	s, err := sketch.NewPCSA(10, sketch.HashXX)
	if err != nil {
		log.Fatal(err)
	}
	for id := range 100000 {
		s.Add(fmt.Appendf(nil, "user:%d", id))
	}
	fmt.Println(s.Bounds())
	// Output: 95157 90629 99912
}
