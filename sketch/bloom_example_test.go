package sketch_test

import (
	"fmt"

	"github.com/sketchdb/sketchdb/sketch"
)

func ExampleBloom() {
	seen, err := sketch.NewBloom(1000, 0.01, 2)
	if err != nil {
		panic(err)
	}
	fmt.Println(seen.Add([]byte("ada")))
	fmt.Println(seen.Add([]byte("ada")))
	fmt.Println(seen.Contains([]byte("ada")), seen.Contains([]byte("bob")))
	// Output:
	// true <nil>
	// false <nil>
	// true false
}
