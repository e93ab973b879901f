package sketch

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// model is HLL++ written the plain way, sharing no code with HLLPP but the
// dense estimator.
type model struct {
	p       int
	regs    []uint8
	entries map[[2]uint64]bool // index and, where it is needed, rank; nil once dense
}

func newModel(p int) *model { return &model{p, make([]uint8, 1<<p), map[[2]uint64]bool{}} }

func (m *model) add(hash uint64) (changed bool) {
	index, rank := hash%(1<<m.p), uint8(min(1+bits.TrailingZeros64(hash>>m.p), 65-m.p))
	changed = rank > m.regs[index]
	m.regs[index] = max(m.regs[index], rank)
	if m.entries != nil {
		entry := [2]uint64{hash % (1 << 25), 0}
		if entry[0] == index {
			entry[1] = uint64(rank)
		}
		changed = !m.entries[entry]
		if m.entries[entry] = true; len(m.entries) > 7<<m.p/32 {
			m.entries = nil
		}
	}
	return changed
}

func (m *model) count() uint64 {
	if m.entries != nil {
		return uint64(math.Round(1 << 25 * math.Log(1<<25/(1<<25-float64(len(m.entries))))))
	}
	var counts [64]uint32
	for _, rank := range m.regs {
		counts[rank]++
	}
	return registers.Estimate(&counts, m.p)
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// drawHashes returns hashes with repeats, and far more high ranks than chance gives.
func drawHashes(r *rand.Rand, p, n int) []uint64 {
	hashes := make([]uint64, n)
	for i := range hashes {
		hashes[i] = r.Uint64()
		switch r.IntN(10) {
		case 0:
			hashes[i] = hashes[r.IntN(i+1)]
		case 1:
			hashes[i] = hashes[i]<<r.IntN(66)<<p | r.Uint64N(1<<p)
		}
	}
	return hashes
}

func sketchOf(p int, hashes ...uint64) *HLLPP {
	s, err := NewHLLPP(p, HashRedis)
	if err != nil {
		panic(err)
	}
	for _, hash := range hashes {
		s.AddHash(hash)
	}
	return s
}

func randomSketch(r *rand.Rand, p, n int) *HLLPP {
	s := sketchOf(p)
	for range n {
		s.AddHash(r.Uint64())
	}
	return s
}

func unionOf(s *HLLPP) *Union { return borrowUnion(s) }

// imported returns s as it would be after a trip through a Redis key.
func imported(t testing.TB, s *HLLPP) *HLLPP {
	var u Union
	u.Reset(s.Precision(), s.Hash())
	if err := u.AddRegisters(unionOf(s).Registers()); err != nil {
		t.Fatal(err)
	}
	return u.Sketch()
}

func encode(s *HLLPP) []byte {
	data, _ := s.MarshalBinary()
	return data
}

func decode(t testing.TB, data []byte) *HLLPP {
	t.Helper()
	s := new(HLLPP)
	if err := s.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	return s
}

func checkAgainst(t *testing.T, s *HLLPP, m *model) {
	t.Helper()
	if got, want := s.Count(), m.count(); got != want {
		t.Fatalf("p=%d: count %d, want %d", m.p, got, want)
	}
	if !bytes.Equal(unionOf(s).Registers(), m.regs) {
		t.Fatalf("p=%d: registers differ at count %d", m.p, m.count())
	}
}

func TestAddMatchesModel(t *testing.T) {
	for p := MinPrecision; p <= MaxPrecision; p++ {
		r := seeded(p)
		s, m := sketchOf(p), newModel(p)
		check := 0
		for i, hash := range drawHashes(r, p, min(2000<<p, 70000)) {
			covered, changed, want := s.Covers(hash), s.AddHash(hash), m.add(hash)
			if changed != want || covered == want {
				t.Fatalf("p=%d, add %d: covered %v, changed %v, want changed %v", p, i, covered, changed, want)
			}
			if i == check {
				check += 1 + i/3
				checkAgainst(t, s, m)
				// Carry on with each kind of copy, to show that it is as good.
				switch r.IntN(4) {
				case 0:
					s = decode(t, encode(s))
				case 1:
					s = s.Clone()
				case 2:
					s = unionOf(s).Sketch()
				}
			}
		}
		checkAgainst(t, s, m)
	}
}

func TestImportedRegistersMatchModel(t *testing.T) {
	for p := MinPrecision; p <= MaxPrecision; p++ {
		r := seeded(p)
		for _, n := range []int{1, 3, 1 << p / 8, 1 << p / 4} {
			hashes := drawHashes(r, p, min(n, 3000))
			m := newModel(p)
			m.entries = nil
			for _, hash := range hashes {
				m.add(hash)
			}
			s := decode(t, encode(imported(t, sketchOf(p, hashes...))))
			checkAgainst(t, s, m)
			for _, hash := range append(hashes, drawHashes(r, p, 20)...) {
				if covered, changed, want := s.Covers(hash), s.AddHash(hash), m.add(hash); changed != want || covered == want {
					t.Fatalf("p=%d n=%d: covered %v, changed %v, want changed %v", p, n, covered, changed, want)
				}
			}
			checkAgainst(t, s, m)
			if !bytes.Equal(encode(s), encode(imported(t, s))) {
				t.Fatalf("p=%d n=%d: the same registers have two encodings", p, n)
			}
		}
	}
}
