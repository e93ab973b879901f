package sketch_test

import (
	"fmt"
	"log"

	"github.com/sketchdb/sketchdb/sketch"
)

func ExampleCuckoo() {
	online, err := sketch.NewCuckoo(1000, sketch.CuckooOptions{BucketSize: 2, MaxKicks: 20, Expansion: 2})
	if err != nil {
		log.Fatal(err)
	}
	user := []byte("user:1")
	if err := online.Add(user); err != nil {
		log.Fatal(err)
	}
	fmt.Println(online.Contains(user))
	online.Delete(user)
	fmt.Println(online.Contains(user))
	// Output:
	// true
	// false
}
