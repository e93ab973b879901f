package hyll

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const (
	defaultMax   = 3000
	sparseHeader = "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80"
)

// hashOf returns a hash that gives register index that rank.
func hashOf(index, rank int) uint64 { return uint64(index) | 1<<(Precision+rank-1) }

// crowdedHashes fall on few registers with few ranks, so runs split and join often.
func crowdedHashes(rng *rand.Rand, n, width int) []uint64 {
	hashes := make([]uint64, n)
	for i := range hashes {
		hashes[i] = hashOf((registerCount-width/2+rng.IntN(width))%registerCount, 1+rng.IntN(5)/2)
	}
	return hashes
}

func mustAdd(t testing.TB, s []byte, sparseMax int, hashes ...uint64) []byte {
	t.Helper()
	s, _, err := Add(s, hashes, sparseMax)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func unpack(t testing.TB, sources ...[]byte) *Registers {
	t.Helper()
	regs := new(Registers)
	if err := Union(regs, sources...); err != nil {
		t.Fatal(err)
	}
	return regs
}

func TestSelfTest(t *testing.T) {
	if err := SelfTest(); err != nil {
		t.Fatal(err)
	}
}

func TestNew(t *testing.T) {
	if got, want := string(New()), sparseHeader+"\x7f\xff"; got != want {
		t.Errorf("New() = %q, want %q", got, want)
	}
}

func TestOpcodesDependOnOrder(t *testing.T) {
	for _, c := range []struct {
		indexes []int
		want    string
	}{
		{[]int{0}, "v:1,1 Z:16383"},
		{[]int{64}, "z:64 v:1,1 Z:16319"},
		{[]int{65, 16383}, "Z:65 v:1,1 Z:16317 v:1,1"},
		{[]int{0, 2, 1}, "v:1,3 Z:16381"},
		{[]int{0, 1, 2, 3, 4}, "v:1,4 v:1,1 Z:16379"},
		{[]int{4, 3, 2, 1, 0}, "v:1,1 v:1,4 Z:16379"},
	} {
		s := New()
		for _, index := range c.indexes {
			s = mustAdd(t, s, defaultMax, hashOf(index, 1))
		}
		if got, err := Decode(s); got != c.want || err != nil {
			t.Errorf("registers %v decode as %q, %v; want %q", c.indexes, got, err, c.want)
		}
	}
}

func TestPromotion(t *testing.T) {
	for _, c := range []struct {
		rank, sparseMax int
		dense           bool
	}{{32, defaultMax, false}, {33, defaultMax, true}, {51, defaultMax, true}, {1, 21, false}, {1, 20, true}} {
		s := mustAdd(t, New(), c.sparseMax, hashOf(1000, c.rank))
		if got := unpack(t, s)[1000]; IsDense(s) != c.dense || int(got) != c.rank {
			t.Errorf("%+v: dense is %v and the register is %d", c, IsDense(s), got)
		}
		if _, err := Decode(s); errors.Is(err, errNotSparse) != c.dense {
			t.Errorf("%+v: Decode gives %v", c, err)
		}
	}
}

func TestAddFollowsModel(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, width := range []int{8, 100, 2000, registerCount} {
		s, model, longest := New(), new(Registers), 0
		for range 100 {
			hashes := crowdedHashes(rng, rng.IntN(60), width)
			wantChanged := false
			for _, hash := range hashes {
				index, rank := split(hash)
				if !wantChanged && Covers(s, hash) != (IsDense(s) && model[index] >= rank) {
					t.Fatalf("Covers is wrong for rank %d over %d", rank, model[index])
				}
				wantChanged = wantChanged || model[index] < rank
				model[index] = max(model[index], rank)
			}
			SetCached(s, 7)
			out, changed, err := Add(s, hashes, defaultMax)
			if s = out; err != nil || changed != wantChanged || *unpack(t, s) != *model {
				t.Fatalf("width %d: changed %v, want %v; error %v", width, changed, wantChanged, err)
			}
			if n, fresh := Cached(s); fresh == changed || fresh && n != 7 {
				t.Fatalf("changed is %v, yet the cache holds %d, %v", changed, n, fresh)
			}
			if longest = max(longest, len(s)); cap(s) > longest*3/2+64 {
				t.Fatalf("at most %d bytes are held in %d", longest, cap(s))
			}
		}
	}
}

// Redis merges by adding each register in turn; Store must give those bytes.
func TestStoreEqualsAddingInOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 400 {
		width := []int{10, 40, 300, 3000, registerCount}[trial%5]
		dest := mustAdd(t, New(), defaultMax, crowdedHashes(rng, rng.IntN(min(2*width, 600)), width)...)
		source := mustAdd(t, New(), defaultMax, crowdedHashes(rng, rng.IntN(min(2*width, 600)), width)...)
		sparseMax := []int{defaultMax, len(dest) + rng.IntN(8), 0}[rng.IntN(3)]
		regs := unpack(t, dest, source)

		want := slices.Clone(dest)
		for index, rank := range regs {
			if rank > 0 {
				want = mustAdd(t, want, sparseMax, hashOf(index, int(rank)))
			}
		}
		SetCached(dest, 0)
		if got, err := Store(slices.Clone(dest), regs, false, sparseMax); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("trial %d: got %x, %v; want %x", trial, got, err, want)
		}
		want, _ = ToDense(want)
		if got, err := Store(dest, regs, true, sparseMax); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("trial %d: the dense result differs; error %v", trial, err)
		}
	}
}

