package sketch

import (
	"math"
	"testing"
)

func TestLinearBitsMatchWhangsTable(t *testing.T) {
	for capacity, want := range map[uint64]uint64{1e3: 5329, 1e4: 7960, 1e5: 26729, 1e6: 154171, 1e7: 1096582} {
		if s, err := NewLinear(capacity, 0.01, HashRedis); err != nil {
			t.Error(err)
		} else if s.Bits() != want {
			t.Errorf("a capacity of %d takes %d bits, want %d", capacity, s.Bits(), want)
		}
	}
}

func TestLinearRefusesBadSizes(t *testing.T) {
	for _, stdError := range []float64{0, -1, 1, 1e-6, 1e-300, math.NaN(), math.Inf(1)} {
		if size, err := LinearBits(1000, stdError); err == nil {
			t.Errorf("a standard error of %v gave %d bits", stdError, size)
		}
	}
	for _, capacity := range []uint64{0, 1e12, math.MaxUint64} {
		if size, err := LinearBits(capacity, 0.01); err == nil {
			t.Errorf("a capacity of %d gave %d bits", capacity, size)
		}
	}
	for size, valid := range map[uint64]bool{0: false, 1: true, MaxLinearBits: true, MaxLinearBits + 1: false} {
		if s, err := NewLinearOfSize(size, HashRedis); (err == nil) != valid || valid && (!s.AddHash(math.MaxUint64) || s.Count() != 1) {
			t.Errorf("%d bits: error %v, or one element is miscounted", size, err)
		}
	}
}

func TestLinearFills(t *testing.T) {
	for size, want := range map[uint64]uint64{1: 1, 32: 133, 33: 138, 1000: 7601} {
		s, _ := NewLinearOfSize(size, HashRedis)
		for r, set := seeded(1), uint64(0); set < size; {
			if _, _, high := s.Bounds(); s.Full() || high == math.MaxInt64 {
				t.Fatalf("%d bits are full with %d set", size, set)
			}
			if s.AddHash(r.Uint64()) {
				set++
			}
		}
		if count, _, high := s.Bounds(); !s.Full() || count != want || high != math.MaxInt64 {
			t.Errorf("%d bits: full %v, count %d, at most %d", size, s.Full(), count, high)
		}
	}
}
