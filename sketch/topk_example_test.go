package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

func ExampleTopK() {
	top, err := sketch.NewTopK(2, 100, 5, 0.9)
	if err != nil {
		log.Fatal(err)
	}
	for _, page := range []string{"/", "/docs", "/", "/docs", "/about", "/"} {
		if _, _, err := top.Add([]byte(page), 1); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(top.List())
	// Output: [{/ 3} {/docs 2}]
}
