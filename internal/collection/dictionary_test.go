package collection

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// churn adds and removes names below universe, filling and draining in turn.
func churn(seed uint64, universe int, step func(random *rand.Rand, name string, add bool), verify func()) {
	random := rand.New(rand.NewPCG(seed, uint64(universe)))
	for _, adds := range []int{90, 50, 2, 2, 70} {
		for range 2 * universe {
			step(random, strconv.Itoa(random.IntN(universe)-universe/2), random.IntN(100) < adds)
		}
		verify()
	}
}

func roundTrip[C interface{ AppendBinary([]byte) ([]byte, error) }](t *testing.T, c C, decode func([]byte) (C, error)) C {
	t.Helper()
	b, err := c.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	if c, err = decode(b); err != nil {
		t.Fatal(err)
	}
	clear(b)
	return c
}

func contents[V any](d *dictionary[V]) map[string]V {
	all := map[string]V{}
	for _, it := range d.items {
		all[it.name] = it.value
	}
	return all
}

func TestHashMatchesModel(t *testing.T) {
	for _, universe := range []int{40, 2000} {
		h, model := new(Hash), map[string]string{}
		churn(1, universe, func(random *rand.Rand, name string, add bool) {
			want, had := model[name]
			if got, ok := h.Get(name); got != want || ok != had {
				t.Fatalf("Get(%s) = %q, %v; want %q, %v", name, got, ok, want, had)
			}
			if delete(model, name); add {
				model[name] = strings.Repeat("v", random.IntN(60))
			}
			if add && h.Set(name, model[name]) == had || !add && h.Remove(name) != had {
				t.Fatalf("wrong result for %s; add %v, present %v", name, add, had)
			}
		}, func() {
			text := 0
			for name, value := range model {
				text += textSize(name) + textSize(value)
			}
			if h.text != text || h.Len() != len(model) || len(model) > 0 && !maps.Equal(contents(&roundTrip(t, h, DecodeHash).dictionary), model) {
				t.Fatalf("%d fields of %d bytes differ from the model's %d of %d", h.Len(), h.text, len(model), text)
			}
		})
	}
}

func TestSetMatchesModel(t *testing.T) {
	for universe, encoding := range map[int]string{300: "intset", 2000: "hashtable"} {
		s, model := new(Set), map[string]struct{}{}
		churn(2, universe, func(_ *rand.Rand, name string, add bool) {
			_, had := model[name]
			if delete(model, name); add {
				model[name] = struct{}{}
			}
			if add && s.Add(name) == had || !add && s.Remove(name) != had {
				t.Fatalf("wrong result for %s; add %v, present %v", name, add, had)
			}
		}, func() {
			if s.Encoding() != encoding || s.Len() != len(model) || !maps.Equal(contents(&roundTrip(t, s, DecodeSet).dictionary), model) {
				t.Fatalf("%s of %d differs from the model's %s of %d", s.Encoding(), s.Len(), encoding, len(model))
			}
			if !s.hashed && !slices.IsSortedFunc(s.items, func(a, b item[struct{}]) int {
				x, _ := strconv.Atoi(a.name)
				y, _ := strconv.Atoi(b.name)
				return x - y
			}) {
				t.Fatalf("intset out of order: %v", s.items)
			}
		})
	}
}

func TestSortedSetMatchesModel(t *testing.T) {
	for _, universe := range []int{100, 4000} {
		z, model := new(SortedSet), map[string]float64{}
		churn(3, universe, func(random *rand.Rand, name string, add bool) {
			_, had := model[name]
			if delete(model, name); add {
				model[name] = float64(random.IntN(40) - 20)
			}
			if add && z.Set(name, model[name]) == had || !add && z.Remove(name) != had {
				t.Fatalf("wrong result for %s; add %v, present %v", name, add, had)
			}
		}, func() {
			order := slices.SortedFunc(maps.Keys(model), func(a, b string) int {
				return cmp.Or(cmp.Compare(model[a], model[b]), cmp.Compare(a, b))
			})
			for want, name := range order {
				if got, ok := z.Rank(name); !ok || got != want {
					t.Fatalf("Rank(%s) = %d, %v; want %d", name, got, ok, want)
				}
			}
			from, to := len(order)/3, len(order)/2
			var up, down []string
			z.Range(from, to, false, func(name string, _ float64) { up = append(up, name) })
			z.Range(from, to, true, func(name string, _ float64) { down = slices.Insert(down, 0, name) })
			if !slices.Equal(up, order[from:to]) || !slices.Equal(down, up) {
				t.Fatalf("ranks %d to %d are %v and %v; want %v", from, to, up, down, order[from:to])
			}
			z.RemoveRange(from, to)
			for _, name := range up {
				delete(model, name)
			}
			if z.Len() != len(model) || len(model) > 0 && !maps.Equal(contents(&roundTrip(t, z, DecodeSortedSet).dictionary), model) {
				t.Fatalf("%d members differ from the model's %d", z.Len(), len(model))
			}
		})
	}
}

