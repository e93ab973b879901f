package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

func ExampleCountMin() {
	views, err := sketch.NewCountMin(2000, 7)
	if err != nil {
		log.Fatal(err)
	}
	for _, page := range []string{"/", "/docs", "/"} {
		if _, err := views.Add([]byte(page), 1); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(views.Count([]byte("/")), "of", views.Total())
	// Output: 2 of 3
}
