package sketch

import (
	"bytes"
	"slices"
	"testing"
)

func TestAddUnionEqualsMerge(t *testing.T) {
	sketches := slices.Concat(everyForm(t, 4), everyForm(t, 9), everyForm(t, 10))
	r := seeded(1)
	for range 12 {
		sketches = append(sketches, randomSketch(r, 9+r.IntN(2), r.IntN(220)))
	}
	var u, other Union // reused, so that stale memory would show
	load := func(u *Union, s *HLLPP) {
		u.Reset(s.Precision(), s.Hash())
		if err := u.Add(s); err != nil {
			t.Fatal(err)
		}
	}
	for i, a := range sketches {
		for j, b := range sketches {
			load(&u, a)
			load(&other, b)
			for _, source := range []*Union{&other, &other, &u} {
				if err := u.AddUnion(source); err != nil {
					t.Fatal(err)
				}
				if want := merged(t, a, b); !bytes.Equal(encode(u.Sketch()), encode(want)) || u.Count() != want.Count() {
					t.Fatalf("sketches %d and %d: the union differs from the merge", i, j)
				}
			}
			u.Reset(a.Precision(), HashXX)
			if err := u.AddUnion(&other); err == nil || u.Count() != 0 {
				t.Fatalf("sketch %d with another hash: error %v, count %d", j, err, u.Count())
			}
			if !bytes.Equal(encode(other.Sketch()), encode(b)) {
				t.Fatalf("sketches %d and %d: the source changed", i, j)
			}
		}
	}
}