func TestScanMeetsEveryMemberThatOutlivesIt(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 4))
		s, owed, universe := new(Set), map[string]bool{}, 10+random.IntN(1500)
		for i := range universe {
			name := "m" + strconv.Itoa(i)
			owed[name] = s.Add(name)
		}
		adds, cursor := random.IntN(4), uint64(0)
		for pages := 0; pages == 0 || cursor != 0; pages++ {
			if pages > universe {
				t.Fatalf("seed %d: the scan does not end", seed)
			}
			var from, to int
			for from, to, cursor = s.Scan(cursor, 1+random.Int64N(20)); from < to; from++ {
				delete(owed, s.Name(from))
			}
			for range 40 {
				if name := "m" + strconv.Itoa(random.IntN(universe)); random.IntN(4) < adds {
					s.Add(name)
				} else if s.Remove(name) && cursor != 0 {
					delete(owed, name)
				}
			}
		}
		if len(owed) > 0 {
			t.Fatalf("seed %d: the scan missed %v", seed, owed)
		}
	}
}

func TestSizeIsNearTheHeap(t *testing.T) {
	type sized interface{ Size() int }
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, n := range []int{5, 200, 20_000} {
		for kind := range 3 {
			all, estimate, before := make([]sized, 20_000/n), 0, heap()
			for i := range all {
				h, s, z := new(Hash), new(Set), new(SortedSet)
				for j := range n {
					switch name := "member:" + strconv.Itoa(1e6+j); kind {
					case 0:
						h.Set(name, strings.Clone(name))
					case 1:
						s.Add(name)
					default:
						z.Set(name, float64(j))
					}
				}
				all[i] = []sized{h, s, z}[kind]
				estimate += all[i].Size()
			}
			if ratio := float64(estimate) / (heap() - before); ratio < 0.7 || ratio > 1.4 {
				t.Errorf("%T of %d: Size is %.2f times the heap", all[0], n, ratio)
			}
			runtime.KeepAlive(all)
		}
	}
}

func storedScore(score float64) string {
	return string(binary.LittleEndian.AppendUint64(nil, math.Float64bits(score)))
}

func TestDecodersRefuseBadMembers(t *testing.T) {
	one := "\x01a" + storedScore(1)
	for _, bad := range []string{"", "\x00", "\x00\x00", "\xff\xff\xff\xff\x0f\x00", "\x01\x05a", "\x02\x01a\x01a",
		"\x02\x01a\x01b\x01a\x01c", "\x02" + one + one, "\x01" + one + "x", "\x01" + one[:9], "\x01\x01a" + storedScore(math.NaN())} {
		_, hashErr := DecodeHash([]byte(bad))
		_, setErr := DecodeSet([]byte(bad))
		_, sortedErr := DecodeSortedSet([]byte(bad))
		if hashErr == nil || setErr == nil || sortedErr == nil {
			t.Errorf("%q: hash %v, set %v, sorted set %v", bad, hashErr, setErr, sortedErr)
		}
	}
}

func fuzzMembers[C interface {
	Len() int
	AppendBinary([]byte) ([]byte, error)
}](f *testing.F, decode func([]byte) (C, error), seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if c, err := decode(b); err == nil {
			first, _ := c.AppendBinary(nil)
			second, _ := roundTrip(t, c, decode).AppendBinary(nil)
			if c.Len() == 0 || !bytes.Equal(first, second) {
				t.Fatalf("%d members stored as %q, then as %q", c.Len(), first, second)
			}
		}
	})
}

func FuzzDecodeHash(f *testing.F) {
	fuzzMembers(f, DecodeHash, "\x01\x00\x00", "\x02\x01a\x01b\x01c\x00")
}

func FuzzDecodeSet(f *testing.F) { fuzzMembers(f, DecodeSet, "\x02\x012\x02-1", "\x03\x012\x01a\x011") }

func FuzzDecodeSortedSet(f *testing.F) {
	fuzzMembers(f, DecodeSortedSet, "\x02\x01a"+storedScore(math.Inf(1))+"\x00"+storedScore(-1.5))
}