func TestKernelsAgreeOnAnyBytes(t *testing.T) {
	var regs Registers
	var guarded [denseBodySize + 32]byte
	var want denseBody
	random := rand.NewChaCha8([32]byte{3})
	_, _ = random.Read(regs[:])
	body := (*denseBody)(guarded[:])
	packDense(body, &regs)
	if packDensePortable(&want, &regs); *body != want || [32]byte(guarded[denseBodySize:]) != [32]byte{} {
		t.Error("the packing kernels differ, or one overran")
	}
	var strings [][]byte
	for range 20 {
		s := make([]byte, denseSize)
		_, _ = random.Read(s)
		strings = append(strings, s)
		twin := regs
		mergeDense(&regs, strings)
		if mergeDensePortable(&twin, strings); regs != twin {
			t.Errorf("the merging kernels differ on %d strings", len(strings))
		}
	}
}

var damaged = map[string]error{
	"":                        ErrNotHLL,
	sparseHeader[:15]:         ErrNotHLL,
	"hYLL" + sparseHeader[4:]: ErrNotHLL,
	"HYLL\x02" + sparseHeader[5:] + "\x7f\xff": ErrNotHLL,
	"HYLL\x00" + sparseHeader[5:] + "\x7f\xff": ErrNotHLL,

	sparseHeader:                  ErrCorrupt,
	sparseHeader + "\x7f":         ErrCorrupt,
	sparseHeader + "\x7f\xfe":     ErrCorrupt,
	sparseHeader + "\x7f\xfe\x40": ErrCorrupt,
	sparseHeader + "\x7f\xfe\x83": ErrCorrupt,
	sparseHeader + "\x7f\xff\x80": ErrCorrupt,

	sparseHeader + strings.Repeat("\x7f\xff", 1<<18+1): ErrCorrupt, // 16,384 modulo 2^32
}

func TestDamageIsRefused(t *testing.T) {
	for text, want := range damaged {
		s, regs := append(make([]byte, 0, len(text)+64), text...), new(Registers)
		_, countErr := Count(s)
		_, denseErr := ToDense(s)
		_, storeErr := Store(s, regs, false, defaultMax)
		_, _, addErr := Add(s, []uint64{hashOf(5, 1), hashOf(9, 40)}, defaultMax)
		for i, err := range []error{countErr, denseErr, storeErr, addErr, Union(regs, s)} {
			if !errors.Is(err, want) {
				t.Errorf("%.24q: call %d gives %v, want %v", text, i, err, want)
			}
		}
		if string(s) != text || *regs != (Registers{}) {
			t.Errorf("%.24q: a failed call wrote", text)
		}
	}
}

func TestReadsDoNotAllocate(t *testing.T) {
	for _, sparseMax := range []int{0, defaultMax} {
		s := mustAdd(t, New(), sparseMax, hashOf(1, 1), hashOf(2, 9))
		if allocs := testing.AllocsPerRun(10, func() {
			if n, err := Count(s); n != 2 || err != nil {
				t.Errorf("Count = %d, %v", n, err)
			}
		}); allocs != 0 {
			t.Errorf("Count allocates %v times", allocs)
		}
	}
}

func FuzzString(f *testing.F) {
	for text := range damaged {
		f.Add([]byte(text[:min(len(text), 100)]), uint64(1), uint64(1<<20), uint16(defaultMax))
	}
	f.Add(New(), hashOf(16383, 3), uint64(0), uint16(20))
	f.Add([]byte(sparseHeader+"\x40\x00\x80\x80\x83\x00\x7f\xf7"), hashOf(0, 1), hashOf(4, 2), uint16(defaultMax))
	f.Add(append(newDense(New())[:headerSize], bytes.Repeat([]byte{0xff}, denseBodySize)...), uint64(0), uint64(1), uint16(0))
	f.Fuzz(func(t *testing.T, input []byte, a, b uint64, sparseMax uint16) {
		s, regs := slices.Clone(input), new(Registers)
		Cached(s)
		Covers(s, a)
		_, decodeErr := Decode(s)
		_, countErr := Count(s)
		mergeErr := Union(regs, s)
		if !errors.Is(countErr, mergeErr) || mergeErr == nil && !IsDense(s) && decodeErr != nil {
			t.Fatalf("Count gives %v, Union %v and Decode %v", countErr, mergeErr, decodeErr)
		}
		added, _, err := Add(s, []uint64{a, b}, int(sparseMax))
		if err != nil && (mergeErr == nil || !bytes.Equal(s, input)) {
			t.Fatalf("Add gives %v, but the string was sound or has changed", err)
		}
		if mergeErr != nil {
			return
		}
		for _, hash := range []uint64{a, b} {
			index, rank := split(hash)
			regs[index] = max(regs[index], rank)
		}
		stored, err := Store(slices.Clone(input), regs, false, int(sparseMax))
		if err != nil || *unpack(t, added) != *regs || *unpack(t, stored) != *regs {
			t.Fatalf("registers were lost; error %v", err)
		}
	})
}

func BenchmarkString(b *testing.B) {
	rng := rand.New(rand.NewPCG(4, 4))
	hashes := make([]uint64, 1<<16)
	for i := range hashes {
		hashes[i] = rng.Uint64()
	}
	for form, n := range map[string]int{"sparse": 1 << 10, "dense": 1 << 16} {
		s := mustAdd(b, New(), defaultMax, hashes[:n]...)
		regs := unpack(b, s)
		for name, call := range map[string]func(i int){
			"Covers": func(i int) { Covers(s, hashes[i&(n-1)]) },
			"Add":    func(i int) { _, _, _ = Add(s, hashes[i&(n-1):][:1], defaultMax) },
			"Count":  func(int) { _, _ = Count(s) },
			"Union":  func(int) { _ = Union(regs, s) },
			"Store":  func(int) { _, _ = Store(s, regs, false, defaultMax) },
		} {
			b.Run(form+"/"+name, func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					call(i)
				}
			})
		}
	}
}
