package sketch

import (
	"bytes"
	"strconv"
	"testing"
)

// The counts are what Redis 7.0.15 answers to PFCOUNT for the same elements,
// whose lengths reach every tail of the hash.
func TestDenseCountsEqualRedis(t *testing.T) {
	s, n := sketchOf(14), 0
	for _, step := range [][2]int{{1, 1}, {100, 100}, {3000, 3001}, {5000, 5005}, {40000, 40041}, {300000, 300939}} {
		for ; n < step[0]; n++ {
			s.Add(strconv.AppendInt(bytes.Repeat([]byte{0xff}, n%23), int64(n), 10))
		}
		if got := imported(t, s).Count(); got != uint64(step[1]) {
			t.Errorf("%d elements count %d, want %d", n, got, step[1])
		}
	}
}

func TestRedisHashMatchesBytewiseMurmur(t *testing.T) {
	const multiplier = 0xc6a4a7935bd1e995
	r := seeded(1)
	for element := []byte{}; len(element) <= 40; element = append(element, byte(r.Uint32())) {
		want, word := 0xadc83b19^uint64(len(element))*multiplier, uint64(0)
		for i, b := range element {
			if word |= uint64(b) << (i % 8 * 8); i%8 == 7 {
				word *= multiplier
				want, word = (want^(word^word>>47)*multiplier)*multiplier, 0
			}
		}
		if len(element)%8 != 0 {
			want = (want ^ word) * multiplier
		}
		want = (want ^ want>>47) * multiplier
		if got := HashRedis.Sum(element); got != want^want>>47 {
			t.Errorf("%x hashes to %x, want %x", element, got, want^want>>47)
		}
	}
}

func TestXXHash(t *testing.T) {
	const ofNothing = 0xef46db3751d8e999
	s, _ := NewHLLPP(14, HashXX)
	if s.Add(nil); !s.Covers(ofNothing) || decode(t, encode(s)).Hash().String() != "xxhash" {
		t.Error("the sketch does not use XXH64")
	}
}
