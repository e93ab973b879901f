package sketch

import (
	"bytes"
	"encoding"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// classicFill leaves a sketch as about n random elements would, by drawing whether
// each pair of register and rank occurs.
func classicFill(r *rand.Rand, add func(uint64) bool, p int, n float64) {
	for rank := 1; rank <= 40; rank++ {
		chance := -math.Expm1(-math.Ldexp(n, -p-rank))
		for index := range uint64(1) << p {
			if r.Float64() < chance {
				add(1<<(p+rank-1) | index)
			}
		}
	}
}

func TestClassicCountersAtLargeCounts(t *testing.T) {
	type counter interface {
		AddHash(uint64) bool
		encoding.BinaryMarshaler
	}
	for _, c := range []struct {
		name        string
		create      func(p int) (counter, error)
		p, bytes    int
		n, stdError float64
	}{
		{"HLL", func(p int) (counter, error) { return NewHLL(p, HashXX) }, 11, 1280, 1e9, 0.023},
		{"HLL half saturated", func(p int) (counter, error) { return NewHLL(p, HashXX) }, 8, 160, 4e9, 0.075},
		{"LogLog", func(p int) (counter, error) { return NewLogLog(p, HashXX) }, 10, 640, 1e9, 0.041},
		{"LogLog part saturated", func(p int) (counter, error) { return NewLogLog(p, HashXX) }, 8, 160, 1e11, 0.081},
		{"PCSA", func(p int) (counter, error) { return NewPCSA(p, HashXX) }, 8, 1024, 1e9, 0.048},
	} {
		t.Run(c.name, func(t *testing.T) {
			var found lawErrors
			for seed := range 100 {
				s, _ := c.create(c.p)
				classicFill(seeded(seed), s.AddHash, c.p, c.n)
				found.observe(s, c.n)
				if size := len(lawBytes(s)); size != 5+c.bytes {
					t.Fatalf("%d bytes, want a header of 5 and %d", size, c.bytes)
				}
			}
			found.check(t, c.n, c.stdError, 0)

			full, _ := c.create(MinPrecision)
			classicFill(seeded(0), full.AddHash, MinPrecision, 1e18)
			if count, _, high := lawBounds(full); count < 1e10 || count > 1e12 || high != math.MaxInt64 {
				t.Errorf("a saturated sketch counts %d, at most %d", count, high)
			}
		})
	}
}

func TestHLLKeepsThePapersSpike(t *testing.T) {
	const n, trials = 41000, 20
	var found lawErrors
	for seed := range trials {
		var s HLL
		for r, i := seeded(seed), 0; i < n; i++ {
			s.AddHash(r.Uint64())
		}
		found.observe(&s, n)
	}
	if bias := found.sum / trials; bias < 0.015 || bias > 0.03 || found.covered < trials-2 {
		t.Errorf("just past 2.5m the bias is %.3f and %.0f bounds cover", bias, found.covered)
	}
}

func TestClassicVersion1Bytes(t *testing.T) {
	hll, _ := NewHLL(4, HashXX)
	logLog, _ := NewLogLog(4, HashXX)
	pcsa, _ := NewPCSA(4, HashXX)
	linear, _ := NewLinearOfSize(40, HashXX)
	for _, hash := range []uint64{0, 1<<39 | 1<<5 | 1} {
		hll.AddHash(hash)
		logLog.AddHash(hash)
		pcsa.AddHash(hash)
		linear.AddHash(hash)
	}
	for want, s := range map[string]encoding.BinaryMarshaler{
		"4301 0401 01 5d000000000000000000":                     hll,
		"4c01 0401 01 5f000000000000000000":                     logLog,
		"5001 0401 00 0200 00000000 00000080 01000000 02000000": pcsa,
		"4201 01 27000000 01 01001000 00000000":                 linear,
	} {
		if got := lawBytes(s); !bytes.Equal(got, unhex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestClassicRefusalsNameTheCause(t *testing.T) {
	for _, c := range []struct {
		into        encoding.BinaryUnmarshaler
		data, cause string
	}{
		{new(HLL), "4301 0400 02 0000", "form 2"},
		{new(HLL), "4301 0400 00 0100 00000000 1e", "highest rank 29"},
		{new(HLL), "4301 0400 01 5e000000000000000000", "highest rank 29"},
		{new(HLL), "4301 0400 01 01000000000000000000", "too few"},
		{new(LogLog), "4c01 0400 00 0100 00000000 20", "listed as 32"},
		{new(LogLog), "4c01 0400 00 0100 00000000 00", "listed as 0"},
		{new(LogLog), "4c01 0400 00 0200 00000000 01 01000000 01", "over the limit"},
		{new(PCSA), "5001 0400 00 0200 01000000 01000000 01000000 01000000", "order or range"},
		{new(PCSA), "5001 0400 00 0100 10000000 01000000", "order or range"},
		{new(Linear), "4201 00 02000000 01 08000000", "beyond the size"},
		{new(Linear), "4201 00 ffffffff 01 0000", "do not hold"},
	} {
		if err := c.into.UnmarshalBinary(unhex(c.data)); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got error %v, want %q", c.data, err, c.cause)
		}
	}
}
