package registers

import (
	"math/rand/v2"
	"reflect"
	"testing"
)

// exaOfValues adds each register's values to a new array, folded to length n.
func exaOfValues(n int, values ...[][2]uint) Exa {
	e := NewExa(n)
	for _, list := range values {
		for _, v := range list {
			e.Add(v[0]%uint(n), v[1])
		}
	}
	return e
}

func drawExaValues(r *rand.Rand, n int) [][2]uint {
	values := make([][2]uint, r.IntN(1+n<<r.IntN(4)>>r.IntN(6)))
	highest := []uint{8, 30, 60, 4 * ExaRanks}[r.IntN(4)]
	for i := range values {
		values[i] = [2]uint{r.UintN(uint(n)), 1 + r.UintN(highest)}
	}
	return values
}

func TestExaMergeTwinsEqualAdding(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for name, merge := range map[string]func([]Exa) bool{"chosen": exaMerge, "portable": exaMergePortable} {
		for range 500 {
			n := exaGroup << r.IntN(4)
			var values [][][2]uint
			var arrays []Exa
			for range 1 + r.IntN(exaBatch) {
				values = append(values, drawExaValues(r, n))
				arrays = append(arrays, exaOfValues(n, values[len(values)-1]))
			}
			before, want := arrays[0].Clone(), exaOfValues(n, values...)
			changed := merge(arrays)
			if !reflect.DeepEqual(arrays[0], want) || changed == reflect.DeepEqual(before, want) || want.Invalid() >= 0 {
				t.Fatalf("%s: changed %v, got %v, want %v", name, changed, arrays[0], want)
			}
		}
		for i := range uint(2 * exaGroup) {
			for value := uint(1); value < 80; value++ {
				dst := exaOfValues(2*exaGroup, [][2]uint{{i, 40}})
				want := value >= 40-exaWindow && value != 40
				if merge([]Exa{dst, exaOfValues(2*exaGroup, [][2]uint{{i, value}})}) != want {
					t.Fatalf("%s: merging %d into 40 in register %d: want changed %v", name, value, i, want)
				}
			}
		}
	}
}

func TestExaTallyMatchesCovers(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for range 200 {
		e := exaOfValues(64, drawExaValues(r, 64))
		var wantSeen, wantUnseen [ExaRanks]int
		for i := range uint(64) {
			for value := uint(1); value <= 4*ExaRanks; value++ {
				if !e.Covers(i, value) {
					wantUnseen[(value-1)/4]++
				} else if !e.Forgets(i, value) {
					wantSeen[(value-1)/4]++
				}
			}
		}
		if seen, unseen := e.Tally(); seen != wantSeen || unseen != wantUnseen {
			t.Fatalf("seen %v and unseen %v, want %v and %v", seen, unseen, wantSeen, wantUnseen)
		}
	}
}
