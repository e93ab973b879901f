package sketch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func cuckooFor(t testing.TB, capacity int64, bucketSize, kicks, expansion int) *Cuckoo {
	t.Helper()
	f, err := NewCuckoo(capacity, CuckooOptions{bucketSize, kicks, expansion})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func cuckooItem(n int) []byte { return binary.LittleEndian.AppendUint64(make([]byte, 0, 8), uint64(n)) }

func cuckooBytes(f *Cuckoo) []byte {
	b, _ := f.MarshalBinary()
	return b
}

func TestCuckooRates(t *testing.T) {
	const probes = 200_000
	t.Log("capacity bucket kicks expansion |  items tables  load bits/item | false positives, bound")
	for _, c := range []struct {
		capacity                        int64
		bucket, kicks, expansion, items int // without items, until the first refusal
		load                            float64
	}{
		{1 << 17, 1, 20, 0, 0, 0.25},
		{1 << 17, 2, 20, 0, 0, 0.6},
		{1 << 17, 2, 500, 0, 0, 0.83},
		{1 << 17, 4, 20, 0, 0, 0.75},
		{1 << 17, 4, 500, 0, 0, 0.94},
		{1 << 17, 8, 500, 0, 0, 0.97},
		{1 << 14, 2, 20, 2, 150_000, 0.25},
		{1024, 2, 20, 1, 0, 0.9},
	} {
		f, n := cuckooFor(t, c.capacity, c.bucket, c.kicks, c.expansion), 0
		for (c.items == 0 || n < c.items) && f.Add(cuckooItem(n)) == nil {
			n++
		}
		for i := range n {
			if !f.Contains(cuckooItem(i)) {
				t.Fatalf("%+v: item %d is lost", c, i)
			}
		}
		hits := 0
		for i := range probes {
			if f.Contains(cuckooItem(-1 - i)) {
				hits++
			}
		}
		load, rate := float64(n)/float64(f.Slots()), float64(hits)/probes
		bound := 1 - math.Pow(1-1.0/255, float64(2*c.bucket*f.Tables()))
		t.Logf("%8d %6d %5d %9d | %6d %6d %4.1f%% %9.1f | %5.2f%% %5.2f%%",
			c.capacity, c.bucket, c.kicks, c.expansion, n, f.Tables(), 100*load, 8/load, 100*rate, 100*bound)
		if load < c.load || n < c.items || rate > bound+3*math.Sqrt(bound/probes) {
			t.Errorf("%+v: the load is too low or the rate too high", c)
		}
	}
}

// The filters are tiny so that items collide, within tables and across them.
// A twin that skips every refused add, and is reloaded often, must keep the same bytes.
func TestCuckooModel(t *testing.T) {
	var refusals, growths int
	for seed := range uint64(48) {
		r := rand.New(rand.NewPCG(seed, 7))
		bucket := []int{1, 2, 3, 7}[seed%4]
		f := cuckooFor(t, int64(2*bucket+r.IntN(30)), bucket, 1+r.IntN(30), []int{0, 1, 2, 4}[seed/4%4])
		twin, copies, universe := f.Clone(), map[int]int{}, []int{20, 400, 100_000}[seed/16]
		var held []int
		for step := range 3000 {
			if len(held) > 0 && r.IntN(10) < 3+step/1500*4 {
				i := r.IntN(len(held))
				n := held[i]
				held[i], held = held[len(held)-1], held[:len(held)-1]
				if copies[n]--; !f.Delete(cuckooItem(n)) || !twin.Delete(cuckooItem(n)) {
					t.Fatalf("seed %d, step %d: item %d was not there to delete", seed, step, n)
				}
			} else if n := r.IntN(universe); f.Add(cuckooItem(n)) != nil {
				refusals++
			} else if copies[n], held = copies[n]+1, append(held, n); twin.Add(cuckooItem(n)) != nil {
				t.Fatalf("seed %d, step %d: only the twin refused", seed, step)
			}
			if step%250 != 249 {
				continue
			}
			for _, n := range held {
				if got := f.Count(cuckooItem(n)); got < copies[n] || !f.Contains(cuckooItem(n)) {
					t.Fatalf("seed %d, step %d: %d of %d copies of item %d", seed, step, got, copies[n], n)
				}
			}
			b := cuckooBytes(f)
			taken := f.Slots() - bytes.Count(b[len(b)-f.Slots():], []byte{0})
			if !bytes.Equal(b, cuckooBytes(twin)) || taken != len(held) || f.Items() != int64(taken) {
				t.Fatalf("seed %d, step %d: the twin differs, or %d slots and %d items for %d", seed, step, taken, f.Items(), len(held))
			}
			if err := twin.UnmarshalBinary(b); err != nil {
				t.Fatal(err)
			}
		}
		growths += f.Tables() - 1
	}
	if refusals < 1000 || growths < 100 {
		t.Errorf("only %d refusals and %d growths", refusals, growths)
	}
}

func TestCuckooBucketsSpanPages(t *testing.T) {
	f := cuckooFor(t, 255*64, 255, 20, 0)
	n := 0
	for f.Add(cuckooItem(n)) == nil {
		n++
	}
	frozen, before := f.Clone(), cuckooBytes(f)
	for i := range n {
		if !f.Delete(cuckooItem(i)) {
			t.Fatalf("item %d is lost", i)
		}
	}
	if n < f.Slots()*98/100 || !bytes.HasSuffix(cuckooBytes(f), make([]byte, f.Slots())) || !bytes.Equal(cuckooBytes(frozen), before) {
		t.Errorf("%d items in %d slots, or some outlast their deletes, or the clone changed", n, f.Slots())
	}
}

func TestCuckooRepeatsAreBounded(t *testing.T) {
	for _, expansion := range []int{1, 2, 32768} {
		f, added := cuckooFor(t, 1024, 2, 20, expansion), 0
		for range 1000 {
			if err := f.Add([]byte("x")); err == nil {
				added++
			} else if !errors.Is(err, errCuckooRepeats) {
				t.Fatal(err)
			}
		}
		if added != 32 || f.Count([]byte("x")) != 32 || f.Slots() != 8*1024 {
			t.Errorf("expansion %d: %d copies in %d slots", expansion, added, f.Slots())
		}
		for i := range 4000 {
			if err := f.Add(cuckooItem(i)); err != nil || f.Tables() != 8 {
				t.Fatalf("expansion %d: item %d did not use the room left: %v", expansion, i, err)
			}
		}
	}
}

func TestCuckooChurnReusesSlots(t *testing.T) {
	const live = 5000
	f := cuckooFor(t, 1024, 2, 20, 1)
	for i := range 20 * live {
		if f.Add(cuckooItem(i)) != nil || i >= live && !f.Delete(cuckooItem(i-live)) || f.Tables() > 8 {
			t.Fatalf("at item %d, with %d tables", i, f.Tables())
		}
	}
}

func TestCuckooLimits(t *testing.T) {
	for capacity, options := range map[int64]CuckooOptions{
		3: {2, 20, 1}, math.MaxInt64: {255, 20, 1}, 1<<29 + 2: {2, 20, 1},
		1000: {0, 20, 1}, 1001: {256, 20, 1}, 1002: {2, 0, 1}, 1003: {2, 65536, 1}, 1004: {2, 20, -1}, 1005: {2, 20, 32769},
	} {
		if _, err := NewCuckoo(capacity, options); err == nil {
			t.Errorf("capacity %d with %+v was accepted", capacity, options)
		}
	}
	f := cuckooFor(t, 1<<14, 2, 20, 32768)
	var err error
	for i := 0; err == nil; i++ {
		err = f.Add(cuckooItem(i))
	}
	if !errors.Is(err, errCuckooSize) || f.Tables() != 1 {
		t.Errorf("growth past the limit: %v, %d tables", err, f.Tables())
	}
}

func TestCuckooAddDoesNotAllocate(t *testing.T) {
	f, item := cuckooFor(t, 1024, 2, 20, 0), cuckooItem(0)
	allocations := testing.AllocsPerRun(1, func() {
		for range 2000 { // to past full
			binary.LittleEndian.PutUint64(item, binary.LittleEndian.Uint64(item)+1)
			if f.Add(item) != nil {
				f.Delete(item)
			}
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzCuckoo(f *testing.F) {
	for expansion := range 3 {
		c := cuckooFor(f, 8, 1+expansion, 5, expansion)
		for i := 0; i < 40 && c.Add(cuckooItem(i)) == nil; i++ {
			f.Add(cuckooBytes(c))
		}
		f.Add(c.appendHeader(nil))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var c Cuckoo
		if c.UnmarshalBinary(b) == nil {
			if !bytes.Equal(cuckooBytes(&c), b) {
				t.Fatal("the bytes do not round-trip")
			}
		} else if c.unmarshalHeader(b) != nil {
			return
		}
		for i := range 20 {
			item := cuckooItem(i)
			if c.Add(item) == nil && (c.Count(item) == 0 || i%2 == 0 && !c.Delete(item)) {
				t.Fatalf("item %d is lost", i)
			}
		}
		if err := new(Cuckoo).unmarshalHeader(c.appendHeader(nil)); err != nil {
			t.Fatal(err)
		}
	})
}

func BenchmarkCuckooAdd(b *testing.B) {
	for name, capacity := range map[string]int64{"reserved": 1 << 24, "growing": 1 << 18} {
		b.Run(name, func(b *testing.B) {
			var f *Cuckoo
			for i := 0; b.Loop(); i++ {
				if i%4_000_000 == 0 {
					f = cuckooFor(b, capacity, 2, 20, 1)
				}
				if err := f.Add(cuckooItem(i)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
